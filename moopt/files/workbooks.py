"""The sheets of an xlsx workbook as grids."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError
from moopt.files.cells import MOST_CELLS, Grid, Numeral, Uncomputed
from moopt.files.numbers import format_number
from moopt.files.text import MOST_BYTES, normalised

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"[<:]f[\s>/]")
_NEVER_OPENED = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")

_Lines = dict[int, list[str]]
_Formulas = list[tuple[list[str], int, str]]
"""Each formula's row of texts, its place there, and itself."""


def read_sheets(data: bytes, path: Path) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to more than {MOST_BYTES // 10**6} MB")
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, written = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            formulas: _Formulas = []
            sheets = []
            for sheet, twin in zip(values.worksheets, written.worksheets, strict=True):
                xml = archive.read(sheet._worksheet_path)
                # The second reading, for the formulas themselves, doubles the time.
                lines = _lines(sheet, twin if _FORMULA.search(xml) else None, formulas, path)
                sheets.append((sheet.title, lines, xml))
            # A library that computes nothing stores 0 for every formula, and asks for a first run.
            unopened = _NEVER_OPENED.search(archive.read("xl/workbook.xml"))
            if unopened and all(row[place] == "0" for row, place, _ in formulas):
                for row, place, formula in formulas:
                    row[place] = Uncomputed(formula)
            return [_grid(*sheet, path) for sheet in sheets]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip readers do
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _lines(sheet: Any, written: Any, computed: _Formulas, path: Path) -> _Lines:
    sheet.reset_dimensions()
    if written:
        written.reset_dimensions()
    lines, count = {}, 0
    rows = zip(
        sheet.iter_rows(), written.iter_rows() if written else itertools.repeat(()), strict=False
    )
    for line, (cells, twins) in enumerate(rows, start=1):
        if (count := count + len(cells) + 1) > MOST_CELLS:
            raise InputError(f"{path}: more than the limit of {MOST_CELLS:,} cells")
        texts = [_text(cell) for cell in cells]
        for place, (cell, twin) in enumerate(zip(cells, twins, strict=False)):
            if twin.data_type == "f":
                formula = str(getattr(twin.value, "text", twin.value))
                if cell.value is None and cell.data_type == "n":
                    texts[place] = Uncomputed(formula)
                else:
                    computed.append((texts, place, formula))
        if any(texts):
            lines[line] = texts
    return lines


def _grid(title: str, lines: _Lines, xml: bytes, path: Path) -> Grid:
    """A merged cell fills its range, as far as the sheet has content."""
    from openpyxl.utils import range_boundaries

    width = max(map(len, lines.values()), default=0)
    last = max(lines, default=0)
    for cells in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(cells.decode())
        corner, right = lines.get(top, [])[left - 1 : left], min(right, width)
        for line in range(top, min(bottom, last) + 1) if any(corner) else ():
            if row := lines.get(line):
                row += [""] * (right - len(row))
                row[left - 1 : right] = corner * (right - left + 1)
    return Grid(f"{path}, sheet {title!r}", list(lines.items()), sheet=title)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return Numeral(str(value).zfill(len(cell.number_format)))
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Numeral(format_number(value) if value == int(value) else repr(value))
    return normalised(str(value)).strip()
