"""What other tools put around their fronts: indices, variables, commented names, failed trials."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moopt.core.errors import counted, listing, located, warn
from moopt.files.cells import Grid, Row
from moopt.files.numbers import is_number, parse_number

_MOEA_COUNT = re.compile(r"#\s*(?:NumberOf)?(Variables|Objectives|Constraints)\s*=\s*(\d{1,6})\s*")
_MOEA_DIRECTION = re.compile(r"#\s*Objective\.(\d+)\.Definition\s*=\s*\S*?(Min|Max)imize")


def moea_objectives(grid: Grid, comments: Sequence[Row]) -> tuple[Grid, tuple[int, ...]] | None:
    """A MOEA Framework file's objectives alone, and the places of the maximised ones."""
    texts = [" ".join(cells) for _, cells in comments]
    counts = {match[1]: int(match[2]) for text in texts if (match := _MOEA_COUNT.fullmatch(text))}
    if "Objectives" not in counts:
        return None
    first, count = counts.get("Variables", 0), counts["Objectives"]
    rows = []
    for line, cells in grid.rows:
        if len(cells) == count:
            rows.append((line, cells))
        elif len(cells) not in (first + count, first + count + counts.get("Constraints", 0)):
            expected = f"{counted(first, 'variable')} and {counted(count, 'objective')}"
            raise located(grid.source, line, f"found {len(cells)} values, expected {expected}")
        elif any(parse_number(cell) for cell in cells[first + count :]):
            rows.append((line, []))
        else:
            rows.append((line, cells[first : first + count]))
    if broken := [line for line, cells in rows if not cells]:
        warn(f"{grid.source}, line {listing(broken, 6)}: left out, for a broken constraint")
    directions = filter(None, map(_MOEA_DIRECTION.match, texts))
    maximized = tuple(int(match[1]) - 1 for match in directions if match[2] == "Max")
    # A line that is left out must not end its run.
    shifts = np.cumsum([not cells for _, cells in rows]).tolist()
    kept = [
        (line - shift, cells) for (line, cells), shift in zip(rows, shifts, strict=True) if cells
    ]
    return replace(grid, rows=kept), maximized


def names_in_comment(grid: Grid, comments: Sequence[Row]) -> list[str]:
    """The header that numpy's savetxt writes: a comment just above, with a word for each column."""
    line, first = grid.rows[0]
    above = " ".join(cell for at, cells in comments if at == line - 1 for cell in cells)
    words = re.findall(r"[^\s,;]+", above.lstrip("#/"))
    fitting = len(set(words)) == len(words) == len(first) and not any(map(is_number, words))
    return words if fitting else []


def without_numbered_header(grid: Grid) -> Grid:
    """pandas heads unnamed columns 0, 1, ..., which could also be a point."""
    (line, first), rest = grid.rows[0], grid.rows[1:]
    indexed = first[0] == ""
    if first[indexed:] != [str(n) for n in range(len(first) - indexed)] or len(first) < 2:
        return grid
    if indexed:
        return replace(grid, rows=[(at, cells[1:]) for at, cells in rest])
    body = [cells for _, cells in rest if len(cells) == len(first)]
    points = np.array([[parse_number(cell) for cell in cells] for cells in body], dtype=float)
    gaps = points.reshape(-1, len(first)) - np.arange(len(first))
    text = (grid.delimiter or ",").join(first)
    if ((gaps >= 0).all(axis=1) | (gaps <= 0).all(axis=1)).any():
        warn(f"{grid.source}, line {line}: {text} is read as a header, not as a point")
        return replace(grid, rows=rest)
    if body and grid.delimiter == "," and not any(c.isdecimal() for cells in body for c in cells):
        cause = "remove it if it is a header, or write 0.0 if it is a point"
        raise located(grid.source, line, f"{text} could be a header or a point; {cause}")
    if body:
        warn(f"{grid.source}, line {line}: {text} is read as a point; if it is a header, remove it")
    return grid


def without_row_names(grid: Grid, at: int) -> Grid:
    """R writes no header above its row names, and pandas reads one back as Unnamed: 0."""
    header, body = grid.rows[at][1], grid.rows[at + 1 :]
    short = bool(body) and all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body)
    if short and len({cells[0] for _, cells in body}) == len(body) and grid.delimiter != ",":
        return replace(grid, rows=[*grid.rows[: at + 1], *((n, cells[1:]) for n, cells in body)])
    if header[0] in ("Unnamed: 0", "index"):
        return replace(grid, rows=[*grid.rows[:at], *((n, c[1:]) for n, c in grid.rows[at:])])
    return grid


def optuna_trials(grid: Grid, at: int) -> tuple[Grid, list[str]]:
    """The completed trials and the columns of their values; for any other table, no columns."""
    header, body = grid.rows[at][1], grid.rows[at + 1 :]
    values = [name for name in header if name.startswith("values_") or name == "value"]
    if not values or not {"number", "state"} & set(header):
        return grid, []
    if "state" in header:
        place = header.index("state")
        done = [row for row in body if "".join(row[1][place : place + 1]).endswith("COMPLETE")]
        if len(done) < len(body):
            warn(f"{grid.source}: left out {counted(len(body) - len(done), 'unfinished trial')}")
        body = done
    return replace(grid, rows=[*grid.rows[: at + 1], *body]), values
