"""The kinds of decision variable. `size=N` repeats one."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from moopt.core.errors import InputError
from moopt.core.fingerprint import added


def _check_count(owner: object, what: str, count: object) -> None:
    if not isinstance(count, numbers.Integral) or int(count) < 1:
        raise InputError(f"{owner!r}: {what} must be a whole number of at least 1")


def _check_range(owner: object, low: float, high: float) -> None:
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in (low, high)):
        raise InputError(f"{owner!r}: both bounds must be finite numbers")
    if low > high:
        raise InputError(f"{owner!r}: the lower bound is above the upper one")


def _check_scale(owner: "Real | Integer") -> None:
    step = owner.step
    if step is not None and not (isinstance(step, numbers.Real) and 0 < step < math.inf):
        raise InputError(f"{owner!r}: step must be a number above 0")
    if step and owner.low < owner.high and not 1 - 1e-9 <= (owner.high - owner.low) / step < 2**52:
        raise InputError(f"{owner!r}: step must fit between the bounds, from 1 to 2**52 times")
    if owner.log and step:
        raise InputError(f"{owner!r}: give either step or log")
    if owner.log and owner.low <= 0:
        raise InputError(f"{owner!r}: log needs bounds above 0")


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`: in steps from `low`, or with `log` searched by its ratio."""

    low: float
    high: float
    _: KW_ONLY
    size: int = 1
    step: float | None = added(None)
    log: bool = added(False)

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)
        _check_range(self, self.low, self.high)
        _check_scale(self)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. `step` and `log` as for `Real`."""

    low: int
    high: int
    _: KW_ONLY
    size: int = 1
    step: int | None = added(None)
    log: bool = added(False)

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)
        _check_range(self, self.low, self.high)
        _check_scale(self)
        if any(end != int(end) or abs(end) > 2**52 for end in (self.low, self.high)):
            raise InputError(f"{self!r}: both bounds must be whole numbers within 2**52 of zero")
        if self.step and self.step != int(self.step):
            raise InputError(f"{self!r}: step must be a whole number")


@dataclass(frozen=True)
class Binary:
    """0 or 1."""

    size: int = 1

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)


@dataclass(frozen=True)
class Choice:
    """One of the given options, which have no order."""

    options: Sequence[Any]
    _: KW_ONLY
    size: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.options, range):
            object.__setattr__(self, "options", _in_order(self.options))
        _check_count(self, "size", self.size)
        _check_count(self, "the number of options", len(self.options))


@dataclass(frozen=True)
class Permutation:
    """An ordering of 0 to `size` - 1."""

    size: int

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)


@dataclass(frozen=True)
class Subset:
    """`count` different items, in their given order.

    `items` is a list, or a number n for 0 to n - 1. `count` may be a range, such as (2, 5).
    """

    items: Any
    count: Any

    def __post_init__(self) -> None:
        if isinstance(self.items, numbers.Integral):
            object.__setattr__(self, "items", range(int(self.items)))
        elif isinstance(self.items, str) or not hasattr(self.items, "__iter__"):
            raise InputError(f"{self!r}: items must be a list, or their number")
        elif not isinstance(self.items, range):
            object.__setattr__(self, "items", _in_order(self.items))
        if len(set(map(repr, self.items))) < len(self.items):
            raise InputError(f"{self!r}: an item is listed twice")
        ends = tuple(self.count) if isinstance(self.count, list | tuple) else (self.count,) * 2
        whole = len(ends) == 2 and all(isinstance(end, numbers.Integral) for end in ends)
        if not whole or not 0 <= ends[0] <= ends[1] <= len(self.items) or not ends[1]:
            raise InputError(
                f"{self!r}: count must be a whole number from 1 to {len(self.items)}, "
                "or a range such as (2, 5)"
            )
        object.__setattr__(self, "count", (int(ends[0]), int(ends[1])))


def _in_order(items: Any) -> tuple[Any, ...]:
    """A set of text has another order in every process, and a seed would give another front."""
    unsteady = isinstance(items, set | frozenset) and any(isinstance(i, str) for i in items)
    return tuple(sorted(items, key=repr) if unsteady else items)


Variable: TypeAlias = Real | Integer | Binary | Choice | Permutation | Subset
