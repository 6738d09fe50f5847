"""Tables with named columns, from CSV, TSV or xlsx, with errors that point at the cell."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, located, quoted, unknown, warn
from moopt.files.grids import Grid, Numeral, read_grids
from moopt.files.numbers import evident_mark, expectation, is_ambiguous, parse_number, within
from moopt.files.text import current_dialect

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_TITLE_ROWS = 50


def header_key(name: str) -> str:
    """A header without its case, spacing and punctuation: `P (kW)` is `p_kw`."""
    return re.sub(r"[\W_]+", "", name.casefold())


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
        for row, name in enumerate(names):
            if name not in known:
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
        values, mark = np.empty(len(self)), self._decimal_mark(column)
        for row, cell in enumerate(self._cells(column)):
            if not cell and empty is not None:
                values[row] = empty
                continue
            value = float(cell) if isinstance(cell, Numeral) else parse_number(cell, mark)
            if value is None or not within(value, low, high, above, whole):
                found = quoted(cell) if cell else "an empty cell"
                expected = expectation(low, high, above, whole)
                if value is None and any(parse_number(cell, other) for other in ".,"):
                    expected += f" with {mark!r} as its decimal mark, like the others"
                raise self.error(row, column, f"found {found}, expected {expected}")
            values[row] = value
        return values

    def integers(
        self, column: str, *, low: int = 0, high: int | None = None, empty: int | None = None
    ) -> Array:
        return self.numbers(column, low=low, high=high, whole=True, empty=empty).astype(np.int64)

    def _cells(self, column: str) -> list[str]:
        return self.columns.get(column) or [""] * len(self)

    def _decimal_mark(self, column: str) -> str:
        """By the column's own numbers, else the setting, else the table's other numbers."""
        typed = [cell for cell in self._cells(column) if not isinstance(cell, Numeral)]
        own = evident_mark(typed)
        doubtful = None if own else next(filter(is_ambiguous, typed), None)
        if doubtful is None:
            return own or "."
        if stated := current_dialect().decimal:
            return "." if stated == "point" else ","
        # Names such as 1.2 say nothing about numbers.
        numeric = [cells for name, cells in self.columns.items() if name not in self._textual]
        marks = {evident_mark(c for c in cells if not isinstance(c, Numeral)) for cells in numeric}
        if len(marks := marks - {None}) == 1:
            return marks.pop() or "."
        # A lone point is a decimal point, except among semicolons, which go with decimal commas.
        if self.delimiter != ";" and not any("," in cell for cell in typed):
            return "."
        raise self.error(
            self._cells(column).index(doubtful),
            column,
            f"{quoted(doubtful)} could be {parse_number(doubtful, '.'):g} or "
            f"{parse_number(doubtful, ','):g}, and no other number settles it; "
            "use the setting decimal=point or decimal=comma",
        )


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), *, allow_empty: bool = False
) -> Table:
    """The table with these columns, wherever in the file its header stands."""
    return find_table(read_grids(path), str(path), required, optional, allow_empty)


def find_table(
    grids: Iterable[Grid],
    source: str,
    required: Sequence[str],
    optional: Sequence[str],
    allow_empty: bool,
) -> Table:
    wanted = {header_key(name) for name in required}
    nearest: tuple[int, Grid, int] | None = None
    found: list[tuple[Grid, int]] = []
    for grid in grids:
        for at, (_, cells) in enumerate(grid.rows[:_TITLE_ROWS]):
            matched = len(wanted & {header_key(cell) for cell in cells})
            if matched == len(wanted):
                found.append((grid, at))
                break
            if nearest is None or matched > nearest[0]:
                nearest = (matched, grid, at)
        if found and not grid.sheet:
            break
    if not found:
        raise _no_header(source, required, nearest)
    grid, at = found[0]
    if len(found) > 1:
        warn(f"{source}: {len(found)} sheets have these columns; reading {quoted(grid.sheet)}")
    table = table_at(grid, at, [*required, *optional])
    if not len(table) and not allow_empty:
        raise located(grid.source, table.header_line, "there are no rows below the header")
    return table


def table_at(grid: Grid, at: int, names: Sequence[str]) -> Table:
    """The table whose header is row `at` of the grid."""
    if grid.fault:
        raise grid.fault
    (header_line, header), body = grid.rows[at], grid.rows[at + 1 :]
    body = [(line, cells) for line, cells in body if cells != header]
    for line, cells in body:
        if grid.delimiter and any(cells[len(header) :]):
            raise located(
                grid.source,
                line,
                f"found {len(cells)} cells under a header of {len(header)}; "
                f"a value with {grid.delimiter!r} in it needs quotation marks",
            )
    loose = {header_key(name): name for name in names}
    columns: dict[str, list[str]] = {}
    others = []
    for place, written in enumerate(header):
        column = [cells[place] if place < len(cells) else "" for _, cells in body]
        name = written if written in names else loose.get(header_key(written))
        if name in columns:
            raise located(grid.source, header_line, f"the column {name} stands twice")
        if name is not None:
            columns[name] = column
        elif written:
            others.append((written, column))
    _warn_of_near_misses(grid.source, [n for n in names if n not in columns], others)
    lines = [line for line, _ in body]
    return Table(grid.source, header_line, lines, columns, others, grid.delimiter)


def _warn_of_near_misses(
    source: str, absent: list[str], others: list[tuple[str, list[str]]]
) -> None:
    """A misspelt optional column would otherwise be ignored in silence."""
    written = {header_key(name): name for name, _ in others}
    for name in absent:
        if near := difflib.get_close_matches(header_key(name), written, n=1, cutoff=0.85):
            warn(f"{source}: the column {quoted(written[near[0]])} is not read; is it {name}?")


def _no_header(
    source: str, required: Sequence[str], nearest: tuple[int, Grid, int] | None
) -> InputError:
    expected = f"expected the columns {listing(required)}"
    if nearest is None:
        return InputError(f"{source}: the file is empty; {expected}")
    _, grid, at = nearest
    line, cells = grid.rows[at]
    present = {header_key(cell) for cell in cells}
    missing = [name for name in required if header_key(name) not in present]
    cause = f"missing column {listing(missing)}; found {quoted(', '.join(cells), 100)}, {expected}"
    return located(grid.source, line, cause)


class TableSet:
    """Several tables by name: the files of one folder, or the sheets of one workbook."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[str, list[Path]] = {}
        self._sheets: dict[str, Grid] = {}
        if path.is_dir():
            for file in sorted(path.iterdir()):
                if file.suffix.lower() in TABLE_SUFFIXES:
                    self._files.setdefault(header_key(file.stem), []).append(file)
        else:
            self._sheets = {header_key(grid.sheet): grid for grid in read_grids(path)}
            if "" in self._sheets:
                raise InputError(f"{path}: expected a folder of tables or an xlsx workbook")

    def __contains__(self, name: str) -> bool:
        return header_key(name) in self._files or header_key(name) in self._sheets

    def read(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        allow_empty: bool = False,
    ) -> Table:
        if name not in self:
            expected = f"a file {name}.csv" if self.path.is_dir() else f"a sheet named {name}"
            raise InputError(f"{self.path}: missing the table {name}; expected {expected}")
        if sheet := self._sheets.get(header_key(name)):
            return find_table([sheet], sheet.source, required, optional, allow_empty)
        file, *rivals = self._files[header_key(name)]
        if rivals:
            raise InputError(f"{self.path}: both {file.name} and {rivals[0].name} could be {name}")
        return read_table(file, required, optional, allow_empty=allow_empty)
