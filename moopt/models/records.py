"""Candidates with their trials, as the rows of a table such as evaluations.csv, and back."""

import dataclasses
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.codings import MisfitError
from moopt.core.errors import InputError, counted, quoted, warn
from moopt.files.cells import Numeral
from moopt.files.columns import Table
from moopt.files.grids import read_grids
from moopt.files.held import HeldTable, held_table
from moopt.files.numbers import evident_mark, parse_number
from moopt.files.tables import read_table
from moopt.models.cells import Field, column_names, fields
from moopt.models.model import BOOKKEEPING, Model
from moopt.models.trials import NOT_FINITE, Cause, Failure, Trial

_AMOUNT = "constraint "
_FAILED = frozenset({"failed", "fail", "error", "timeout", "crash", "crashed"})
_NO_NUMBER = re.compile(r"nan|n/?a|#.+|-+", re.IGNORECASE)
_CAUSES = {"crash": Cause.CRASH, "not finite": Cause.NOT_FINITE}


@dataclass(frozen=True)
class Records:
    x: Array
    trials: list[Trial]
    files: tuple[str, ...] = ()
    """Of known scores, for the command that repeats their run."""

    def __len__(self) -> int:
        return len(self.trials)

    def __getitem__(self, rows: Sequence[int]) -> "Records":
        return Records(self.x[list(rows)], [self.trials[row] for row in rows])

    def __add__(self, other: "Records") -> "Records":
        return Records(np.concatenate([self.x, other.x]), self.trials + other.trials)

    @classmethod
    def none(cls, model: Model) -> "Records":
        return cls(np.empty((0, model.space.width), model.space.dtype), [])


class Layout:
    """The columns: variables, objectives, other outputs, amounts, then our own three."""

    def __init__(self, model: Model) -> None:
        self._model, self.variables = model, column_names(model.space)
        # An objective may be a variable itself. Its column is then the model's word on it.
        self.wanted = {n: f"output_{n}" if n in self.variables else n for n in model.wanted}
        taken = {*self.variables, *self.wanted}
        self.ours = [f"run_{name}" if name in taken else name for name in BOOKKEEPING]

    def header(self, columns: Iterable[str] = ()) -> list[str]:
        leading = dict.fromkeys([*self.variables, *self.wanted.values(), *columns])
        return [*(name for name in leading if name not in self.ours), *self.ours]

    def cells(self, trial: Trial) -> dict[str, Any]:
        """All but the variables."""
        failure, outputs = trial.failure, trial.outputs
        cells = self._model.other_outputs(outputs) if len(outputs) > len(self.wanted) else {}
        cells |= {column: outputs.get(name) for name, column in self.wanted.items()}
        for name, amount in (trial.amounts or {}).items():
            cells[name if name.removeprefix(_AMOUNT).isdigit() else _AMOUNT + name] = amount
        ending = (failure.status, failure.line) if failure else ("ok", "")
        own = ending[0], round(trial.seconds, 6), ending[1]
        return cells | dict(zip(self.ours, own, strict=True))


@dataclass(frozen=True)
class Sheet:
    """A table of trials. Rows that have no results yet are `pending`."""

    finished: Records
    pending: Array
    table: Table


def table_path(model: Model, given: Any, name: str) -> Path:
    """A file's path, or the stand-in for a DataFrame, a row or a list of rows."""
    if isinstance(given, str | os.PathLike):
        return given if isinstance(given, HeldTable) else Path(given)
    import pandas as pd

    one_row = isinstance(given, pd.Series) or (
        isinstance(given, Mapping) and any(np.ndim(cell) == 0 for cell in given.values())
    )
    try:
        frame = pd.DataFrame([dict(given)] if one_row else given).reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected a table or its file; found {quoted(given)}") from None
    for variable, field in zip(model.space.names, fields(model.space), strict=False):
        if variable in frame and field.listed:
            frame[variable] = [_listed(cell) for cell in frame[variable]]
        elif variable in frame and len(field.columns) > 1:
            whole = pd.DataFrame(frame.pop(variable).tolist())
            frame = frame.assign(**dict(zip(field.columns, whole.T.to_numpy(), strict=False)))
    return held_table(name, frame)


