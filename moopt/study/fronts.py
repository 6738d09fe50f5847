"""Fronts that other tools wrote: tables, folders of them, and sets between blank lines."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, located, quoted, warn
from moopt.core.objectives import Objective
from moopt.files.archives import read_record
from moopt.files.cells import Grid, Row
from moopt.files.columns import Table
from moopt.files.grids import read_grids
from moopt.files.headers import header_key, units_row
from moopt.files.numbers import is_number
from moopt.files.tables import table_at
from moopt.files.text import read_bytes, read_lines
from moopt.study import dialects

_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")  # not a spreadsheet's error value
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_GROUPS = {"run": ("run", "seed", "set"), "algorithm": ("algorithm",), "instance": ("instance",)}
_NOT_FRONTS = (".md", ".json", ".html", ".png", ".pdf", ".svg", ".npz", ".py", ".toml", ".log")


@dataclass(frozen=True)
class Front:
    """One run's points in natural values. `objectives` is empty where the file names none."""

    source: str
    objectives: tuple[Objective, ...]
    values: Array
    loosely_named: bool = False
    """The names come from a comment, which may mean something else."""
    maximized: tuple[int, ...] = ()
    algorithm: str = ""
    instance: str = ""
    revision: tuple[int, ...] = ()


def read_fronts(path: Path, wanted: Sequence[str] = ()) -> list[Front]:
    """`wanted` names the objectives, for tables that have other numeric columns too."""
    if (path / "run.json").is_file():
        return read_fronts(path / "front.csv", wanted)
    if path.is_dir():
        inside = [p for p in sorted(path.iterdir(), key=_natural_order) if _may_hold_fronts(p)]
        if not inside:
            raise InputError(f"{path}: the folder holds no fronts")
        if scores := [each for each in inside if each.name.startswith("FUN")]:  # from jMetal
            if others := [each.name for each in inside if each not in scores]:
                warn(f"{path}: read the FUN files; not used: {listing(others, 4)}")
            inside = scores
        return [front for each in inside for front in read_fronts(each, wanted)]
    ours = path.name == "front.csv" and path.with_name("run.json").is_file()
    record = read_record(path.with_name("run.json")) if ours else {}
    stated = tuple(Objective(**entry) for entry in record.get("objectives", ()))
    revision = tuple(record.get("revision", {"algorithm": 1, "model": 1}).values())
    return [
        replace(front, objectives=(not wanted and stated) or front.objectives, revision=revision)
        for front in _read_file(path, wanted or [objective.name for objective in stated])
    ]


def read_known_front(path: Path, objectives: Sequence[Objective]) -> Array:
    names = [objective.name for objective in objectives]
    return np.concatenate([aligned(front, names) for front in read_fronts(path, names)])


def aligned(front: Front, names: Sequence[str]) -> Array:
    """The values in the order of `names`: by header where there is one, else by position."""
    own = [header_key(objective.name) for objective in front.objectives]
    keys = [header_key(name) for name in names]
    unnamed = not own or (front.loosely_named and sorted(own) != sorted(keys))
    if unnamed and (front.values.shape[1] == len(names) or not len(front.values)):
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
    return special or is_number(cell)


def _read_file(path: Path, wanted: Sequence[str]) -> list[Front]:
    grid, comments = _best_grid(path)
    if not grid.rows:
        raise InputError(f"{path}: the file is empty; expected a front")
    if framework := dialects.moea_objectives(grid, comments):
        grid, maximized = framework
        return [replace(front, maximized=maximized) for front in _read_sets(grid, [], ())]
    grid = dialects.without_numbered_header(grid)
    if not grid.rows:
        raise InputError(f"{path}: there are no rows below the header")
    numeric = [sum(map(_is_number, cells)) for _, cells in grid.rows[:120]]
    first = next((at for at, count in enumerate(numeric) if count == max(numeric) > 0), None)
    while first and numeric[first - 1] and len(grid.rows[first - 1][1]) >= len(grid.rows[first][1]):
        first -= 1  # a row with a bad cell is still a row
    if first is None and len(grid.rows) > 1:
        raise located(path, grid.rows[1][0], "expected rows of numbers")
    at = first - 1 if first else 0
    if at and first and units_row(*(cells for _, cells in grid.rows[at - 1 : at + 2])):
        at -= 1
    elif first != 0 and (grid.delimiter != " " or len(grid.rows[at][1]) > 1):
        grid = dialects.without_row_names(grid, at)
    header = grid.rows[at][1]
    widest = 0 if first is None else sum(map(_is_number, grid.rows[first][1]))
    if first == 0 or sum(map(bool, header)) < widest - (header[0] == ""):
        grid = replace(grid, rows=grid.rows[first:])
        names = dialects.names_in_comment(grid, comments)
        return [replace(front, loosely_named=True) for front in _read_sets(grid, names, wanted)]
    if at and sum(map(bool, grid.rows[at - 1][1])) >= len(header) > 1 and grid.delimiter != " ":
        raise located(
            path, grid.rows[at][0], "expected one header row above the numbers, found two"
        )
    return _read_table(grid, at, wanted)


