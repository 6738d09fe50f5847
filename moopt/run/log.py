"""evaluations.csv: each score of a slow model is on disk as soon as it has finished."""

import csv
import io
import itertools
import os
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from moopt.core.arrays import Array
from moopt.core.errors import warn
from moopt.files.atomic import as_bytes, write_file, writing
from moopt.files.formatting import format_table
from moopt.models.cells import variable_columns
from moopt.models.model import Model
from moopt.models.records import Layout, Records, read_sheet
from moopt.models.trials import Trial

LOG = "evaluations.csv"
_SYNC_SECONDS = 1.0
_MOST_OUTPUTS = 500


class Log:
    """Rows may come from several threads. A new output widens the rows already written."""

    def __init__(self, path: Path, model: Model) -> None:
        self.path, self._model, self._layout = path, model, Layout(model)
        self._header: list[str] = []
        self._file: io.FileIO | None = None
        self._lock, self._closed, self._synced = threading.Lock(), False, time.monotonic()

    def read(self) -> Records:
        """What an earlier run left, less a last row that a kill cut short."""
        with writing(self.path):
            content = self.path.read_bytes() if self.path.exists() else b""
            if (whole := content.rfind(b"\n") + 1) < len(content):
                os.truncate(self.path, whole)
        if not whole:
            return Records.none(self._model)
        records = read_sheet(self._model, self.path, strict=True).finished
        header = next(csv.reader([content[: content.index(b"\n")].decode(errors="replace")]))
        if header == self._layout.header(header):
            self._header = header
        else:  # saved by a spreadsheet, say
            set_aside(self.path)
            for cells, trial in zip(self.cells(records.x), records.trials, strict=True):
                self.append(cells, trial)
        return records

    def cells(self, x: Array) -> list[Sequence[Any]]:
        """The variables' part of each row."""
        return list(zip(*variable_columns(self._model.space, x).values(), strict=True))

    def append(self, variables: Sequence[Any], trial: Trial) -> None:
        cells = self._layout.cells(trial)
        with self._lock, writing(self.path):
            if self._closed:
                return
            roomy = len(self._header) < len(variables) + _MOST_OUTPUTS
            if roomy and not cells.keys() <= set(self._header[len(variables) :]):
                self._widen(self._layout.header([*self._header, *cells]))
            rest = [_one_line(cells.get(name)) for name in self._header[len(variables) :]]
            self._file = self._file or io.FileIO(self.path, "a")
            row = as_bytes(format_table([*variables, *rest], ()))
            while row:
                row = row[self._file.write(row) :]
            if (now := time.monotonic()) >= self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = now

    def _widen(self, header: list[str]) -> None:
        if header == self._header:
            return
        text = self.path.read_text("utf-8", "replace") if self._header else ""
        added, out = [""] * (len(header) - len(self._header)), io.StringIO()
        rows = itertools.islice(csv.reader(io.StringIO(text)), 1, None)
        csv.writer(out, lineterminator="\n").writerows(r[:-3] + added + r[-3:] for r in rows if r)
        if self._file:
            self._file.close()
        write_file(self.path, format_table(header, ()) + out.getvalue())
        self._header, self._file = header, None

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._file:
                self._file.close()


def _one_line(cell: Any) -> Any:
    """A row ends with its line, so that one which a kill cut short can be told."""
    if not isinstance(cell, str) or (cell.isprintable() and len(cell) <= 10_000):
        return cell
    return "".join(c if c.isprintable() else " " for c in cell[:10_000])


def set_aside(path: Path) -> None:
    """Scores may have taken days, so a new run never deletes them."""
    if path.exists():
        names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
        with writing(path):
            kept = path.rename(next(name for name in names if not os.path.lexists(name)))
        warn(f"the earlier {path} is kept as {kept.name}")
