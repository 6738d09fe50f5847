"""One run on several cores, and work that is dropped when the run is over.

Kernels release the interpreter's lock, so threads will do.
"""

import contextlib
import contextvars
import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

A = TypeVar("A")
R = TypeVar("R")

_POLL_SECONDS = 0.05


class Overdue(KeyboardInterrupt):
    """Breaks off work that has outlasted its run, by the same way out as Ctrl-C."""


class _Allowance(NamedTuple):
    jobs: int = 1
    overdue: Callable[[], bool] = lambda: False


_NO_RUN = _Allowance()
_allowance = contextvars.ContextVar("allowance", default=_NO_RUN)


@contextlib.contextmanager
def allowing(jobs: int, overdue: Callable[[], bool]) -> Iterator[None]:
    """Tell the code that sees no evaluator, such as scores and operators, what its run allows."""
    ended = False
    token = _allowance.set(_Allowance(jobs, lambda: ended or overdue()))
    try:
        yield
    finally:
        ended = True
        _allowance.reset(token)


def allowed_jobs() -> int:
    return _allowance.get().jobs


def one_thread() -> contextlib.AbstractContextManager[Any]:
    """For linear algebra. Its threads slow small matrices, change the rounding, and then spin."""
    return _native_pools().limit(limits=1, user_api="blas")


_native_pools = functools.cache(ThreadpoolController)


def check_time() -> None:
    """For a score or operator that can take seconds, to call between its parts."""
    if _allowance.get().overdue():
        raise Overdue


def droppable(kernel: Callable[..., R], *arguments: Any) -> R:
    """Call a kernel that can take seconds. If the run ends meanwhile, it is left to itself."""
    future: Future[R] = Future()

    def work() -> None:
        try:
            future.set_result(kernel(*arguments))
        except BaseException as error:
            future.set_exception(error)

    check_time()
    threading.Thread(target=work, daemon=True).start()
    while not wait([future], _POLL_SECONDS).done:
        check_time()
    return future.result()


def side_by_side(function: Callable[[A], R], items: Iterable[A], jobs: int) -> list[R]:
    """The results in the items' order, however many jobs there are."""
    if jobs == 1:
        return list(map(function, items))
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(waiting)

    def work(_: None) -> None:
        try:
            while taken := _next_of(waiting):
                results[taken[0]] = function(taken[1])
        finally:
            waiting.clear()

    # The caller works too, since waking a thread can take as long as a short item does.
    helpers = [_submit(_pool(jobs), work, None) for _ in range(min(jobs, len(waiting)) - 1)]
    work(None)
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results


def _next_of(waiting: deque[A]) -> A | None:
    with contextlib.suppress(IndexError):
        return waiting.popleft()
    return None


def ahead(function: Callable[[A], R], item: A, jobs: int) -> Callable[[], R]:
    """Start on a result that the returned function gives. With one job it is put off until then."""
    if jobs == 1:
        return functools.partial(function, item)
    return _submit(_pool(jobs, "ahead"), function, item).result


def _submit(pool: ThreadPoolExecutor, function: Callable[[A], R], item: A) -> Future[R]:
    return pool.submit(contextvars.copy_context().run, function, item)


@functools.lru_cache(maxsize=8)
def _pool(jobs: int, purpose: str = "") -> ThreadPoolExecutor:
    return ThreadPoolExecutor(jobs, purpose)
