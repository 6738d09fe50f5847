"""The five kinds of decision variable. `size=N` repeats one."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

from moopt.core.errors import InputError


def _check_count(owner: object, what: str, count: object) -> None:
    if not isinstance(count, numbers.Integral) or int(count) < 1:
        raise InputError(f"{owner!r}: {what} must be a whole number of at least 1")


def _check_range(owner: object, low: float, high: float) -> None:
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in (low, high)):
        raise InputError(f"{owner!r}: both bounds must be finite numbers")
    if low > high:
        raise InputError(f"{owner!r}: the lower bound is above the upper one")


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`."""

    low: float
    high: float
    _: KW_ONLY
    size: int = 1

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)
        _check_range(self, self.low, self.high)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included."""

    low: int
    high: int
    _: KW_ONLY
    size: int = 1

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)
        _check_range(self, self.low, self.high)
        if any(end != int(end) or abs(end) > 2**52 for end in (self.low, self.high)):
            raise InputError(f"{self!r}: both bounds must be whole numbers within 2**52 of zero")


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
            object.__setattr__(self, "options", tuple(self.options))
        _check_count(self, "size", self.size)
        _check_count(self, "the number of options", len(self.options))


@dataclass(frozen=True)
class Permutation:
    """An ordering of 0 to `size` - 1."""

    size: int

    def __post_init__(self) -> None:
        _check_count(self, "size", self.size)


Variable: TypeAlias = Real | Integer | Binary | Choice | Permutation
