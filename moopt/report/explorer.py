"""The data behind the page's explorer, and the picture of one solution."""

import contextlib
from collections.abc import Mapping
from pathlib import Path

from moopt.core.options import plain
from moopt.core.problem import Problem
from moopt.drawing.style import Look, looks, new_figure
from moopt.report.blocks import Explorer, Picture, picture
from moopt.run.solutions import Solutions

_MOST_EMBEDDED_BYTES = 30_000_000
_MOST_GROUPS = 13
_OTHERS = "#888888"


def groups_of(solutions: Solutions, column: str) -> dict[str, list[int]]:
    """The rows of the front by their value in a detail column; nothing if that says little."""
    header, rows = solutions.table
    groups: dict[str, list[int]] = {}
    for number, row in enumerate(rows if column in header else ()):
        groups.setdefault(str(row[header.index(column)]), []).append(number)
    return dict(sorted(groups.items())) if len(groups) <= _MOST_GROUPS else {}


def explorer(
    solutions: Solutions, colour_by: str, known: Mapping[str, Look] | None = None, folder: str = ""
) -> Explorer:
    """`folder` is where the result lies, seen from the page."""
    header, rows = solutions.table
    groups = groups_of(solutions, colour_by)
    styles = known or looks(groups or [""])
    suffix = solutions.description.get("solution_suffix")
    files = [solutions.texts[solutions.file_name(row[0])] for row in rows] if suffix else []
    data = {
        "columns": header,
        "labels": [objective.label for objective in solutions.outcome.objectives],
        "rows": rows,
        "knee": solutions.pick(),
        "group_column": header.index(colour_by) if groups else None,
        "groups": [
            {"name": name, "colour": styles[name].colour if name in styles else _OTHERS}
            for name in groups or [""]
        ],
        "suffix": suffix,
        "files": files if sum(map(len, files)) <= _MOST_EMBEDDED_BYTES else None,
        "folder": f"{folder}solutions/",
    }
    return Explorer(plain(data))


def solution_picture(
    solutions: Solutions, problem: Problem | None, name: str, folder: Path
) -> list[Picture]:
    """Of the best balance, or else of the least violating. Without the problem, the stored one."""
    outcome = solutions.outcome
    if len(outcome.x):
        row = solutions.pick()
        x, caption = outcome.x[row], f"Solution {row + 1}, the best balance."
    elif len(outcome.least_violating):
        x, caption = outcome.least_violating[0], "The least violating solution."
    else:
        return []
    if problem and problem.offers("draw"):
        problem.draw(x, figure := new_figure())
        return [picture(name, caption, figure)]
    with contextlib.suppress(OSError):
        names = [f"figures/{name}.{kind}" for kind in ("png", "pdf")]
        return [Picture(name, caption, {file: (folder / file).read_bytes() for file in names})]
    return []
