"""Ctrl-C as a request to stop at the next safe point."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType

LEFT_RUNNING = "moopt-solver"
"""The name of a thread whose library cannot be stopped, and whose result nobody awaits."""

_PATIENCE_SECONDS = 0.4
# Python code that compiled code calls back into. An exception there can crash the process.
_UNSAFE_MODULES = ("numba.core.serialize", "llvmlite", "namedtuple_")


@contextlib.contextmanager
def stop_on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """On Ctrl-C call `stop`. Work that has not ended soon after is broken off, without an error."""
    if not _may_handle():
        yield
        return
    timers: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        stop()
        module = frame.f_globals.get("__name__", "") if frame else ""
        repeated = bool(timers)
        timers.append(threading.Timer(_PATIENCE_SECONDS, _interrupt_again))
        timers[-1].start()
        if repeated and not module.startswith(_UNSAFE_MODULES) and module != __name__:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    except BaseException:
        # Libraries wrap a KeyboardInterrupt in errors of their own.
        if not timers:
            raise
    finally:
        for timer in timers:
            timer.cancel()
            timer.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block has ended, for saving what must not be lost."""
    if not _may_handle():
        yield
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def exit_past_solvers(status: int) -> None:
    """End the process now if Python would otherwise wait for a thread that was left running."""
    if any(thread.name == LEFT_RUNNING for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


def _may_handle() -> bool:
    return (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )


def _interrupt_again() -> None:
    if hasattr(signal, "pthread_kill"):  # also wakes a main thread that sleeps or waits
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