def _listed(cell: Any) -> Any:
    return "; ".join(map(str, cell)) if np.iterable(cell) and not isinstance(cell, str) else cell


def read_sheet(
    model: Model, path: Path, *, strict: bool = False, loose: bool = False, final: bool = False
) -> Sheet:
    """A few rows outside the variables' bounds are left out with a warning, unless `strict`.

    With `loose`, values go to their nearest step, and the results' columns may all be absent.
    With `final`, a row without results has failed.
    """
    layout = Layout(model)
    results = [column for name, column in layout.wanted.items() if name == column]
    required = layout.variables + ([] if loose else results)
    optional = [name for name in layout.header() if name not in required]
    table = _plain_table(path, required, optional) or read_table(
        path, required, optional, allow_empty=True, others=True
    )
    absent = [name for name in results if name not in table]
    if absent and len(table) and (len(absent) < len(results) or table.others):
        read_table(path, required + absent)  # says what is missing
    x, rows = _variables(model, table, strict, loose)
    trials = _trials(model, layout, table, final)
    done = [at for at, row in enumerate(rows) if trials[row]]
    finished = Records(x[done], [trial for row in rows if (trial := trials[row])])
    _complete_amounts(model, finished, table.source)
    return Sheet(finished, np.delete(x, done, axis=0), table)


def read_candidates(model: Model, path: Path) -> Array:
    """The variables alone."""
    table = read_table(path, column_names(model.space), others=True)
    return _variables(model, table, strict=True, snap=False)[0]


def _plain_table(path: Path, required: list[str], optional: list[str]) -> Table | None:
    """A DataFrame or a log has no titles, units or totals, so nothing in it is guessed at."""
    for grid in read_grids(path):
        line, header = grid.rows[0] if grid.rows and grid.delimiter == "," else (0, [])
        ours = isinstance(path, HeldTable) or header[-3:] == optional[-3:]
        distinct = len(set(header)) == len(header)
        if ours and distinct and set(required) <= set(header) and not grid.fault:
            body = grid.rows[1:]
            if any(len(cells) != len(header) for _, cells in body):
                return None
            columns = {name: [cells[at] for _, cells in body] for at, name in enumerate(header)}
            known = {name: columns.pop(name) for name in required + optional if name in columns}
            return Table(grid.source, line, [n for n, _ in body], known, [*columns.items()], ",")
    return None


def _variables(model: Model, table: Table, strict: bool, snap: bool) -> tuple[Array, list[int]]:
    read = [(field, field.values(table)) for field in fields(model.space)] if len(table) else []
    outside = {
        row: (field, values)
        for field, values in reversed(read)
        for row in _misfits(field, values, snap)
    }
    if outside:
        field, values = outside[first := min(outside)]
        try:
            field.encoded(table, values, [first], snap)
        except InputError as error:
            if strict or len(outside) == len(table) or (2 * len(outside) > len(table) and not snap):
                raise
            warn(f"{error}; {counted(len(outside), 'row')} outside the variables left out")
    rows = [row for row in range(len(table)) if row not in outside]
    if not rows:
        return Records.none(model).x, rows
    held = [field.encoded(table, values, rows, snap) for field, values in read]
    return model.space.checked(np.hstack(held), table.source), rows


