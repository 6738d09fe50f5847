"""Doing many runs: in this process, in worker processes, or on a Dask cluster.

Each way gives, run by run as they finish, the run's number and either its stored bytes or the
text of its failure. Only the caller writes to disk.
"""

import dataclasses
import functools
import threading
import warnings
from collections import deque
from collections.abc import Generator, Sequence
from concurrent import futures
from typing import Any

import cloudpickle

from moopt.core.errors import MooptWarning, ScoringError
from moopt.core.problem import Problem
from moopt.run.job import Job, run_job
from moopt.run.workers import LostTaskError, Workers, packed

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
    rests = (cloudpickle.dumps(_with_problem(job, None)) for job in jobs)
    return [Parcel(pickled[id(job.problem)], rest) for job, rest in zip(jobs, rests, strict=True)]


def _with_problem(job: Job, problem: Any) -> Job:
    method = dataclasses.replace(job.method, problem=problem)
    return dataclasses.replace(job, problem=problem, method=method)


@functools.lru_cache(maxsize=2)
def _unpickled(problem: bytes) -> Problem:
    return cloudpickle.loads(problem)


def _open_and_attempt(parcel: Parcel) -> bytes | str:
    return attempt(_with_problem(cloudpickle.loads(parcel.rest), _unpickled(parcel.problem)))


def _new_worker() -> Workers:
    return Workers(packed(_open_and_attempt))


def _attempt_in(worker: Workers, parcel: Parcel) -> bytes | str:
    try:
        return worker(parcel)
    except (LostTaskError, ScoringError) as error:
        return _failure(error)


def _attempt_in_child(problem: bytes, rest: bytes) -> bytes | str:
    """Dask blames a worker's death on every task that it held, so a child takes that risk."""
    _thread.worker = getattr(_thread, "worker", None) or _new_worker()
    return _attempt_in(_thread.worker, Parcel(problem, rest))


def in_processes(work: Sequence[Parcel], count: int, kept: list[Any] | None = None) -> Finished:
    """Each worker has its own stretch of the list, and so mostly its own problems to compile.

    Workers in `kept` stay for the next call, and are the caller's to shut down.
    """
    count = min(count, len(work))
    edges = [len(work) * slot // count for slot in range(count + 1)]
    queues = [deque(range(edges[slot], edges[slot + 1])) for slot in range(count)]
    running: dict[futures.Future[bytes | str], tuple[int, int]] = {}

    def feed(slot: int) -> None:
        if queue := queues[slot] or max(queues, key=len):
            number = queue.popleft() if queue is queues[slot] else queue.pop()
            running[threads.submit(_attempt_in, workers[slot], work[number])] = slot, number

    threads, workers = futures.ThreadPoolExecutor(count), [] if kept is None else kept
    try:
        workers += [_new_worker() for _ in queues[len(workers) :]]
        for slot in range(count):
            feed(slot)
        while running:
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                slot, number = running.pop(future)
                feed(slot)
                yield number, future.result()
    finally:
        while workers and (kept is None or running):
            workers.pop().shutdown()
        threads.shutdown()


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
    if isinstance(error, LostTaskError) or type(error).__name__ == "KilledWorker":
        return "the worker process died during this run"
    return f"{type(error).__name__}: {error}"
