"""Between a variable's own values and the plain columns that operators work on."""

import contextlib
import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import quoted
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real, Subset, Variable

# Few enough that a value comes back from its logarithm exactly.
_LOG_DIGITS = 12
_ROUNDING = 1e-9


class MisfitError(ValueError):
    """A value that its variable cannot take. The message goes after "NAME is"."""

    def __init__(self, row: int, place: int, value: Any, expected: str) -> None:
        shown = f"{value:.15g}" if isinstance(value, float) else quoted(value)
        super().__init__(f"{shown}; expected {expected}")
        self.row, self.place = int(row), int(place)


class Coding:
    """Values and columns both have a row for each candidate. This one holds values as they are."""

    def __init__(self, variable: Any, held: Any = None) -> None:
        self.variable, self.held = variable, held or variable
        self.places: int | None = getattr(variable, "size", None)
        """How many values there are, unless that varies."""
        self.single = self.places == 1 and not isinstance(variable, Permutation)
        self.low, self.high = getattr(variable, "low", 0), getattr(variable, "high", 1)
        self.whole = not isinstance(variable, Real)

    def decode(self, held: Array) -> Array:
        return held.astype(np.int64 if self.whole else np.float64)

    def each(self, values: Array) -> list[Any]:
        """Decoded values, candidate by candidate."""
        return values[:, 0].tolist() if self.single else list(values)

    def canonical(self, held: Array) -> Array:
        return held

    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        numbers = self._numbers(values)
        numbers = np.rint(numbers) if snap and self.whole else numbers
        slack = _ROUNDING * snap * (self.high - self.low)
        fits = (numbers >= self.low - slack) & (numbers <= self.high + slack)
        self._require(fits & (numbers == np.floor(numbers)) if self.whole else fits, numbers)
        return np.clip(numbers, self.low, self.high)

    def expectation(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.low:.15g} to {self.high:.15g}"

    def _numbers(self, values: Sequence[Any]) -> Array:
        shape = (len(values), self.held.size)
        with contextlib.suppress(TypeError, ValueError):
            return np.asarray(values, dtype=np.float64).reshape(shape)
        numbers = np.empty(shape)
        for row, given in enumerate(values):
            try:
                numbers[row] = np.asarray(given, dtype=np.float64).reshape(shape[1])
            except (TypeError, ValueError):
                expected = self.expectation() if self.single else f"{shape[1]} numbers"
                raise MisfitError(row, 0, given[0] if self.single else given, expected) from None
        return numbers

    def _require(self, fits: Array, numbers: Array) -> None:
        for row, place in np.argwhere(~fits)[:1]:
            raise MisfitError(row, place, numbers[row, place], self.expectation())


class _Stepped(Coding):
    def __init__(self, variable: Any) -> None:
        steps = math.floor((variable.high - variable.low) / variable.step + _ROUNDING)
        super().__init__(variable, Integer(0, steps, size=variable.size))
        written = (Decimal(repr(float(n))).as_tuple() for n in (variable.low, variable.step))
        self._decimals = max(-int(number.exponent) for number in written)

    def decode(self, held: Array) -> Array:
        values = self.low + held.astype(np.float64) * self.variable.step
        return super().decode(np.clip(np.round(values, self._decimals), self.low, self.high))

    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        numbers = self._numbers(values)
        steps = (numbers - self.low) / self.variable.step
        nearest = np.clip(np.rint(steps), 0, self.held.high)
        within = (numbers >= self.low) & (numbers <= self.high)
        self._require((np.abs(steps - nearest) <= 1e-6) | (snap & within), numbers)
        return nearest

    def expectation(self) -> str:
        return f"{super().expectation()} in steps of {self.variable.step:.15g}"


class _Logarithmic(Coding):
    def __init__(self, variable: Any) -> None:
        # The whole numbers at the ends get their full share of the scale.
        margin = 0.5 * isinstance(variable, Integer)
        ends = math.log(variable.low - margin), math.log(variable.high + margin)
        super().__init__(variable, Real(*ends, size=variable.size))

    def decode(self, held: Array) -> Array:
        values = np.exp(held)
        decimals = 0 if self.whole else _LOG_DIGITS - 1 - np.floor(np.log10(values))
        up, down = 10.0 ** np.clip(decimals, 0, 300), 10.0 ** np.maximum(-decimals, 0)
        values = np.rint(values * up / down) / up * down
        return super().decode(np.clip(values, self.low, self.high))

    def canonical(self, held: Array) -> Array:
        return np.clip(np.log(self.decode(held)), self.held.low, self.held.high)

    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        return self.canonical(np.log(super().encode(values, snap)))


