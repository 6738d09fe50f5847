"""Adding rows to somebody's table, in its own layout and dialect."""

import codecs
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError
from moopt.files.atomic import write_file
from moopt.files.cells import Grid
from moopt.files.columns import Table
from moopt.files.formatting import format_table, table_file
from moopt.files.grids import read_grids
from moopt.files.headers import match_header
from moopt.files.numbers import evident_mark, format_number
from moopt.files.text import read_bytes

Columns = Mapping[str, Sequence[Any]]

_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_FRAGILE = re.compile(r"xl/(charts|drawings/drawing|media|pivot|vbaProject|slicer)")


def new_table(path: Path, columns: Columns, results: Sequence[str]) -> None:
    rows = [[*row, *[None] * len(results)] for row in zip(*columns.values(), strict=True)]
    write_file(path, table_file(path, [*columns, *results], rows)[path])


def append_rows(path: Path, table: Table, columns: Columns) -> None:
    """All that the file holds stays as it is."""
    grid = next(
        g for g in read_grids(path) if (g.source, g.delimiter) == (table.source, table.delimiter)
    )
    header = dict(grid.rows)[table.header_line]
    places = {found[0].place: name for name, found in match_header(header, columns, {}).items()}
    rows = [
        [columns[places[at]][row] if at in places else None for at in range(len(header))]
        for row in range(len(next(iter(columns.values()))))
    ]
    content, mode = read_bytes(path), path.stat().st_mode
    if content != path.read_bytes():
        raise InputError(f"{path}: rows cannot be added to a packed file; unpack it first")
    extended = _text(content, path, table, rows) if grid.delimiter else _book(content, grid, rows)
    write_file(path.resolve(), extended)
    path.chmod(mode)


def _text(content: bytes, path: Path, table: Table, rows: list[list[Any]]) -> bytes:
    encoding = _WIDE.get(content[:2], "utf-8")
    try:
        old = content.decode(encoding)
    except UnicodeDecodeError:
        old = content.decode(encoding := "cp1252", errors="replace")
    cells = [cell for column in table.columns.values() for cell in column]
    if (evident_mark(cells) or ("," if table.delimiter == ";" else ".")) == ",":
        rows = [[_with_comma(cell) for cell in row] for row in rows]
    ending = "\r\n" if "\r\n" in old else "\r" if "\r" in old else "\n"
    new = "".join(format_table(row, (), table.delimiter) for row in rows).replace("\n", ending)
    try:
        return content + (new if old.endswith(("\r", "\n")) else ending + new).encode(encoding)
    except UnicodeEncodeError:
        raise InputError(f"{path}: cannot hold the new rows' text; save it as UTF-8") from None


def _with_comma(cell: Any) -> Any:
    return format_number(cell).replace(".", ",") if isinstance(cell, float) else cell


def _book(content: bytes, grid: Grid, rows: list[list[Any]]) -> bytes:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), rich_text=True)
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    parts = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if any(map(_FRAGILE.match, parts)) or any(cell.data_type == "f" for cell in cells):
        raise InputError(
            f"{grid.source}: saving would lose this workbook's charts, pictures or the values of "
            "its formulas; leave out --append, and paste the rows in"
        )
    for number, row in enumerate(rows, start=grid.rows[-1][0] + 1):
        for place, value in enumerate(row, start=1):
            if isinstance((cell := book[grid.sheet].cell(number, place, value)).value, str):
                cell.data_type = "s"
    book.save(out := io.BytesIO())
    return out.getvalue()
