"""Fronts that other tools wrote: tables, folders of them, and sets between blank lines."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, located, warn
from moopt.core.objectives import Objective
from moopt.files.archives import read_record
from moopt.files.grids import Grid, read_grids
from moopt.files.numbers import parse_number
from moopt.files.tables import Table, header_key, table_at
from moopt.files.text import read_bytes, read_lines

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)")  # not a spreadsheet's error value
_RUN_COLUMNS = ("run", "seed", "set")
_NOT_FRONTS = (".md", ".json", ".html", ".png", ".pdf", ".svg", ".npz", ".py", ".toml", ".log")


@dataclass(frozen=True)
class Front:
    """One run's points in natural values. `objectives` is empty where the file names none."""

    source: str
    objectives: tuple[Objective, ...]
    values: Array


def read_fronts(path: Path, wanted: Sequence[str] = ()) -> list[Front]:
    """`wanted` names the objectives, for tables that have other numeric columns too."""
    if (path / "run.json").is_file():
        return read_fronts(path / "front.csv", wanted)
    if path.is_dir():
        inside = [p for p in sorted(path.iterdir(), key=_natural_order) if _may_hold_fronts(p)]
        if not inside:
            raise InputError(f"{path}: the folder holds no fronts")
        return [front for each in inside for front in read_fronts(each, wanted)]
    stated: tuple[Objective, ...] = ()
    if path.name == "front.csv" and (record := path.with_name("run.json")).is_file():
        stated = tuple(Objective(**entry) for entry in read_record(record).get("objectives", ()))
    fronts = _read_file(path, wanted or [objective.name for objective in stated])
    return (
        [replace(front, objectives=stated) for front in fronts] if stated and not wanted else fronts
    )


def read_known_front(path: Path, objectives: Sequence[Objective]) -> Array:
    names = [objective.name for objective in objectives]
    return np.concatenate([aligned(front, names) for front in read_fronts(path, names)])


def aligned(front: Front, names: Sequence[str]) -> Array:
    """The values in the order of `names`: by header where there is one, else by position."""
    own = [header_key(objective.name) for objective in front.objectives]
    keys = [header_key(name) for name in names]
    if not own and (front.values.shape[1] == len(names) or not len(front.values)):
        return front.values.reshape(-1, len(names))
    if sorted(own) != sorted(keys):
        found = listing(o.name for o in front.objectives) or f"{front.values.shape[1]} columns"
        raise InputError(
            f"{front.source}: found {found}; expected the objectives {listing(names)}. "
            "Where tables have other columns too, name each objective with --objective"
        )
    return front.values[:, [own.index(key) for key in keys]]


def _may_hold_fronts(path: Path) -> bool:
    hidden = path.name.startswith((".", "~$")) or path.stem.lower() == "readme"
    return (
        not hidden
        and path.suffix.lower() not in _NOT_FRONTS
        and (path.is_file() or (path / "front.csv").is_file())
    )


def _natural_order(path: Path) -> list[str]:
    return [part.zfill(20) for part in re.split(r"(\d+)", path.name)]


def _is_number(cell: str) -> bool:
    special = cell.lower().lstrip("+-") in ("nan", "inf", "infinity")
    return special or any(parse_number(cell, mark) is not None for mark in ".,")


