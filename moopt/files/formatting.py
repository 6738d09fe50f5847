"""Tables as CSV text and as workbooks, in which users' text stays text."""

import csv
import functools
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.files.numbers import format_number, parse_number

Rows = Iterable[Sequence[Any]]

_WHOLE, _REAL = (int, np.integer), (float, np.floating)


def slug(text: str) -> str:
    """A user's text as a harmless part of a file name. Different texts may share one."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[:48].strip("-") or "x"


def format_table(header: Sequence[str], rows: Rows, delimiter: str = ",") -> str:
    """CSV that `read_table` reads back exactly. None and NaN are empty cells."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n", delimiter=delimiter)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, _WHOLE):
        return value
    if isinstance(value, _REAL):
        if math.isfinite(value):
            return format_number(float(value))
        return "" if math.isnan(value) else value
    return "" if value is None else _inert(str(value))


@functools.lru_cache(maxsize=4096)
def _inert(text: str) -> str:
    """With an apostrophe where a spreadsheet would run the text as a formula."""
    formula = text.lstrip("'").startswith(("=", "+", "-", "@")) and parse_number(text) is None
    return "'" + text if formula else text


def format_workbook(sheets: Mapping[str, Rows]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_storable(value) for value in row])
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type in "fe"):
            cell.data_type = "s"
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _storable(value: Any) -> Any:
    """A workbook holds no control characters, and no number that is not finite."""
    if isinstance(value, str):
        return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", value)
    return _cell(value) or None if isinstance(value, _REAL) and not math.isfinite(value) else value


def table_files(path: Path, tables: Mapping[str, Rows]) -> dict[Path, str | bytes]:
    """Several tables, headers first: as sheets if `path` is an .xlsx file, else as a folder."""
    if path.suffix.lower() == ".xlsx":
        return {path: format_workbook(tables)}
    split = {name: list(rows) for name, rows in tables.items()}
    return {path / f"{name}.csv": format_table(rows[0], rows[1:]) for name, rows in split.items()}


def table_file(path: Path, header: Sequence[str], rows: Rows) -> dict[Path, str | bytes]:
    """One table, in the format that the path's suffix names."""
    if path.suffix.lower() == ".xlsx":
        return {path: format_workbook({"table": [header, *rows]})}
    return {path: format_table(header, rows, "\t" if path.suffix.lower() == ".tsv" else ",")}


def cell_value(text: str) -> str | float:
    """A cell of `format_table` as it was given: a number only if it is written as we write one."""
    if (number := parse_number(text)) is not None and format_number(number) == text:
        return int(number) if number.is_integer() else number
    return text[1:] if text.startswith("'") and _inert(text[1:]) == text else text
