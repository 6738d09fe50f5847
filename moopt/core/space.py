"""The decision space: variables laid out as the columns of one array."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, quoted
from moopt.core.options import plain
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real, Variable


@dataclass(frozen=True)
class Block:
    """Columns that one operator treats together: all of one kind, or one permutation."""

    kind: type
    columns: Array
    low: Array
    high: Array


class Space:
    """A batch of candidates is a C-ordered array of `dtype`, one row each.

    A choice is held as the number of its option. `decode` gives the values that users see.
    """

    def __init__(self, variables: Iterable[Variable] | Variable) -> None:
        self.variables = (variables,) if isinstance(variables, Variable) else tuple(variables)
        if not self.variables or not all(isinstance(v, Variable) for v in self.variables):
            raise InputError(
                "variables must be a list of Real, Integer, Binary, Choice or Permutation; "
                f"found {quoted(list(self.variables))}"
            )
        sizes = [variable.size for variable in self.variables]
        ends = np.repeat([_ends(variable) for variable in self.variables], sizes, axis=0)
        self.low, self.high = np.array(ends.T, dtype=np.float64, order="C")
        self.width = len(self.low)
        self.columns = np.split(np.arange(self.width), np.cumsum(sizes)[:-1])
        self.blocks = self._blocks()
        self.real = all(block.kind is Real for block in self.blocks)
        self.discrete = not any(block.kind is Real for block in self.blocks)
        narrow = self.discrete and np.abs(ends).max() < 2**30
        self.dtype = np.dtype(np.int32 if narrow else np.float64)

    def _blocks(self) -> tuple[Block, ...]:
        groups: dict[tuple[type, int], list[Array]] = {}
        for place, (variable, columns) in enumerate(zip(self.variables, self.columns, strict=True)):
            kind = type(variable)
            groups.setdefault((kind, place if kind is Permutation else 0), []).append(columns)
        joined = [(kind, np.concatenate(parts)) for (kind, _), parts in groups.items()]
        return tuple(Block(kind, at, self.low[at], self.high[at]) for kind, at in joined)

    def columns_of(self, kind: type) -> Array:
        found = [block.columns for block in self.blocks if block.kind is kind]
        return np.concatenate([np.empty(0, np.int64), *found])

    def count(self) -> float:
        """How many candidates there are: infinite with real variables, or past a float's range."""
        if not self.discrete:
            return math.inf
        logarithm = sum(
            math.lgamma(len(block.columns) + 1)
            if block.kind is Permutation
            else np.log(block.high - block.low + 1).sum()
            for block in self.blocks
        )
        return float(round(math.exp(logarithm))) if logarithm < 700 else math.inf

    def sample(self, count: int, rng: Rng) -> Array:
        """Uniformly random candidates."""
        x = np.empty((count, self.width), self.dtype)
        for block in self.blocks:
            draws = rng.random((count, len(block.columns)))
            if block.kind is Real:
                x[:, block.columns] = block.low + draws * (block.high - block.low)
            elif block.kind is Permutation:
                x[:, block.columns] = np.argsort(draws, axis=1)
            else:
                x[:, block.columns] = block.low + np.floor(draws * (block.high - block.low + 1))
        return x

    def checked(self, x: Any, source: str) -> Array:
        """Rows from outside as a batch, or an error: kernels trust what they are given."""
        try:
            rows = np.atleast_2d(np.asarray(x, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(f"{source}: expected rows of numbers, found {quoted(x)}") from None
        if rows.ndim != 2 or rows.shape[1] != self.width:
            raise InputError(f"{source}: expected rows of {self.width} values, found {rows.shape}")
        for block in self.blocks:
            part = rows[:, block.columns]
            wrong = ~((part >= block.low) & (part <= block.high))
            if block.kind is not Real:
                wrong |= part != np.floor(part)
            if wrong.any():
                row, at = np.argwhere(wrong)[0]
                number = "a number" if block.kind is Real else "a whole number"
                raise InputError(
                    f"{source}: x[{block.columns[at]}] is {part[row, at]:g}; expected {number} "
                    f"from {block.low[at]:g} to {block.high[at]:g}"
                )
            if block.kind is Permutation and (np.diff(np.sort(part), axis=1) != 1).any():
                raise InputError(f"{source}: a permutation repeats a value")
        return np.ascontiguousarray(rows, dtype=self.dtype)

    def nearest(self, x: Any) -> Array:
        """Any real vectors as valid rows: clipped, rounded, and permutations taken by rank."""
        given = np.nan_to_num(np.array(x, dtype=np.float64, ndmin=2))
        rows = np.clip(given, self.low, self.high)
        for block in self.blocks:
            if block.kind is Permutation:
                order = given[:, block.columns].argsort(axis=1, kind="stable")
                rows[:, block.columns] = order.argsort(axis=1)
            elif block.kind is not Real:
                rows[:, block.columns] = np.rint(rows[:, block.columns])
        return np.ascontiguousarray(rows, dtype=self.dtype)

    def decode(self, x: Array) -> Array:
        """Rows as users see them: floats, integers, or objects where the kinds are mixed."""
        if self.real:
            return x.copy()
        labelled = self._labelled()
        if self.discrete and not labelled:
            return x.astype(np.int64)
        values = x.astype(object)
        for block in self.blocks:
            if block.kind is not Real:
                values[:, block.columns] = x[:, block.columns].astype(np.int64)
        for options, columns in labelled:
            table = np.fromiter(options, dtype=object, count=len(options))
            values[:, columns] = table[x[:, columns].astype(np.int64)]
        return values

    def encode(self, values: Any, source: str) -> Array:
        """The inverse of `decode`, checked."""
        labelled = self._labelled()
        if not labelled:
            return self.checked(values, source)
        rows = np.array(values, dtype=object, ndmin=2)
        if rows.shape[1] == self.width:
            for options, columns in labelled:
                for row, column in ((row, column) for row in rows for column in columns):
                    if row[column] not in options:
                        raise InputError(
                            f"{source}: x[{column}] is {quoted(row[column])}; "
                            f"expected one of {quoted(list(options))}"
                        )
                    row[column] = options.index(row[column])
        return self.checked(rows, source)

    def _labelled(self) -> list[tuple[Sequence[Any], Array]]:
        """The choices whose options differ from their numbers."""
        return [
            (variable.options, columns)
            for variable, columns in zip(self.variables, self.columns, strict=True)
            if isinstance(variable, Choice) and variable.options != range(len(variable.options))
        ]

    def to_json(self) -> list[dict[str, Any]]:
        return [_variable_to_json(variable) for variable in self.variables]

    @classmethod
    def from_json(cls, entries: Iterable[dict[str, Any]]) -> "Space":
        return cls(_variable_from_json(**entry) for entry in entries)


def _ends(variable: Variable) -> tuple[float, float]:
    match variable:
        case Binary():
            return 0, 1
        case Choice():
            return 0, len(variable.options) - 1
        case Permutation():
            return 0, variable.size - 1
    return variable.low, variable.high


def _variable_to_json(variable: Variable) -> dict[str, Any]:
    fields = dict(vars(variable))
    if isinstance(variable, Choice) and variable.options == range(len(variable.options)):
        fields["options"] = len(variable.options)
    elif isinstance(variable, Choice):
        fields["options"] = list(variable.options)
    return {"kind": type(variable).__name__, **plain(fields)}


def _variable_from_json(kind: str, **fields: Any) -> Variable:
    if isinstance(fields.get("options"), int):
        fields["options"] = range(fields["options"])
    kinds = {each.__name__: each for each in (Real, Integer, Binary, Choice, Permutation)}
    return kinds[kind](**fields)
