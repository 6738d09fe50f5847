"""The decision space: variables laid out as the columns of one array."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.codings import MisfitError, coding_of, sized
from moopt.core.errors import InputError, quoted, unknown
from moopt.core.options import plain
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real, Subset, Variable

Variables = Mapping[str, Variable] | Iterable[Variable] | Variable


@dataclass(frozen=True)
class Block:
    """Columns that one operator treats together: all of one kind, one permutation or one subset."""

    kind: type
    columns: Array
    low: Array
    high: Array
    members: tuple[int, int] | None = None
    """Of a subset, whose kind is `Binary`: the fewest and the most columns that are 1."""


class Space:
    """A batch of candidates is a C-ordered array of `dtype`, one row each.

    A choice or a step is held as its number, a `log` variable as its logarithm, and a subset as
    a bit for each item. `decode` gives the values that users see.
    """

    def __init__(self, variables: Variables) -> None:
        self.names: tuple[str, ...] = ()
        if isinstance(variables, Mapping):
            self.names, variables = _checked_names(variables), variables.values()
        self.variables = (variables,) if isinstance(variables, Variable) else tuple(variables)
        if not self.variables or not all(isinstance(v, Variable) for v in self.variables):
            raise InputError(
                "variables must be a dict or list of Real, Integer, Binary, Choice, Permutation "
                f"or Subset; found {quoted(list(self.variables))}"
            )
        self.codings = tuple(map(coding_of, self.variables))
        self.held = tuple(coding.held for coding in self.codings)
        """The plain variables that the columns hold."""
        self.coded = any(a is not b for a, b in zip(self.held, self.variables, strict=True))
        """Some variable has a step, a log scale or is a subset."""
        if not self.names and any(coding.places is None for coding in self.codings):
            raise InputError("a Subset whose count is a range needs variables with names")
        sizes = [variable.size for variable in self.held]
        ends = np.repeat([_ends(variable) for variable in self.held], sizes, axis=0)
        self.low, self.high = np.array(ends.T, dtype=np.float64, order="C")
        self.width = len(self.low)
        self.columns = np.split(np.arange(self.width), np.cumsum(sizes)[:-1])
        self.blocks = self._blocks()
        self.real = all(block.kind is Real for block in self.blocks)
        self.discrete = not any(block.kind is Real for block in self.blocks)
        narrow = self.discrete and np.abs(ends).max() < 2**30
        self.dtype = np.dtype(np.int32 if narrow else np.float64)
        self._blank: dict[str, Any] = dict.fromkeys(self.names)
        self._labelled = any(isinstance(v, Choice) and not _numbered(v) for v in self.variables)

    def _blocks(self) -> tuple[Block, ...]:
        groups: dict[tuple[type, int, Any], list[Array]] = {}
        for place, (variable, held) in enumerate(zip(self.variables, self.held, strict=True)):
            alone = place if isinstance(variable, Permutation | Subset) else -1
            members = variable.count if isinstance(variable, Subset) else None
            groups.setdefault((type(held), alone, members), []).append(self.columns[place])
        joined = [(key[0], np.concatenate(parts), key[2]) for key, parts in groups.items()]
        return tuple(Block(kind, at, self.low[at], self.high[at], n) for kind, at, n in joined)

    def columns_of(self, kind: type) -> Array:
        found = [block.columns for block in self.blocks if block.kind is kind]
        return np.concatenate([np.empty(0, np.int64), *found])

    def count(self) -> float:
        """How many candidates there are: infinite with real variables, or past a float's range."""
        if not self.discrete:
            return math.inf
        logarithm = sum(map(_log_count, self.blocks))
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
            elif block.members:
                sizes = rng.integers(*block.members, size=(count, 1), endpoint=True)
                x[:, block.columns] = np.argsort(draws, axis=1) < sizes
            else:
                x[:, block.columns] = block.low + np.floor(draws * (block.high - block.low + 1))
        return self.canonical(x)

    def canonical(self, x: Array) -> Array:
        """Rows that decode alike become the same row, and every subset gets a size it may have."""
        if not self.coded:
            return x
        x = x.copy()
        for coding, columns in zip(self.codings, self.columns, strict=True):
            x[:, columns] = coding.canonical(x[:, columns])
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
            elif block.members:
                rows[:, block.columns] = sized(given[:, block.columns], *block.members)
            elif block.kind is not Real:
                rows[:, block.columns] = np.rint(rows[:, block.columns])
        return self.canonical(np.ascontiguousarray(rows, dtype=self.dtype))

    def values(self, x: Array) -> list[Array]:
        """Each variable's own values, with a row for each candidate."""
        return [c.decode(x[:, at]) for c, at in zip(self.codings, self.columns, strict=True)]

    def by_name(self, x: Array) -> dict[str, Array]:
        """A batch as an array for each named variable: 1-D for single values, else 2-D."""
        parts = zip(self.names, self.codings, map(_numeric, self.values(x)), strict=True)
        return {name: part[:, 0] if coding.single else part for name, coding, part in parts}

    def dicts(self, x: Array) -> list[dict[str, Any]]:
        """Each row of a space with names, as a user's function sees it."""
        rows = [self._blank.copy() for _ in range(len(x))]  # far quicker than building each
        for name, coding, part in zip(self.names, self.codings, self.values(x), strict=True):
            for row, value in zip(rows, coding.each(part), strict=True):
                row[name] = value
        return rows

    def decode(self, x: Array) -> Array:
        """Rows as users see them: dicts, or floats, integers or objects where kinds are mixed."""
        if self.names:
            return np.fromiter(self.dicts(x), dtype=object, count=len(x))
        if not self.coded and not self._labelled and (self.real or self.discrete):
            return x.copy() if self.real else x.astype(np.int64)
        parts = self.values(x)
        mixed = len({part.dtype for part in parts}) > 1
        return np.hstack([part.astype(object) for part in parts] if mixed else parts)

    def encode(self, values: Any, source: str, snap: bool = False) -> Array:
        """The inverse of `decode`, checked. With `snap`, a value goes to its nearest step."""
        rows = _by_label(values) if self.names else values
        if self.names and np.iterable(rows) and all(isinstance(row, Mapping) for row in rows):
            parts = self._named_parts(list(rows), source)
        elif self.coded or self._labelled:
            parts = self._flat_parts(np.array(values, dtype=object, ndmin=2), source)
        else:
            return self.checked(values, source)
        held, first = [], 0
        for place, (coding, part) in enumerate(zip(self.codings, parts, strict=True)):
            try:
                held.append(coding.encode(part, snap))
            except MisfitError as misfit:
                name = self.names[place] if self.names else f"x[{first + misfit.place}]"
                raise InputError(f"{source}: {name} is {misfit}") from None
            first += coding.places or 0
        return self.checked(np.hstack(held), source)

    def _named_parts(self, rows: list[Mapping[str, Any]], source: str) -> list[Any]:
        for row in (row for row in rows if row.keys() != set(self.names)):
            for name in row.keys() - set(self.names):
                raise InputError(f"{source}: {unknown('variable', name, self.names)}")
            raise InputError(f"{source}: no value for {min(set(self.names) - row.keys())}")
        return [
            [[row[name]] if coding.single else row[name] for row in rows]
            for name, coding in zip(self.names, self.codings, strict=True)
        ]

    def _flat_parts(self, rows: Array, source: str) -> list[Any]:
        ends = np.cumsum([coding.places or 0 for coding in self.codings])
        if rows.ndim != 2 or rows.shape[1] != ends[-1]:
            expected = "dicts of the variables" if self.names else f"rows of {ends[-1]} values"
            raise InputError(f"{source}: expected {expected}, found {rows.shape}")
        return np.split(rows, ends[:-1], axis=1)

    def to_json(self) -> list[dict[str, Any]]:
        entries = [_variable_to_json(variable) for variable in self.variables]
        for entry, name in zip(entries, self.names, strict=False):
            entry["name"] = name
        return entries

    @classmethod
    def from_json(cls, entries: Sequence[dict[str, Any]]) -> "Space":
        variables = [_variable_from_json(**entry) for entry in entries]
        names = [entry["name"] for entry in entries if "name" in entry]
        return cls(dict(zip(names, variables, strict=True)) if names else variables)


