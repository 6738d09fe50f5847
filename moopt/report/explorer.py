"""The data behind the page's explorer, and the picture of one solution."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from moopt.core.objectives import PENALTY, Objective
from moopt.core.options import plain
from moopt.core.problem import Problem
from moopt.drawing.style import Look, looks, new_figure
from moopt.report.blocks import Explorer, Picture, picture
from moopt.report.front_figures import groups_of
from moopt.report.plans import packed_plans
from moopt.run.solutions import Solutions

_MOST_SPOKEN = 8
_OTHERS = "#888888"


def explorer(
    solutions: Solutions,
    problem: Problem | None,
    colour_by: str,
    known: Mapping[str, Look] | None = None,
    folder: str = "",
    share: float = 1.0,
) -> Explorer:
    """`folder` is where the result lies, seen from the page, and `share` its part of the page."""
    header, rows = solutions.table
    groups = groups_of(solutions, colour_by)
    styles = known or looks(groups or [""])
    suffix = solutions.description.get("solution_suffix")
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
        "folder": folder,
        "maximize": [objective.maximize for objective in solutions.outcome.objectives],
        "words": _words(solutions),
        "present": solutions.description.get("present"),
    }
    return Explorer(plain(data) | {"pack": suffix and packed_plans(solutions, problem, share)})


def _words(solutions: Solutions) -> list[dict[str, Any]]:
    """How the page words a change in a count or objective: 3 more banks, 12 kW less loss."""
    header, objectives = solutions.table[0], solutions.outcome.objectives
    counts = [
        {"column": column, "noun": name.removesuffix("_count").replace("_", " "), "counted": True}
        for column, name in enumerate(header)
        if name.endswith("_count") and column > len(objectives)
    ]
    amounts = [
        {"column": column, "noun": noun(objective), "unit": spoken_unit(objective)}
        for column, objective in enumerate(objectives[:_MOST_SPOKEN], start=1)
    ]
    return counts + amounts


def noun(objective: Objective) -> str:
    words = objective.name.removesuffix(f"_{objective.unit.lower()}").replace("_", " ")
    return f"{words} penalty" if objective.unit == PENALTY else words


def spoken_unit(objective: Objective) -> str:
    return "" if objective.unit == PENALTY else objective.unit


def solution_picture(
    solutions: Solutions, problem: Problem | None, name: str, folder: Path | None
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
    if folder is None:
        return []
    with contextlib.suppress(OSError):
        names = [f"figures/{name}.{kind}" for kind in ("png", "pdf")]
        return [Picture(name, caption, {file: (folder / file).read_bytes() for file in names})]
    return []
