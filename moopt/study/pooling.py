"""The best of all runs on an instance, kept as a result of its own for a planner to pick from."""

import dataclasses
from pathlib import Path

import numpy as np

from moopt.core.problem import Problem
from moopt.pareto.dominance import front_mask
from moopt.pareto.thinning import spread_subset
from moopt.run.outcome import Outcome
from moopt.run.solutions import Solutions
from moopt.study.measures import Measured

FOUND_BY = "found_by"
_MOST_POINTS = 500
_SEVERAL = "several algorithms"


def pooled_solutions(each: Measured, problem: Problem | None, folder: Path) -> Solutions | None:
    """Without the problem, as in a comparison of fronts, there are values but no solutions."""
    runs = [(run, run.outcome) for run in each.runs if run.outcome and len(run.outcome.f)]
    if not runs:
        return None
    f = np.concatenate([outcome.f for _, outcome in runs])
    sizes = [len(outcome.f) for _, outcome in runs]
    owner = np.repeat(np.arange(len(runs)), sizes)
    place = np.arange(len(f)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    finders: dict[bytes, set[str]] = {}
    for row in np.flatnonzero(front_mask(f, keep_equal=True)):
        finders.setdefault((f[row] + 0.0).tobytes(), set()).add(runs[owner[row]][0].algorithm)
    rows = np.flatnonzero(front_mask(f))
    rows = rows[spread_subset(f[rows], _MOST_POINTS)]
    rows = rows[np.lexsort(f[rows].T[::-1])]
    names = [finders[(f[row] + 0.0).tobytes()] for row in rows]
    details = [{FOUND_BY: min(found) if len(found) == 1 else _SEVERAL} for found in names]

    first = runs[0][1]
    x = np.empty((len(rows), problem.space.width if problem else 0), first.least_violating.dtype)
    for number in np.unique(owner[rows]) if problem else ():
        own = owner[rows] == number
        x[own] = Outcome.read(folder / runs[number][0].file).x[place[rows[own]]]
    outputs = [outcome.record.get("details") for _, outcome in runs]
    record = first.record | {
        "details": [
            dict(own[place[r]]) for r in rows if all(outputs) and (own := outputs[owner[r]])
        ],
        "has_log": False,
        "algorithm": {"name": "the best of all runs"},
        "seed": None,
        "identity": "",
        "points": len(rows),
        "stop_reason": "pooled",
        **{key: sum(o.record.get(key, 0) for _, o in runs) for key in ("evaluations", "seconds")},
    }
    described = Solutions(Outcome(record, x, f[rows], [], x[:0]), problem)
    if problem is None:
        outcome = dataclasses.replace(described.outcome, record=record | {"details": details})
        return Solutions(outcome)
    for row, finder in zip(described.description["details"], details, strict=True):
        row.update(finder)
    return described
