"""Variables as the cells of a table, and back."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np

from moopt.core.arrays import Array
from moopt.core.codings import Coding, MisfitError
from moopt.core.errors import listing, quoted
from moopt.core.space import Space
from moopt.core.variables import Permutation, Subset
from moopt.files.columns import Table
from moopt.files.numbers import parse_number


@dataclass(frozen=True)
class Field:
    """One variable's columns. With names, a subset or a permutation is a list in one cell."""

    coding: Coding
    columns: tuple[str, ...]
    held: Array
    listed: bool

    @property
    def options(self) -> Sequence[Any] | None:
        """Those of a choice or a subset."""
        variable = self.coding.variable
        return (
            variable.items if isinstance(variable, Subset) else getattr(variable, "options", None)
        )

    @property
    def labels(self) -> list[str]:
        """The text of each option, by which it can be told from the others."""
        options = range(self.coding.held.size) if self.options is None else self.options
        texts = [" ".join(str(option).split()) for option in options]
        unfit = " at 0x" in "".join(texts) or (self.listed and ";" in "".join(texts))
        if len(set(texts)) < len(texts) or not all(texts) or unfit:
            return [f"option {number}" for number in range(len(texts))]
        return texts

    def cells(self, x: Array) -> dict[str, list[Any]]:
        held = self.coding.canonical(x[:, self.held])
        if self.options is None and not self.listed:
            return dict(zip(self.columns, self.coding.decode(held).T.tolist(), strict=True))
        subset, labels = isinstance(self.coding.variable, Subset), self.labels
        rows = [np.flatnonzero(row) for row in held] if subset else held.astype(np.int64)
        if self.listed:
            gap = "; " if any(" " in label for label in labels) else " "
            return {self.columns[0]: [gap.join([labels[n] for n in row]) for row in rows]}
        shown = [
            option if isinstance(option, int | float) and label == str(option) else label
            for option, label in zip(self.options or (), labels, strict=True)
        ]
        return {name: [shown[row[at]] for row in rows] for at, name in enumerate(self.columns)}

    def values(self, table: Table) -> Sequence[Any]:
        """A table's cells as this variable's values, which may still lie outside its bounds."""
        if self.options is None and not self.listed:
            return list(np.column_stack([table.numbers(name) for name in self.columns]))
        labels = self.labels
        options = range(len(labels)) if self.options is None else self.options
        by_text = dict(zip(labels, options, strict=True))

        def option(row: int, column: str, text: str) -> Any:
            if text not in by_text:
                alike = [label for label in labels if _reads_as(text, label)]
                if len(alike) != 1:
                    cause = f"found {quoted(text)}, expected one of {listing(labels)}"
                    raise table.error(row, column, cause)
                by_text[text] = by_text[alike[0]]
            return by_text[text]

        if self.listed:
            name, spaced = self.columns[0], any(" " in label or "," in label for label in labels)
            cells = enumerate(table.text(name, empty=""))
            return [[option(r, name, item) for item in _items(c, spaced)] for r, c in cells]
        columns = [
            [option(row, name, text) for row, text in enumerate(table.text(name, empty=""))]
            for name in self.columns
        ]
        return list(zip(*columns, strict=True))

    def encoded(
        self, table: Table, values: Sequence[Any], rows: Sequence[int], snap: bool
    ) -> Array:
        """The columns for these rows of `values`."""
        try:
            return self.coding.encode([values[row] for row in rows], snap)
        except MisfitError as misfit:
            column = self.columns[0 if self.listed else misfit.place]
            raise table.error(rows[misfit.row], column, f"found {misfit}") from None


def _items(cell: str, spaced: bool) -> Iterator[str]:
    gaps = ";" if spaced and not cell.startswith("[") else "[;,]" if spaced else r"[;,\s]"
    items = re.split(gaps, cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell)
    return filter(None, (item.strip(" '") for item in items))


def _reads_as(text: str, label: str) -> bool:
    """A spreadsheet turns True into TRUE, 2.0 into 2, and 0.5 perhaps into 0,5."""
    number = parse_number(label)
    if number is not None:
        return number in (parse_number(text), parse_number(text, ","))
    one, other = (normalize("NFKC", " ".join(t.split())).casefold() for t in (text, label))
    return one == other or (label, text) == ("None", "")


def fields(space: Space) -> list[Field]:
    found, first = [], 0
    for at, (coding, held) in enumerate(zip(space.codings, space.columns, strict=True)):
        listed = bool(space.names) and isinstance(coding.variable, Permutation | Subset)
        places = range(coding.places or 0)
        if not space.names:
            columns = tuple(f"x{first + place}" for place in places)
        elif listed or coding.single:
            columns = (space.names[at],)
        else:
            columns = tuple(f"{space.names[at]}[{place}]" for place in places)
        found.append(Field(coding, columns, held, listed))
        first += len(places)
    return found


def column_names(space: Space) -> list[str]:
    return [name for field in fields(space) for name in field.columns]


def variable_columns(space: Space, x: Array) -> dict[str, list[Any]]:
    return {name: cells for field in fields(space) for name, cells in field.cells(x).items()}


def named_cells(space: Space, row: Array) -> dict[str, Any]:
    """What a row of a front shows of its variables: nothing unless they have names."""
    columns = variable_columns(space, row[None]) if space.names else {}
    return {name: cells[0] for name, cells in columns.items()}