class _Ordering(Coding):
    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        numbers = self._numbers(values)
        for row in np.flatnonzero((np.sort(numbers) != np.arange(self.held.size)).any(axis=1))[:1]:
            expected = f"a permutation of 0 to {self.held.size - 1}, which repeats no value"
            raise MisfitError(row, 0, " ".join(f"{n:g}" for n in numbers[row]), expected)
        return numbers


class _Listed(Coding):
    """Values from a list."""

    def __init__(self, variable: Any, options: Sequence[Any], held: Any = None) -> None:
        super().__init__(variable, held)
        self.options = options
        self._numbered = options == range(len(options))

    def _options_at(self, numbers: Array) -> Array:
        if self._numbered:
            return numbers.astype(np.int64)
        return np.fromiter(self.options, object, len(self.options))[numbers.astype(np.int64)]

    def _numbers_of(self, row: int, given: Any) -> list[int]:
        found = []
        for place, value in enumerate(given if np.iterable(given) else [given]):
            try:
                found.append(self.options.index(value))
            except ValueError:
                raise MisfitError(row, place, value, self.expectation()) from None
        return found

    def expectation(self) -> str:
        if self._numbered:
            return f"a whole number from 0 to {len(self.options) - 1}"
        return f"one of {quoted(list(self.options))}"


class _Chosen(_Listed):
    def decode(self, held: Array) -> Array:
        return self._options_at(held)

    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        return self._numbers([self._numbers_of(row, given) for row, given in enumerate(values)])


class _Members(_Listed):
    def __init__(self, variable: Subset) -> None:
        super().__init__(variable, variable.items, Binary(len(variable.items)))
        self._fewest, self._most = variable.count
        self.places = self._most if self._fewest == self._most else None

    def decode(self, held: Array) -> Array:
        """Where the count varies, the rows differ in length."""
        rows, numbers = np.nonzero(self.canonical(held))
        members = self._options_at(numbers)
        if self.places:
            return members.reshape(len(held), self.places)
        parts = np.split(members, np.searchsorted(rows, np.arange(1, len(held))))
        return np.fromiter(parts, object, len(held))

    def each(self, values: Array) -> list[Any]:
        return list(values) if self._numbered else [row.tolist() for row in values]

    def canonical(self, held: Array) -> Array:
        return sized(held, self._fewest, self._most)

    def encode(self, values: Sequence[Any], snap: bool = False) -> Array:
        held = np.zeros((len(values), len(self.options)))
        for row, given in enumerate(values):
            held[row, self._numbers_of(row, given)] = 1
            if not self._fewest <= held[row].sum() <= self._most:
                count = self.places or f"{self._fewest} to {self._most}"
                raise MisfitError(row, 0, given, f"{count} different items")
        return held


def sized(scores: Array, fewest: int, most: int) -> Array:
    """The bits above a half, with the nearest of the others added or dropped to fit the size."""
    bits = scores > 0.5
    sizes = bits.sum(axis=1)
    if len(wrong := np.flatnonzero((sizes < fewest) | (sizes > most))):
        # Ties fall by a hash of the row, so that no item is favoured and no generator is needed.
        one, other = np.random.PCG64(0).random_raw((2, scores.shape[1]))
        ties = ((bits[wrong] * one).sum(axis=1, keepdims=True) | np.uint64(1)) * other
        places = np.lexsort((ties, -scores[wrong].astype(np.float64))).argsort(axis=1)
        bits[wrong] = places < np.clip(sizes[wrong], fewest, most)[:, None]
    return bits


def coding_of(variable: Variable) -> Coding:
    match variable:
        case Subset():
            return _Members(variable)
        case Choice():
            return _Chosen(variable, variable.options)
        case Permutation():
            return _Ordering(variable)
        case Real() | Integer() if variable.step:
            return _Stepped(variable)
        case Real() | Integer() if variable.log:
            return _Logarithmic(variable)
    return Coding(variable)