def _best_grid(path: Path) -> tuple[Grid, list[Row]]:
    """The way of splitting under which most cells are numbers, and apart from it the comments."""
    grids = list(read_grids(path))
    if not read_bytes(path).startswith(b"PK"):
        spaced = [(n, [a or b for a, b in _WORD.findall(text)]) for n, text in read_lines(path)]
        grids.sort(key=lambda grid: grid.delimiter == ",")  # commas may be decimal marks
        grids.append(Grid(str(path), spaced, " "))

    def fit(grid: Grid) -> tuple[bool, float]:
        data = (cells for _, cells in grid.rows if not _COMMENT.match(cells[0]))
        rows = [[cell for cell in cells if cell] for cells in itertools.islice(data, 120)]
        split = bool(rows) and len(rows[-1]) > 1
        return split, sum(sum(map(_is_number, row)) / (len(row) or 1) for row in rows)

    best = max(grids, key=fit)
    if unread := [quoted(g.sheet) for g in grids if g.sheet and g.rows and g is not best]:
        warn(f"{path}: read the sheet {quoted(best.sheet)}; not used: {listing(unread)}")
    comments = [row for row in best.rows if _COMMENT.match(row[1][0])]
    return replace(best, rows=[r for r in best.rows if not _COMMENT.match(r[1][0])]), comments


def _read_sets(grid: Grid, header: list[str], wanted: Sequence[str]) -> list[Front]:
    """Rows of numbers alone, in which a blank or comment line ends a run."""
    width = max((len(cells) for _, cells in grid.rows), default=0)
    used = [i for i in range(width) if any(i < len(cells) and cells[i] for _, cells in grid.rows)]
    names = header or [f"f{used.index(i) + 1}" if i in used else "" for i in range(width)]
    present = [name for name in names if name]
    if not present:
        raise InputError(f"{grid.source}: expected rows of numbers")
    chosen = _chosen(present, wanted)
    if any(name not in present for name in chosen):
        if len(wanted) != len(present):
            raise InputError(
                f"{grid.source}: none of its {len(present)} columns is called {listing(wanted)}; "
                "give --objective their positions, counted from 1"
            )
        chosen = present
    table = table_at(replace(grid, rows=[(0, names), *grid.rows]), 0, chosen)
    objectives = tuple(map(Objective, chosen if header else ()))
    return [Front(grid.source, objectives, points) for points in _split_at_gaps(table, chosen)]


def _split_at_gaps(table: Table, names: Sequence[str]) -> list[Array]:
    values = np.column_stack([table.numbers(name) for name in names])
    return np.split(values, np.flatnonzero(np.diff(table.lines) > 1) + 1)


def _chosen(header: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The wanted columns, which a number or f1, f2, ... names by position."""
    known = {f"{f}{n}": name for n, name in enumerate(header, start=1) for f in ("", "f")}
    known |= {header_key(name): name for name in header}
    return [known.get(header_key(name), name) for name in wanted] or list(header)


def _read_table(grid: Grid, at: int, wanted: Sequence[str]) -> list[Front]:
    grid, trial_values = dialects.optuna_trials(grid, at)
    header = [name for name in grid.rows[at][1] if name]
    groups = {
        role: name
        for role, keys in _GROUPS.items()
        for name in reversed(header)
        if header_key(name) in keys
    }
    names = _chosen(header, wanted) if wanted else trial_values
    names = names or _numeric_columns(table_at(grid, at, header))
    table = table_at(grid, at, [*names, *groups.values()])
    if not names or (missing := [name for name in names if name not in table]):
        cause = f"missing column {listing(missing)}" if names else "no column holds numbers"
        raise located(grid.source, table.header_line, cause)
    sets, objectives = _split_at_gaps(table, names), tuple(map(Objective, names))
    if grid.delimiter == " " and not groups:
        return [Front(grid.source, objectives, points) for points in sets]
    if len(sets) > 1 and "run" not in groups and not trial_values:
        warn(f"{grid.source} has gaps but is read as one run; a column run would split it")
    keys = zip(
        *(
            table.text(groups.get(role, ""), empty=None if role in groups else "")
            for role in _GROUPS
        ),
        strict=True,
    )
    rows: dict[tuple[str, ...], list[int]] = {} if len(table) else {("", "", ""): []}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    values = np.concatenate(sets)
    return [
        Front(grid.source, objectives, values[own], algorithm=algorithm, instance=instance)
        for (_, algorithm, instance), own in rows.items()
    ]


def _numeric_columns(table: Table) -> list[str]:
    numeric = []
    for name, cells in table.columns.items():
        if header_key(name) in ("id", *itertools.chain(*_GROUPS.values())):
            continue
        if 2 * sum(map(_is_number, cells[:100])) >= len(cells[:100]):
            numeric.append(name)
        else:
            warn(f"{table.source}: the column {name} is not numbers, so it is not an objective")
    return numeric
