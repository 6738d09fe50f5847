"""A table's columns as text or numbers, with errors that point at the cell."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, located, quoted, unknown
from moopt.files.cells import Numeral, Uncomputed
from moopt.files.numbers import (
    evident_mark,
    expectation,
    is_ambiguous,
    parse_number,
    plain_numbers,
    within,
)
from moopt.files.text import current_dialect
from moopt.files.units import SIGNS, Scaling

# With the words that spreadsheets in other languages write for their truth values.
_YES = {"1", "1.0", "1,0", "yes", "y", "true", "t", "x", "✓", "ja", "oui", "si", "sí", "sim"}
_YES |= {"wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
_NO = {"", "0", "0.0", "0,0", "no", "n", "false", "f", "-", "nein", "non", "não", "nee"}
_NO |= {"falsch", "faux", "falso", "onwaar"}


def _all_within(cells: list[str], limits: tuple[Any, ...], empty: float | None) -> Array | None:
    """The numbers of a clean column, much faster than cell by cell."""
    filled = list(filter(None, cells))
    values = plain_numbers(filled) if empty is not None or len(filled) == len(cells) else None
    if values is None or (limits[-1] and (values % 1).any()):
        return None
    if filled and not (within(values.min(), *limits) and within(values.max(), *limits)):
        return None
    column = np.full(len(cells), empty, np.float64)
    column[np.fromiter(map(bool, cells), bool, len(cells))] = values
    return column


@dataclass(frozen=True)
class Table:
    """Cells stay text until a reader asks for numbers. Rows count from 0."""

    source: str
    header_line: int
    lines: list[int]
    columns: dict[str, list[str]]
    """The columns that were asked for and found, under the names asked for."""
    others: list[tuple[str, list[str]]]
    """The remaining columns, each under its header as written."""
    delimiter: str
    scalings: Mapping[str, Scaling] = field(default_factory=dict)
    """What the unit that a column states does to its numbers."""
    stated_units: Mapping[str, str] = field(default_factory=dict)
    _textual: set[str] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: int, column: str | None, cause: str) -> InputError:
        place = f"{self.source}, {'line' if self.delimiter else 'row'} {self.lines[row]}"
        return InputError(f"{place}, column {column}: {cause}" if column else f"{place}: {cause}")

    def text(self, column: str, *, empty: str | None = None) -> list[str]:
        """A column's text. An empty cell, or an absent optional column, needs `empty`."""
        cells = self._cells(column)
        self._textual.add(column)
        if empty is None and "" in cells:
            raise self.error(cells.index(""), column, "found an empty cell, expected a name")
        return [str(cell) or empty or "" for cell in cells]

    def names(self, column: str) -> dict[str, int]:
        """A column of distinct names, each with its row."""
        rows: dict[str, int] = {}
        for row, name in enumerate(self.text(column)):
            if rows.setdefault(name, row) != row:
                first = self.lines[rows[name]]
                raise self.error(row, column, f"{quoted(name)} is already on line {first}")
        return rows

    def lookup(self, column: str, known: Mapping[str, int], what: str) -> Array:
        """A column of references, as the numbers that `known` gives them."""
        names = self.text(column)
        if strangers := set(names).difference(known):
            # pandas writes a column of whole numbers that has gaps as 7.0.
            twins = {n: n[:-2] if re.fullmatch(r"\d+\.0", n) else f"{n}.0" for n in strangers}
            known = {**known, **{n: known[twin] for n, twin in twins.items() if twin in known}}
        if strangers := strangers.difference(known):
            row, name = next(pair for pair in enumerate(names) if pair[1] in strangers)
            hint = unknown(what, name, known if len(known) <= 24 or name.isalpha() else ())
            raise self.error(row, column, hint)
        return np.array([known[name] for name in names], dtype=np.int64)

    def numbers(
        self,
        column: str,
        *,
        low: float | None = None,
        high: float | None = None,
        above: float | None = None,
        whole: bool = False,
        empty: float | None = None,
    ) -> Array:
        """A column of finite numbers within limits. `empty` stands in for an empty cell."""
        factor, refusal = self.scalings.get(column, Scaling())
        if refusal:
            raise located(self.source, self.header_line, refusal)
        self._cells(column)  # refuses formulas without values
        cells, limits = self._figures(column), (low, high, above, whole)
        values, mark = np.empty(len(self)), self._decimal_mark(column, limits, factor)
        if mark == "." and factor == 1 and (plain := _all_within(cells, limits, empty)) is not None:
            return plain
        for row, cell in enumerate(cells):
            if not cell and empty is not None:
                values[row] = empty
                continue
            value = float(cell) if isinstance(cell, Numeral) else parse_number(cell, mark)
            if value is not None and factor != 1:
                value = float(f"{value * factor:.15g}")
            if value is None or not within(value, *limits):
                found = quoted(cell) if cell else "an empty cell"
                # The solvers' own limits are named only to those who pass them.
                named = [
                    None if b and abs(b) >= 1e12 and abs(value or 0) < abs(b) else b
                    for b in (low, high)
                ]
                expected = expectation(named[0], named[1], above, whole)
                if value is None and any(parse_number(cell, other) for other in ".,"):
                    expected += f" with {mark!r} as its decimal mark, like the others"
                raise self.error(row, column, f"found {found}, expected {expected}")
            values[row] = value
        return values

    def integers(
        self, column: str, *, low: int = 0, high: int | None = None, empty: int | None = None
    ) -> Array:
        return self.numbers(column, low=low, high=high, whole=True, empty=empty).astype(np.int64)

    def truths(self, column: str) -> Array:
        """A column of yes and no. An empty cell, or an absent optional column, is no."""
        words = [cell.casefold() for cell in self.text(column, empty="")]
        for row, word in enumerate(words):
            if word not in _YES and word not in _NO:
                raise self.error(row, column, f"found {quoted(word)}, expected yes or no")
        return np.array([word in _YES for word in words], dtype=bool)

    def _cells(self, column: str) -> list[str]:
        cells = self.columns.get(column) or [""] * len(self)
        for row, cell in enumerate(() if self.delimiter else cells):
            if isinstance(cell, Uncomputed):
                cause = "a formula that was never computed; open and save the workbook first"
                raise self.error(row, column, f"found {quoted(cell)}, {cause}")
        return cells

    def _figures(self, column: str) -> list[str]:
        """The cells without the sign of the column's unit, as in $1,200 or 15%."""
        cells, sign = (
            self.columns.get(column) or [""] * len(self),
            self.stated_units.get(column, ""),
        )
        if sign not in SIGNS:
            return cells
        return [
            cell.replace(sign, "", 1).strip() or cell if sign in cell else cell for cell in cells
        ]

    def _decimal_mark(self, column: str, limits: tuple[Any, ...], factor: float) -> str:
        """By the column's own numbers, else the setting, other columns, or the limits."""
        figures = self._figures(column)
        typed = [c for c in figures if ("." in c or "," in c) and not isinstance(c, Numeral)]
        own = evident_mark(typed)
        doubtful = None if own else next(filter(is_ambiguous, typed), None)
        if doubtful is None:
            return own or "."
        if stated := current_dialect().decimal:
            return "." if stated == "point" else ","
        if self.stated_units.get(column) in ("$", "£", "¥", "₹") and self.delimiter != ";":
            return "."
        # Names such as 1.2 say nothing about numbers.
        numeric = [self._figures(name) for name in self.columns if name not in self._textual]
        marks = {evident_mark(c for c in cells if not isinstance(c, Numeral)) for cells in numeric}
        if len(marks := marks - {None}) == 1:
            return marks.pop() or "."
        # A lone point is a decimal point, except among semicolons, which go with decimal commas.
        if self.delimiter != ";" and not any("," in cell for cell in typed):
            return "."
        fitting = [m for m in ".," if within((parse_number(doubtful, m) or 0) * factor, *limits)]
        if len(fitting) == 1:
            return fitting[0]
        raise self.error(
            figures.index(doubtful),
            column,
            f"{quoted(doubtful)} could be {parse_number(doubtful, '.'):g} or "
            f"{parse_number(doubtful, ','):g}, and no other number settles it; "
            "use the setting decimal=point or decimal=comma",
        )
