"""Kernels that run uncompiled for as long as that is quicker than compiling them.

Compiling the engine takes several seconds, and a small first run needs far less in plain Python.
Both forms give the same digits, so a front does not depend on which of them ran.
"""

import time
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba.core.dispatcher import Dispatcher

from moopt.core import clock

F = TypeVar("F", bound=Callable[..., Any])

_COMPILING_SECONDS = 0.5
"""About what compiling a kernel takes, and so how long it may run uncompiled."""
_MOST_LOOPED_ENTRIES = 10_000
_waiting: list["_Plain"] = []


def plain_at_first(twin: Callable[..., Any] | None = None) -> Callable[[F], F]:
    """Above `@kernel`. Its plain form is `twin`, in numpy, or else its own code."""

    def decorate(compiled: F) -> F:
        if isinstance(compiled, Dispatcher):
            _waiting.append(_Plain(compiled, twin))
        return compiled

    return decorate


def compile_from_now_on() -> None:
    """For a run that is sure to repay compiling."""
    while _waiting:
        _waiting.pop().seconds_left = 0.0


class _Plain:
    """Steps in where numba would compile, so a call of compiled code costs nothing more."""

    def __init__(self, compiled: Any, twin: Callable[..., Any] | None) -> None:
        self._compiled, self._twin, self._function = compiled, twin, twin
        self._compile, compiled._compile_for_args = compiled._compile_for_args, self._choose
        self.seconds_left = _COMPILING_SECONDS
        self._looked_on_disk = False

    def _choose(self, *arguments: Any) -> Any:
        if not self._looked_on_disk:
            self._looked_on_disk = True
            self.seconds_left *= not _is_cached(self._compiled)
        entries = sum(np.size(argument) for argument in arguments)
        if self.seconds_left > 0 and (self._twin or entries <= _MOST_LOOPED_ENTRIES):
            return self._run
        return self._compile(*arguments)

    def _run(self, *arguments: Any) -> Any:
        self._function = self._function or _uncompiled(self._compiled)
        # Whole numbers wrap around silently in compiled code. Like compiling, this is no search.
        began = time.thread_time()
        with np.errstate(all="ignore"), clock.stopped():
            result = self._function(*arguments)
        self.seconds_left -= time.thread_time() - began
        return result


def _is_cached(compiled: Any) -> bool:
    folder = compiled.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{compiled.__name__}-*.nbi"))


def _uncompiled(compiled: Any) -> Callable[..., Any]:
    """The kernel's own code, calling the same of other kernels."""
    function = compiled.py_func
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(callee := names.get(name), Dispatcher):
            names[name] = _uncompiled(callee)
    return types.FunctionType(function.__code__, names)
