"""The process that keeps workers: it starts them, times them, and ends them with their children.

It imports the libraries once and runs none of a user's code. So on Linux it can safely fork, and a
worker is ready in milliseconds; and it is always free to notice that its own parent has gone.
"""

import atexit
import contextlib
import gc
import importlib
import math
import multiprocessing
import os
import pickle
import random
import signal
import sys
import time
from collections import deque
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

DONE, RAISED, TIMEOUT, DIED, UNFIT = "done", "raised", "timeout", "died", "unfit"
"""How a task ended. `UNFIT`: no worker can load the function."""

_POLL_SECONDS = 0.25
_PARTING_SECONDS = 1.0


@dataclass(frozen=True)
class Orders:
    function: bytes
    libraries: tuple[str, ...]
    timeout: float | None
    one_of_many: bool


@dataclass(eq=False)
class _Worker:
    process: Any
    line: Any
    ready: bool = False
    task: int | None = None
    deadline: float = math.inf


def main(handle: int) -> None:
    parent = Connection(handle)
    with contextlib.suppress(EOFError, OSError):
        orders = parent.recv()
        for library in orders.libraries:
            with contextlib.suppress(Exception):  # a worker will say why, if it matters
                importlib.import_module(library)
        gc.freeze()
        foreman = _Foreman(parent, orders)
        try:
            while True:
                foreman.step()
        finally:
            foreman.dismiss()
            os._exit(0)


class _Foreman:
    """There are as many workers as there have been tasks at once."""

    def __init__(self, parent: Connection, orders: Orders) -> None:
        self._parent, self._orders = parent, orders
        self._context: Any = multiprocessing.get_context(
            "fork" if sys.platform == "linux" else "spawn"
        )
        self._workers: list[_Worker] = []
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._first = True

    def step(self) -> None:
        soonest = min((worker.deadline for worker in self._workers), default=math.inf)
        patience = min(max(soonest - time.monotonic(), 0.0), _POLL_SECONDS)
        heard = wait([self._parent, *(worker.line for worker in self._workers)], patience)
        for worker in list(self._workers):
            if worker.line in heard:
                self._hear(worker)
            elif time.monotonic() >= worker.deadline:
                self._lose(worker, TIMEOUT)
            # Its children may hold its line open.
            elif not worker.process.is_alive() and not worker.line.poll():
                self._lose(worker, DIED)
        if self._parent in heard:
            self._waiting.append(self._parent.recv())
        self._hand_out()

    def _hand_out(self) -> None:
        free = [worker for worker in self._workers if worker.task is None]
        for _ in range(len(self._waiting) - len(free)):
            self._hire()
        for worker in free:
            if worker.ready and self._waiting:
                worker.task, argument = self._waiting.popleft()
                worker.deadline = time.monotonic() + (self._orders.timeout or math.inf)
                with contextlib.suppress(OSError):  # its death is noticed in the next step
                    worker.line.send_bytes(argument)

    def _hire(self) -> None:
        ours, theirs = self._context.Pipe()
        forked = self._context.get_start_method() == "fork"
        inherited = [self._parent, ours, *(w.line for w in self._workers)] if forked else []
        reseed, self._first = self._orders.one_of_many or not self._first, False
        arguments = theirs, self._orders.function, reseed, inherited
        process = self._context.Process(target=_work, args=arguments)
        process.start()
        theirs.close()
        self._workers.append(_Worker(process, ours))

    def _hear(self, worker: _Worker) -> None:
        try:
            ending, content = worker.line.recv()
        except (EOFError, OSError):
            self._lose(worker, DIED)
            return
        if worker.task is not None or ending == UNFIT:
            self._parent.send((worker.task, ending, content))
        worker.ready, worker.task, worker.deadline = True, None, math.inf

    def _lose(self, worker: _Worker, ending: str) -> None:
        self._workers.remove(worker)
        worker.process.join(0.1 if ending == DIED else 0)
        _end(worker)
        how = exit_words(worker.process.exitcode)
        if not worker.ready:
            self._parent.send((None, UNFIT, f"a worker {how} as it started"))
        elif worker.task is not None:
            self._parent.send((worker.task, ending, how))

    def dismiss(self) -> None:
        """An idle worker gets a moment to tidy up."""
        idle = [worker for worker in self._workers if worker.ready and worker.task is None]
        for worker in self._workers:
            if worker not in idle:
                _end(worker)
            worker.line.close()
        deadline = time.monotonic() + _PARTING_SECONDS
        for worker in idle:
            worker.process.join(max(deadline - time.monotonic(), 0.0))
            _end(worker)


def exit_words(status: int) -> str:
    with contextlib.suppress(ValueError):
        return f"was ended by {signal.Signals(-status).name}"
    return f"exited with status {status}"


def _end(worker: _Worker) -> None:
    """Its process group has its orphans, and its family tree those that left the group."""
    if worker.process.is_alive():
        import psutil

        with contextlib.suppress(psutil.Error):
            root = psutil.Process(worker.process.pid)
            root.suspend()
            for child in root.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
    if os.name == "posix":
        with contextlib.suppress(OSError):
            os.killpg(worker.process.pid, signal.SIGKILL)
    worker.process.kill()
    worker.process.join()
    worker.line.close()


def _work(line: Connection, pickled: bytes, reseed: bool, inherited: list[Connection]) -> None:
    for connection in inherited:
        connection.close()
    if os.name == "posix":
        os.setsid()
    with contextlib.suppress(EOFError, OSError):
        try:
            function = pickle.loads(pickled)
        except (Exception, SystemExit) as error:
            line.send((UNFIT, f"{type(error).__name__}: {error}"))
            return
        if reseed:
            _reseed()
        line.send((DONE, None))
        while True:
            argument = line.recv_bytes()
            try:
                reply = DONE, pickle.dumps(function(pickle.loads(argument)))
            except BaseException as error:
                reply = RAISED, f"{type(error).__name__}: {error}".encode(errors="replace")
            sys.stdout.flush()
            line.send(reply)
    atexit._run_exitfuncs()  # multiprocessing would leave without them


def _reseed() -> None:
    """Copies of a model's own generator would give every worker the same draws."""
    import numpy as np

    np.random.seed()  # noqa: NPY002
    random.seed()
    for thing in gc.get_objects():
        if issubclass(kind := type(thing), np.random.BitGenerator):
            thing.state = kind().state
        elif kind is random.Random:
            thing.seed()
