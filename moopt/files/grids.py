"""The cells of a delimited text file or a worksheet, before any meaning is given to them."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moopt.core.errors import InputError, located
from moopt.files.numbers import format_number
from moopt.files.text import MOST_BYTES, decode, normalised, read_bytes

MOST_CELLS = 20_000_000
DELIMITERS = ",;\t|"

Row = tuple[int, list[str]]


class Numeral(str):
    """A cell that a workbook holds as a number, so that its decimal mark is not in doubt."""


@dataclass(frozen=True)
class Grid:
    """Stripped cells, each row with its line number. Empty rows are left out."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    fault: InputError | None = None
    """Why the rows end early. It matters only if this is the right way to split the file."""


def read_grids(path: Path) -> Iterator[Grid]:
    """Each way to see the file as a grid: one for each sheet, or for each likely delimiter."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data, path)
        return
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or protected Excel file; save it as .xlsx or .csv")
    text = decode(data, path)
    if stated := re.match(r'"?sep=(.)"?[,;\t ]*\n', text):
        text, delimiters = "\n" + text[stated.end() :], [stated[1]]
    else:
        head = text[:20_000]
        delimiters = sorted((d for d in DELIMITERS if d in head), key=head.count, reverse=True)
    for delimiter in delimiters or [","]:
        if text.count(delimiter) + text.count("\n") > MOST_CELLS:
            raise InputError(f"{path}: more than the limit of {MOST_CELLS:,} cells")
        yield _split(text, delimiter, path)


def _split(text: str, delimiter: str, path: Path) -> Grid:
    # A quote left open swallows the rest of the file, and this last line with it.
    end = "\x1e"
    reader = csv.reader(io.StringIO(f"{text}\n{end}"), delimiter=delimiter, skipinitialspace=True)
    rows, line, fault = [], 1, None
    try:
        for cells in reader:
            if cells and cells[-1].endswith(f"\n{end}"):
                fault = located(path, line, "a quotation mark is opened and never closed")
            elif any(cells := [_clean(cell) for cell in cells]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        fault = located(path, line, "a cell is far too long; is a quotation mark left open?")
    return Grid(str(path), rows, delimiter, fault=fault)


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\u200b")
    # Undo the two ways of keeping a spreadsheet from taking text for a formula or number.
    if cell.startswith("'") and cell.lstrip("'").startswith(("=", "+", "-", "@")):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _sheets(data: bytes, path: Path) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{path}: unpacks to more than {MOST_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [_sheet(sheet, written, path) for sheet, written in pairs]
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip readers do
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _sheet(sheet: Any, written: Any, path: Path) -> Grid:
    source = f"{path}, sheet {sheet.title!r}"
    sheet.reset_dimensions()
    written.reset_dimensions()
    rows, count = [], 0
    lines = zip(sheet.iter_rows(), written.iter_rows(values_only=True), strict=True)
    for line, (cells, formulas) in enumerate(lines, start=1):
        count += len(cells) + 1
        if count > MOST_CELLS:
            raise InputError(f"{source}: more than the limit of {MOST_CELLS:,} cells")
        # A formula that was never computed is shown as written: an empty cell would be a misread.
        texts = [
            str(formula)
            if formula and cell.value is None and cell.data_type == "n"
            else _text(cell)
            for cell, formula in zip(cells, formulas, strict=True)
        ]
        if any(texts):
            rows.append((line, texts))
    return Grid(source, rows, sheet=sheet.title)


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
