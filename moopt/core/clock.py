"""Search time: wall time less the time spent compiling or loading kernels."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock


class _CompilerWatch(event.Listener):
    """Adds up the time for which numba holds its compiler lock, which it takes recursively."""

    def __init__(self) -> None:
        self.state = 0.0, math.inf
        """The seconds so far, and since when the lock is held. One value, for other threads."""
        self._depth = 0
        self._turn = threading.Lock()

    def on_start(self, event: Any) -> None:
        with self._turn:
            if self._depth == 0:
                self.state = self.state[0], time.perf_counter()
            self._depth += 1

    def on_end(self, event: Any) -> None:
        with self._turn:
            self._depth -= 1
            if self._depth == 0:
                self.state = self.state[0] + time.perf_counter() - self.state[1], math.inf


_compiler = _CompilerWatch()
event.register("numba:compiler_lock", _compiler)


def now() -> float:
    """Seconds on a clock that stands still while kernels compile, in any thread."""
    moment, (lost, since) = time.perf_counter(), _compiler.state
    return (moment if moment < since else since) - lost


@contextlib.contextmanager
def stopped() -> Iterator[None]:
    """For work that stands in for compiling."""
    with global_compiler_lock:
        yield


@contextlib.contextmanager
def on_first_compilation(notify: Callable[[], object]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, so that the wait can be explained."""

    class Notice(event.Listener):
        given = False

        def on_start(self, event: Any) -> None:
            if not self.given:
                self.given = True
                notify()

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
