"""Worker processes on this machine, and the way to a Dask cluster."""

import contextlib
import itertools
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
import types
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

from moopt.core.errors import InputError, ScoringError, missing_extra, warn
from moopt.core.pickling import Pickler, dumps
from moopt.core.sources import is_installed
from moopt.run import foreman

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = (
    "import sys; handle, *sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from moopt.run.foreman import main; main(int(handle))"
)
_STANDARD_ERROR = 2


class LostTaskError(Exception):
    """A worker died or ran out of time with this task. Another takes its place."""

    def __init__(self, message: str, timed_out: bool = False) -> None:
        super().__init__(message)
        self.timed_out = timed_out


@dataclass(frozen=True)
class Packed:
    """A function ready to travel, with the libraries that it is known to import."""

    pickled: bytes
    libraries: tuple[str, ...]


def packed(function: Callable[[Any], Any], *parts: Any) -> Packed:
    """`parts` are what the function holds but hides when it is pickled."""
    modules: dict[str, None] = {"numpy.random": None}

    class Noting(Pickler):
        def reducer_override(self, thing: Any) -> Any:
            modules[_module_of(thing)] = None
            return super().reducer_override(thing)

    dumps(parts, Noting)
    pickled = dumps(function, Noting)
    for name in [name for name in modules if name in sys.modules and not is_installed(name)]:
        if name != "__main__" and name not in cloudpickle.list_registry_pickle_by_value():
            # A worker imports that module, and so all that it imports.
            used = [_module_of(thing) for thing in list(vars(sys.modules[name]).values())]
            modules |= dict.fromkeys([*used, *["moopt.models.defined"] * ("moopt" in used)])
    return Packed(pickled, tuple(filter(is_installed, modules)))


def _module_of(thing: Any) -> str:
    if isinstance(thing, types.ModuleType):
        return thing.__name__
    owner = thing if isinstance(thing, type | types.FunctionType) else type(thing)
    return str(owner.__module__)


class Workers:
    """Processes that each get a function once, and keep its state between calls.

    There are as many as there are threads that call at once. None outlives this process.
    """

    def __init__(
        self,
        function: Packed,
        timeout: float | None = None,
        one_of_many: bool = True,
    ) -> None:
        ours, theirs = socket.socketpair()
        theirs.set_inheritable(True)
        posix = os.name == "posix"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=_STANDARD_ERROR,
                env=(_ONE_THREAD if one_of_many else {}) | dict(os.environ),
                pass_fds=[theirs.fileno()] if posix else (),
                close_fds=posix,
                start_new_session=True,  # Ctrl-C is this process's to handle
            )
        ours.setblocking(True)
        self._socket, self._line = ours, Connection(ours.dup().detach())
        self._orders: foreman.Orders | None = foreman.Orders(
            function.pickled, function.libraries, timeout, one_of_many
        )
        self._timeout, self._numbers, self._sending = timeout, itertools.count(), threading.Lock()
        self._tasks: dict[int, Future[tuple[str, Any]]] = {}
        self._ended: Future[tuple[str, Any]] = Future()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        threading.Thread(target=self._send, args=[None], daemon=True).start()

    def __call__(self, argument: Any) -> Any:
        task: Future[tuple[str, Any]] = Future()
        self._tasks[number := next(self._numbers)] = task
        self._send((number, dumps(argument)))
        ending, content = (self._ended if self._ended.done() else task).result()
        self._tasks.pop(number, None)
        match ending:
            case foreman.DONE:
                return pickle.loads(content)
            case foreman.TIMEOUT:
                raise LostTaskError(f"timeout: no result within {self._timeout:g} s", True)
            case foreman.DIED:
                raise LostTaskError(f"crash: the worker {content}")
            case foreman.RAISED:
                raise LostTaskError(f"crash: the worker raised {content.decode()}")
        raise ScoringError(f"the workers cannot run the model: {content}")

    def _send(self, task: Any) -> None:
        with self._sending, contextlib.suppress(OSError):
            orders, self._orders = self._orders, None
            for message in filter(None, [orders, task]):
                self._line.send(message)

    def _listen(self) -> None:
        content = "they have been ended"
        with contextlib.suppress(EOFError, OSError):
            while (reply := self._line.recv())[1] != foreman.UNFIT:
                self._tasks[reply[0]].set_result(reply[1:])
            content = reply[2]
        self._ended.set_result((foreman.UNFIT, content))
        for task in list(self._tasks.values()):
            if not task.done():
                task.set_result(self._ended.result())

    def shutdown(self) -> None:
        """End every worker with its children, and wait until they are gone."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._process.wait()
        self._listener.join()
        with self._sending:
            self._socket.close()
            self._line.close()


def _start_worker(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def new_pool(workers: int) -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "cluster") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    if not client.nthreads():
        warn(f"the scheduler at {address} has no workers yet; waiting for `dask worker {address}`")
    return client