def _read_file(path: Path, wanted: Sequence[str]) -> list[Front]:
    grid = _best_grid(path)
    numeric = [sum(map(_is_number, cells)) for _, cells in grid.rows[:60]]
    first = next((at for at, count in enumerate(numeric) if count == max(numeric) > 0), None)
    while first and numeric[first - 1] and len(grid.rows[first - 1][1]) >= len(grid.rows[first][1]):
        first -= 1  # a row with a bad cell is still a row
    if not grid.rows:
        raise InputError(f"{path}: the file is empty; expected a front")
    if first is None and len(grid.rows) > 1:
        raise located(path, grid.rows[1][0], "expected rows of numbers")
    header = grid.rows[first - 1 if first else 0][1]
    titled = first is not None and sum(map(bool, header)) < numeric[first] - (header[0] == "")
    if first == 0 or titled:
        return _read_sets(replace(grid, rows=grid.rows[first:]), None)
    at = first - 1 if first else 0
    if at and sum(map(bool, grid.rows[at - 1][1])) >= len(header) > 1 and grid.delimiter != " ":
        raise located(
            path, grid.rows[at][0], "expected one header row above the numbers, found two"
        )
    if grid.delimiter == " ":
        return _read_sets(replace(grid, rows=grid.rows[at + 1 :]), header)
    return _read_table(grid, at, wanted)


def _best_grid(path: Path) -> Grid:
    """The way of splitting under which most cells are numbers. Lines after # are comments."""
    grids = list(read_grids(path))
    if not read_bytes(path).startswith(b"PK"):
        spaced = [(line, text.split()) for line, text in read_lines(path)]
        grids.sort(key=lambda grid: grid.delimiter == ",")  # commas may be decimal marks
        grids.append(Grid(str(path), spaced, " "))
    grids = [replace(g, rows=[r for r in g.rows if not _COMMENT.match(r[1][0])]) for g in grids]

    def fit(grid: Grid) -> tuple[bool, float]:
        rows = [[cell for cell in cells if cell] for _, cells in grid.rows[:60]]
        split = bool(rows) and len(rows[-1]) > 1
        return split, sum(sum(map(_is_number, row)) / len(row) for row in rows)

    return max(grids, key=fit)


def _read_sets(grid: Grid, header: list[str] | None) -> list[Front]:
    """Rows of numbers alone, in which a blank or comment line ends a run."""
    width = max(len(cells) for _, cells in grid.rows) if grid.rows else len(header or ())
    used = [i for i in range(width) if any(i < len(cells) and cells[i] for _, cells in grid.rows)]
    names = header or [f"f{used.index(i) + 1}" if i in used else "" for i in range(width)]
    table = table_at(replace(grid, rows=[(0, names), *grid.rows]), 0, [n for n in names if n])
    values = np.column_stack([table.numbers(name) for name in table.columns])
    objectives = tuple(map(Objective, header or ()))
    sets = np.split(values, np.flatnonzero(np.diff(table.lines) > 1) + 1)
    return [Front(grid.source, objectives, points) for points in sets]


def _read_table(grid: Grid, at: int, wanted: Sequence[str]) -> list[Front]:
    header = [name for name in grid.rows[at][1] if name]
    run = next((name for name in header if header_key(name) in _RUN_COLUMNS), None)
    names = list(wanted) or _numeric_columns(table_at(grid, at, header), run)
    table = table_at(grid, at, [*names, *([run] if run else [])])
    if not names or (missing := [name for name in names if name not in table]):
        cause = f"missing column {listing(missing)}" if names else "no column holds numbers"
        raise located(grid.source, table.header_line, cause)
    values = np.column_stack([table.numbers(name) for name in names])
    objectives = tuple(map(Objective, names))
    if run is None or not len(table):
        if any(b - a > 1 for a, b in itertools.pairwise(table.lines)):
            warn(f"{grid.source} has gaps but is read as one run; a column run would split it")
        return [Front(grid.source, objectives, values)]
    runs = np.array(table.text(run))
    return [Front(grid.source, objectives, values[runs == each]) for each in dict.fromkeys(runs)]


def _numeric_columns(table: Table, run: str | None) -> list[str]:
    numeric = []
    for name, cells in table.columns.items():
        if name == run or header_key(name) == "id":
            continue
        if 2 * sum(map(_is_number, cells[:100])) >= len(cells[:100]):
            numeric.append(name)
        else:
            warn(f"{table.source}: the column {name} is not numbers, so it is not an objective")
    return numeric
