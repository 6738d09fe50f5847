"""Splitting a file into cells."""

import csv
import gc
import io
import re
from collections.abc import Iterator
from pathlib import Path

from moopt.core.errors import InputError, located
from moopt.files.cells import MOST_CELLS, Grid
from moopt.files.held import HeldTable
from moopt.files.text import decode, read_bytes, refuse_foreign
from moopt.files.workbooks import read_sheets

DELIMITERS = ",;\t|"


def read_grids(path: Path) -> Iterator[Grid]:
    """Each way to see the file as a grid: one for each sheet, or for each likely delimiter."""
    if isinstance(path, HeldTable):
        yield _split(path.text, ",", path)
        return
    data = read_bytes(path)
    refuse_foreign(data, path)
    if data.startswith(b"PK\x03\x04"):
        yield from read_sheets(data, path)
        return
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
    clean = _clean if re.search("\u200b|'[=+@-]|=\"", text) else str.strip
    collecting = gc.isenabled()
    gc.disable()  # it would walk the growing rows again and again, for half of the time
    try:
        for cells in reader:
            if cells and cells[-1].endswith(f"\n{end}"):
                fault = located(path, line, "a quotation mark is opened and never closed")
            elif any(cells := list(map(clean, cells))) and not (
                len(cells) == 1 and _fence(cells[0])
            ):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        fault = located(path, line, "a cell is far too long; is a quotation mark left open?")
    finally:
        if collecting:
            gc.enable()
    return Grid(str(path), rows, delimiter, fault=fault, unsplit=lambda: _split(text, "\x1f", path))


def _fence(line: str) -> bool:
    """As around a table that was copied from Markdown."""
    return line.startswith("```")


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\u200b")
    # Undo the two ways of keeping a spreadsheet from taking text for a formula or number.
    if cell.startswith("'") and cell.lstrip("'").startswith(("=", "+", "-", "@")):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
