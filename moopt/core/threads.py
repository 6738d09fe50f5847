"""One run on several cores. Kernels release the interpreter's lock, so threads will do."""

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

A = TypeVar("A")
R = TypeVar("R")


def side_by_side(function: Callable[[A], R], items: Iterable[A], jobs: int) -> list[R]:
    """The results in the items' order, however many jobs there are."""
    return list((_pool(jobs).map if jobs > 1 else map)(function, items))


@functools.lru_cache(maxsize=4)
def _pool(jobs: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(jobs)