def _by_label(values: Any) -> Any:
    """A dict, Series or DataFrame, or a list of Series, as a list of dicts."""
    if hasattr(values, "columns"):
        return values.to_dict("records")
    rows = [values] if hasattr(values, "keys") else values
    listed = isinstance(rows, list | tuple)
    return [row.to_dict() if hasattr(row, "to_dict") else row for row in rows] if listed else rows


def _checked_names(variables: Mapping[str, Any]) -> tuple[str, ...]:
    for name in variables:
        if not isinstance(name, str) or not name.strip() or name == "id":
            raise InputError(f"a variable needs a name in text, other than id; found {name!r}")
    return tuple(variables)


def _numeric(values: Array) -> Array:
    """Choices among numbers as an array that numpy's functions take."""
    numbers = values.dtype == object and all(isinstance(v, int | float) for v in values.flat)
    return np.array(values.tolist()).reshape(values.shape) if numbers else values


def _log_count(block: Block) -> float:
    width = len(block.columns)
    if block.members:
        fewest, most = block.members
        return math.log(sum(math.comb(width, size) for size in range(fewest, most + 1)))
    if block.kind is Permutation:
        return math.lgamma(width + 1)
    return np.log(block.high - block.low + 1).sum()


def _ends(variable: Any) -> tuple[float, float]:
    match variable:
        case Binary():
            return 0, 1
        case Choice():
            return 0, len(variable.options) - 1
        case Permutation():
            return 0, variable.size - 1
    return variable.low, variable.high


def _numbered(choice: Choice) -> bool:
    return choice.options == range(len(choice.options))


def _variable_to_json(variable: Variable) -> dict[str, Any]:
    fields = {k: v for k, v in vars(variable).items() if v or k not in ("step", "log")}
    for key in fields.keys() & {"options", "items"}:
        listed = fields[key]
        fields[key] = len(listed) if listed == range(len(listed)) else list(listed)
    return {"kind": type(variable).__name__, **plain(fields)}


def _variable_from_json(kind: str, name: str = "", **fields: Any) -> Variable:
    if isinstance(fields.get("options"), int):
        fields["options"] = range(fields["options"])
    kinds = {each.__name__: each for each in (Real, Integer, Binary, Choice, Permutation, Subset)}
    return kinds[kind](**fields)
