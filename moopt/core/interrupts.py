"""Ctrl-C as a request to stop at the next safe point."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

_PATIENCE_SECONDS = 0.4
# Python code that compiled code calls back into. An exception there can crash the process.
_UNSAFE_MODULES = ("numba.core.serialize", "llvmlite", "namedtuple_")


@contextlib.contextmanager
def stop_on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """On Ctrl-C call `stop`. Work that has not ended soon after is broken off, without an error."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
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


def _interrupt_again() -> None:
    if hasattr(signal, "pthread_kill"):  # also wakes a main thread that sleeps or waits
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
