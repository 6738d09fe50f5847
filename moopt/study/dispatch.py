"""Doing many runs: in this process, in worker processes, or on a Dask cluster.

Each way gives, run by run as they finish, the run's number and either its stored bytes or the
text of its failure. Only the caller writes to disk.
"""

import dataclasses
import functools
import multiprocessing
import threading
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent import futures
from typing import Any

import cloudpickle

from moopt.core.errors import MooptWarning
from moopt.core.problem import Problem
from moopt.run.job import Job, run_job
from moopt.run.workers import new_pool

Finished = Generator[tuple[int, bytes | str], None, None]

_thread = threading.local()


def attempt(job: Job) -> bytes | str:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MooptWarning)
            outcome = run_job(job)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    if outcome.record["stop_reason"] == "interrupted":
        raise KeyboardInterrupt
    return outcome.to_bytes()


def in_this_process(jobs: Sequence[Job]) -> Finished:
    for number, job in enumerate(jobs):
        yield number, attempt(job)


@dataclasses.dataclass(frozen=True)
class Parcel:
    """A job ready to travel. Each problem is pickled once, and its bytes are shared."""

    problem: bytes
    rest: bytes


def parcels(jobs: Sequence[Job]) -> list[Parcel]:
    problems = {id(job.problem): job.problem for job in jobs}
    pickled = {key: cloudpickle.dumps(problem) for key, problem in problems.items()}
    return [
        Parcel(pickled[id(job.problem)], cloudpickle.dumps(vars(job) | {"problem": None}))
        for job in jobs
    ]


@functools.lru_cache(maxsize=2)
def _unpickled(problem: bytes) -> Problem:
    return cloudpickle.loads(problem)


def _open_and_attempt(problem: bytes, rest: bytes) -> bytes | str:
    return attempt(Job(**cloudpickle.loads(rest) | {"problem": _unpickled(problem)}))


def _attempt_in_child(problem: bytes, rest: bytes) -> bytes | str:
    """Dask blames a worker's death on every task that it held, so a child takes that risk."""
    if not getattr(_thread, "pool", None):
        multiprocessing.current_process().daemon = False  # a daemon may not have children
        _thread.pool = new_pool(1)
    try:
        return _thread.pool.submit(_open_and_attempt, problem, rest).result()
    except futures.BrokenExecutor as error:
        _thread.pool = None
        return _failure(error)


def in_processes(work: Sequence[Parcel], workers: int, kept: list[Any] | None = None) -> Finished:
    """One pool for each worker, so that a death fails the run that caused it and no other.

    Each worker has its own stretch of the list, and so mostly its own problems to compile.
    Pools in `kept` stay open for the next call, and are the caller's to shut down.
    """
    workers = min(workers, len(work))
    edges = [len(work) * slot // workers for slot in range(workers + 1)]
    queues = [deque(range(edges[slot], edges[slot + 1])) for slot in range(workers)]
    pools = [] if kept is None else kept
    pools += [new_pool(1) for _ in queues[len(pools) :]]
    running: dict[futures.Future[bytes | str], tuple[int, int]] = {}

    def feed(slot: int) -> None:
        if queue := queues[slot] or max(queues, key=len):
            number = queue.popleft() if queue is queues[slot] else queue.pop()
            parcel = work[number]
            running[pools[slot].submit(_open_and_attempt, parcel.problem, parcel.rest)] = (
                slot,
                number,
            )

    try:
        for slot in range(workers):
            feed(slot)
        while running:
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                slot, number = running.pop(future)
                if isinstance(error := future.exception(), futures.BrokenExecutor):
                    pools[slot].shutdown(wait=False)
                    pools[slot] = new_pool(1)
                feed(slot)
                yield number, _failure(error) if error else future.result()
    finally:
        while pools and (kept is None or running):
            pools.pop().shutdown(kill_workers=bool(running))


def on_cluster(work: Sequence[Parcel], client: Any) -> Finished:
    """Dask itself runs again elsewhere whatever a lost worker was doing."""
    with client:
        from distributed import as_completed

        problems = {parcel.problem for parcel in work}
        held = {problem: client.submit(bytes, problem, pure=False) for problem in problems}
        numbers = {
            client.submit(_attempt_in_child, held[parcel.problem], parcel.rest, pure=False): number
            for number, parcel in enumerate(work)
        }
        for future in as_completed(list(numbers), loop=client.loop):
            try:
                result = future.result()
            except (Exception, futures.CancelledError) as error:
                result = _failure(error)
            yield numbers.pop(future), result
            future.release()


def _failure(error: BaseException) -> str:
    if isinstance(error, futures.BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return "the worker process died during this run"
    return f"{type(error).__name__}: {error}"