def _misfits(field: Field, values: Sequence[Any], snap: bool, first: int = 0) -> list[int]:
    try:
        field.coding.encode(values, snap)
    except MisfitError:
        if (half := len(values) // 2) == 0:
            return [first]
        earlier = _misfits(field, values[:half], snap, first)
        return earlier + _misfits(field, values[half:], snap, first + half)
    return []


def _trials(model: Model, layout: Layout, table: Table, final: bool) -> list[Trial | None]:
    """None for a row that awaits its results."""
    status, _, error = (table.text(name, empty="") for name in layout.ours)
    seconds = _loosely_typed(table.columns.get(layout.ours[1], [""] * len(table)))
    columns = {name: c if c in table else name for name, c in layout.wanted.items()}
    numbers = {name: _numbers(table, column) for name, column in columns.items()}
    others = {name: _loosely_typed(cells) for name, cells in table.others if name != "id"}
    amounts = {
        name if name.removeprefix(_AMOUNT).isdigit() else name.removeprefix(_AMOUNT): _numbers(
            dataclasses.replace(table, columns={name: cells}), name
        )
        for name, cells in table.others
        if model.constrained and name.startswith(_AMOUNT) and others.pop(name) is not None
    }
    trials: list[Trial | None] = []
    for row in range(len(table)):
        given = {name: column[row] for name, column in numbers.items()}
        outputs = {name: math.nan if value is None else value for name, value in given.items()}
        failure, word = None, status[row].casefold()
        if word in _FAILED:
            cause = _CAUSES.get(error[row].partition(":")[0], Cause.EARLIER)
            failure = Failure(Cause.TIMEOUT if word == "timeout" else cause, error[row])
        elif None in given.values() and not (final or word == "ok" or _has_nan(given)):
            trials.append(None)
            continue
        if not failure and not all(math.isfinite(outputs[name]) for name in model.objective_names):
            failure = NOT_FINITE
        outputs |= {name: cells[row] for name, cells in others.items() if cells[row] is not None}
        own = {n: math.nan if c[row] is None else c[row] for n, c in amounts.items()}
        took = seconds[row] if isinstance(seconds[row], int | float) else math.nan
        trials.append(Trial(outputs, took, own, failure))
    return trials


def _has_nan(values: Mapping[str, float | None]) -> bool:
    return any(value is not None and math.isnan(value) for value in values.values())


def _numbers(table: Table, column: str) -> list[Any]:
    """None for an empty cell, and NaN for one that says that there is no result."""
    cells = list(table.columns.get(column) or [""] * len(table))
    special: dict[int, float | None] = {}
    for row, cell in enumerate(cells):
        if not cell[-1:].isdigit():
            word = cell.casefold()
            if word.lstrip("+-") == "inf" or word in ("true", "false"):
                special[row] = float(word == "true") if word[-1] == "e" else float(word)
            elif not word or word in _FAILED or _NO_NUMBER.fullmatch(word):
                special[row] = math.nan if word else None
            cells[row] = Numeral(0) if row in special else cell
    found = dataclasses.replace(table, columns=table.columns | {column: cells}).numbers(column)
    return [special.get(row, value) for row, value in enumerate(found.tolist())]


def _loosely_typed(cells: list[str]) -> list[Any]:
    """A column that nothing depends on: numbers or truth values if all of it is, else text."""
    given = set(cells) - {""}
    mark = evident_mark(cell for cell in cells if not isinstance(cell, Numeral)) or "."
    typed: dict[str, Any] = {"True": True, "False": False, "inf": math.inf, "-inf": -math.inf}
    for cell in given - typed.keys():
        number = float(cell) if isinstance(cell, Numeral) else parse_number(cell, mark)
        if number is None or re.match(r"0\d", cell):
            return [str(cell) or None for cell in cells]
        typed[cell] = int(cell) if re.fullmatch("-?[0-9]+", cell) else number
    return [typed.get(cell) for cell in cells]


def _complete_amounts(model: Model, records: Records, source: str) -> None:
    lacking = [row for row, t in enumerate(records.trials) if not t.failure and not t.amounts]
    if model.constrained and lacking:
        if (amounts := model.amounts_for(records.x[lacking])) is None:
            expected = _AMOUNT + model.constraints[-1]
            raise InputError(f"{source}: missing a column for each constraint, as {expected!r}")
        for row, own in zip(lacking, amounts, strict=True):
            records.trials[row].amounts = own


def read_known(model: Model, given: Any) -> Records:
    """From a table or its file, or a list of such."""
    several = isinstance(given, list | tuple) and not any(isinstance(r, Mapping) for r in given)
    known = Records.none(model)
    paths = [table_path(model, each, "known") for each in (given if several else [given])]
    for path in paths:
        sheet = read_sheet(model, path)
        if len(sheet.pending):
            rows = counted(len(sheet.pending), "row")
            warn(f"{sheet.table.source}: {rows} without all of the results left out")
        known += sheet.finished
    files = tuple(str(path) for path in paths if not isinstance(path, HeldTable))
    return dataclasses.replace(known, files=files)
