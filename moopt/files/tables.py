"""Finding tables in CSV, TSV or xlsx files. Whatever goes unused is named in a warning."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, UnusedWarning, listing, located, quoted, warn
from moopt.files.cells import Grid, Row
from moopt.files.columns import Table
from moopt.files.grids import read_grids
from moopt.files.headers import header_key, match_header, not_used, units_row
from moopt.files.numbers import is_number
from moopt.files.totals import label_of, says_only_total, totals_rows
from moopt.files.units import SIGNS, Column, Scaling, Unit, scalings

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_OTHER_TABLE_SUFFIXES = (".xls", ".ods")
_TITLE_ROWS = 100
_MOST_NAMED = 12

About = Mapping[str, Column]


def read_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    about: About | None = None,
    allow_empty: bool = False,
    others: bool = False,
) -> Table:
    """The table with these columns, wherever in the file its header stands.

    `about` gives columns other names and units. With `others`, the caller reads the remaining
    columns itself, from `Table.others`.
    """
    grids = read_grids(path if isinstance(path, Path) else Path(path))
    return _find(grids, str(path), required, optional, about or {}, {}, allow_empty, others)


def _find(
    grids: Iterable[Grid],
    source: str,
    required: Sequence[str],
    optional: Sequence[str],
    about: About,
    agreed: dict[str, tuple[str, Unit]],
    allow_empty: bool = False,
    others: bool = False,
) -> Table:
    nearest: tuple[list[str], Grid, int] | None = None
    found: tuple[Grid, int] | None = None
    sheets = []
    for grid in grids:
        sheets += [grid.sheet] if grid.sheet and grid.rows else []
        for at, (_, cells) in enumerate([] if found else grid.rows[: _TITLE_ROWS + 1]):
            matched = match_header(cells, required, about)
            missing = [name for name in required if name not in matched]
            if not missing and not (len(cells) > 1 and len(set(cells)) == 1):  # a merged title
                found = grid, at
                break
            if nearest is None or len(missing) < len(nearest[0]):
                nearest = (missing, grid, at)
        if found and not grid.sheet:
            break
    if not found:
        raise _no_header(source, required, nearest)
    names = [*required, *optional]
    table = table_at(*found, names, about, agreed)
    if not len(table) and not allow_empty:
        raise located(table.source, table.header_line, "there are no rows below the header")
    if unread := [quoted(sheet) for sheet in sheets if sheet != found[0].sheet]:
        warn(f"{source}: read the sheet {quoted(found[0].sheet)}; not used: {listing(unread)}")
    if not others:
        warn_of_unused(
            table.source, "column", [n for n, cells in table.others if any(cells)], names
        )
    return table


def warn_of_unused(source: object, what: str, unused: Sequence[str], known: Iterable[str]) -> None:
    """The one wording for a column, table or tag that plays no part in the result."""
    known = list(known)
    for name in unused[:_MOST_NAMED]:
        warn(f"{source}: {not_used(what, name, known)}", UnusedWarning)
    if rest := unused[_MOST_NAMED:]:
        warn(
            f"{source}: nor are these {what}s used: {listing(map(quoted, rest), 200)}",
            UnusedWarning,
        )


def table_at(
    grid: Grid,
    at: int,
    names: Sequence[str],
    about: About | None = None,
    agreed: dict[str, tuple[str, Unit]] | None = None,
) -> Table:
    """The table whose header is row `at` of the grid."""
    if grid.fault:
        raise grid.fault
    header_line, header = grid.rows[at]
    if len(header) == 1 and grid.unsplit and any(any(row[1:]) for _, row in grid.rows[at:]):
        grid = grid.unsplit()
        at = [line for line, _ in grid.rows].index(header_line)
    body, units = _body(grid, at)

    def column(place: int) -> list[str]:
        return [cells[place] if place < len(cells) else "" for _, cells in body]

    matched = match_header(header, names, about or {})
    columns, stated, taken = {}, {}, set()
    for name, matches in sorted(matched.items(), key=lambda item: item[1][0].place):
        first, *rivals = matches
        columns[name] = column(first.place)
        # A merged header repeats its name over columns that are empty or merged too.
        for rival in rivals:
            if grid.delimiter or (any(cells := column(rival.place)) and cells != columns[name]):
                raise located(grid.source, header_line, f"the column {name} stands twice")
        stated[name] = first.unit or "".join(units[first.place : first.place + 1])
        stated[name] = stated[name] or _sign(columns[name])
        taken |= {match.place for match in matches}
    scaled = scalings(stated, about or {}, {} if agreed is None else agreed)
    for name, (first, *_) in matched.items():
        if first.by_symbol and not stated[name]:
            written, unit = quoted(header[first.place]), (about or {})[name].unit
            cause = f"found {written} with no unit; add one, as in {header[first.place]} ({unit})"
            scaled[name] = Scaling(refusal=f"missing column {name}: {cause}")
    width = max(len(cells) for _, cells in [grid.rows[at], *body])
    rest = [
        ("".join(header[place : place + 1]), place) for place in range(width) if place not in taken
    ]
    others = [
        (written or f"no. {place + 1}", column(place))
        for written, place in rest
        if written or (any(column(place)) and not _is_row_count(column(place)))
    ]
    lines = [line for line, _ in body]
    return Table(grid.source, header_line, lines, columns, others, grid.delimiter, scaled, stated)


def _body(grid: Grid, at: int) -> tuple[list[Row], list[str]]:
    """The rows of data below a header, and the units if a row of their own states them."""
    header = grid.rows[at][1]
    body = [row for row in grid.rows[at + 1 :] if row[1] != header]
    for line, cells in [row for row in body if len(row[1]) > len(header)]:
        if grid.delimiter and any(cells[len(header) :]):
            raise located(
                grid.source,
                line,
                f"found {len(cells)} cells under a header of {len(header)}; "
                f"a value with {grid.delimiter!r} in it needs quotation marks",
            )
    near = itertools.zip_longest(*(cells for _, cells in body[1:20]), fillvalue="")
    below = [next(filter(None, column), "") for column in near]
    units = units_row(header, body[0][1], below) if below else None
    body = body[1:] if units else body
    totals, place = totals_rows(body), f"{grid.source}, {'line' if grid.delimiter else 'row'}"
    if body and len(body) - 1 not in totals and says_only_total(label := label_of(body[-1][1])):
        cause = f"{quoted(label)} does not add up the rows above, so it is read as one of them"
        warn(f"{place} {body[-1][0]}: {cause}")
    if totals:
        lines, label = listing(body[row][0] for row in totals), label_of(body[totals[-1]][1])
        warn(f"{place} {lines}: left out as totals, since {quoted(label)} adds up other rows")
        left_out = set(totals)
        body = [row for number, row in enumerate(body) if number not in left_out]
    return body, units or []


def _sign(cells: list[str]) -> str:
    """The unit that a spreadsheet has saved with every number."""
    first = next(filter(None, cells), "")
    sign = next((s for s in SIGNS if s in first and is_number(first.replace(s, "").strip())), "")
    return sign if sign and all(sign in cell for cell in cells if cell.strip("0")) else ""


def _is_row_count(cells: list[str]) -> bool:
    return any(cells == [str(first + n) for n in range(len(cells))] for first in (0, 1))


def _no_header(
    source: str, required: Sequence[str], nearest: tuple[list[str], Grid, int] | None
) -> InputError:
    expected = f"expected the columns {listing(required)}"
    if nearest is None:
        return InputError(f"{source}: the file is empty; {expected}")
    missing, grid, at = nearest
    line, cells = grid.rows[at]
    cause = f"missing column {listing(missing)}; found {quoted(', '.join(cells), 100)}, {expected}"
    return located(grid.source, line, cause)


class TableSet:
    """Several tables by name: the files of one folder, or the sheets of one workbook.

    As a context manager, it names at its end the tables that were not read.
    """

    def __init__(self, path: str | Path, about: About | None = None) -> None:
        self.path, self._about = Path(path), about or {}
        self._files: dict[str, list[Path]] = {}
        self._sheets: dict[str, Grid] = {}
        self._agreed: dict[str, tuple[str, Unit]] = {}
        self._asked: dict[str, str] = {}
        if self.path.is_dir():
            for file in sorted(self.path.iterdir()):
                suffix, hidden = file.suffix.lower(), file.name.startswith((".", "~$"))
                if suffix in TABLE_SUFFIXES + _OTHER_TABLE_SUFFIXES and not hidden:
                    self._files.setdefault(header_key(file.stem), []).append(file)
        else:
            self._sheets = {header_key(grid.sheet): grid for grid in read_grids(self.path)}
            if any(not grid.sheet for grid in self._sheets.values()):
                raise InputError(f"{path}: expected a folder of tables or an xlsx workbook")

    def __enter__(self) -> "TableSet":
        return self

    def __exit__(self, failure: Any, *_: Any) -> None:
        present = {key: files[0].name for key, files in self._files.items() if key != "readme"}
        present |= {key: grid.sheet for key, grid in self._sheets.items() if grid.rows}
        unread = [name for key, name in present.items() if key not in self._asked]
        if not failure:
            what = "sheet" if self._sheets else "table"
            warn_of_unused(self.path, what, unread, self._asked.values())

    def __contains__(self, name: str) -> bool:
        self._asked[header_key(name)] = name
        return header_key(name) in self._files or header_key(name) in self._sheets

    def read(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        about: About | None = None,
        allow_empty: bool = False,
        others: bool = False,
    ) -> Table:
        """As `read_table`. Columns of one quantity get one unit across all the tables."""
        if name not in self:
            expected = f"a file {name}.csv" if self.path.is_dir() else f"a sheet named {name}"
            raise InputError(f"{self.path}: missing the table {name}; expected {expected}")
        about = {**self._about, **(about or {})}
        wishes = required, optional, about, self._agreed, allow_empty, others
        if sheet := self._sheets.get(header_key(name)):
            return _find([sheet], sheet.source, *wishes)
        files = self._files[header_key(name)]
        file, *rivals = [f for f in files if f.suffix.lower() in TABLE_SUFFIXES] or files
        if rivals:
            raise InputError(f"{self.path}: both {file.name} and {rivals[0].name} could be {name}")
        return _find(read_grids(file), str(file), *wishes)
