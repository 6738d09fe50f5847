"""`exact`: choosing the method that fits a horizon, and saying what it proved."""

import dataclasses
import itertools
import math
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof
from moopt.pareto.thinning import spread_subset
from moopt.problems.lot_sizing.band import TooManyPlansError
from moopt.problems.lot_sizing.capped import (
    CapSolver,
    PeakSolver,
    UnsolvedError,
    period_caps,
    sample_periods,
)
from moopt.problems.lot_sizing.caps import LEEWAY, check_caps, least_level, shortfall
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.hull import Span
from moopt.problems.lot_sizing.milp import Milp
from moopt.problems.lot_sizing.polynomial import cheapest_by_count, counting_section
from moopt.problems.lot_sizing.two_phase import two_phase
from moopt.solvers.epsilon import Goal, epsilon_front
from moopt.solvers.sweep import WHOLE_FRONT, Known, Sweep, sampled_at

_RESOLUTION = 1e-3
_PATIENCE_SECONDS = 15.0
_MOST_CELLS = 1_000_000
_CORNERS = _PERIOD_SAMPLE = 200
_CHEAPEST = "This plan is proved efficient, and the cheapest within the bounds."
_STOPPED = "Stopped before the front was proved."


def prove(evaluator: Evaluator, encoding: Encoding, points: int | None) -> Proof:
    check_caps(encoding.horizon)
    evaluator.note_uncounted_work()
    floors = under_floors(evaluator)
    solver = CapSolver(evaluator, encoding, proving=True)
    method = {"total": _total, "peak": _peak, "per-period": _per_period}[encoding.measure]
    try:
        proof = method(solver, None if floors else points)
    except UnsolvedError:
        proof = Proof(False, False, _STOPPED)
    if floors:
        proof = floors
    elif proof.complete and not len(evaluator.archive()):
        proof = Proof(True, True, f"No plan is within the bounds{_cause(evaluator, encoding)}.")
    figures = {"method": ", ".join(sorted(solver.methods)), **proof.figures}
    return dataclasses.replace(proof, figures=figures)


def under_floors(evaluator: Evaluator) -> Proof | None:
    for floor in (bound for bound in evaluator.bounds if not bound.upper and bound.value > 0):
        waste = "plans that reach it by wasting cost or emissions are not sought"
        return Proof(False, False, f"Nothing is proved under the bound {floor}: {waste}.")
    return None


def _total(solver: CapSolver, points: int | None) -> Proof:
    evaluator, encoding = solver.evaluator, solver.encoding
    if encoding.horizon.capped:
        return _total_under_caps(solver, points)
    if section := counting_section(encoding.horizon):
        solver.methods.add(f"section {section}")
        return _by_count(evaluator, encoding, points)
    try:
        solver.methods.add("label-setting")
        return _by_labels(evaluator, encoding, points)
    except TooManyPlansError:
        # Both ends are archived before any other plan.
        front = evaluator.archive()
        rows = list(front.x[front.f[:, 0].argsort()])
        first, last = rows[0] if rows else None, rows[-1] if len(rows) > 1 else None
        return _by_milp(solver, points, Known(first, last, rows[1:-1]))


def _total_under_caps(solver: CapSolver, points: int | None) -> Proof:
    """The convex hull needs no MILP, which is left to find what lies between and on the bounds."""
    evaluator, encoding = solver.evaluator, solver.encoding
    hull, limits = solver.hull(encoding.horizon.cap), evaluator.limits()[1]
    ends = Span(hull.end(0), hull.end(1))
    too_dirty = ends.clean.emissions > limits[1] * LEEWAY
    if too_dirty or ends.cheap.cost > limits[0] * LEEWAY or not ends.open:
        evaluator.evaluate((ends.clean if too_dirty else ends.cheap).row[None])
        return Proof(True, True, WHOLE_FRONT)
    first, last = (plan.row if plan.within(limits) else None for plan in (ends.cheap, ends.clean))
    if points == 1 and first is not None:
        evaluator.evaluate(first[None])
        return Proof(True, False, _CHEAPEST)
    others = []
    for plan in itertools.islice(hull.corners(ends, limits), 2, max(points or _CORNERS, 2)):
        others += [plan.row] * plan.within(limits)
        if not evaluator.seconds_left:
            break
    start = ends.cheap
    if first is None:
        start = hull.edge_at(ends, lambda plan: plan.emissions > limits[1] * LEEWAY).clean
    proof = _by_milp(solver, points, Known(first, last, others), start.row)
    if not evaluator.evaluations:
        evaluator.evaluate(start.row[None])
    return proof


def _by_count(evaluator: Evaluator, encoding: Encoding, points: int | None) -> Proof:
    for setups in cheapest_by_count(encoding.horizon):
        if evaluator.done:
            return Proof(False, False, _STOPPED)
        evaluator.evaluate(encoding.rows(setups[None]))
    if points == 1 and len(evaluator.archive()) > 1:
        return Proof(True, False, _CHEAPEST)
    return Proof(True, True, WHOLE_FRONT)


def _by_labels(evaluator: Evaluator, encoding: Encoding, points: int | None) -> Proof:
    resolution = min(0.25 / points, 0.05) if points else _RESOLUTION
    most = _MOST_CELLS // encoding.count
    coverage = two_phase(evaluator, encoding, resolution, most, points == 1)
    if coverage.resolution is None:
        return Proof(True, False, _CHEAPEST)
    if coverage.resolution == 0:
        return Proof(True, True, WHOLE_FRONT)
    front, resolution = evaluator.archive().f, coverage.resolution
    if points and len(front) > points:
        # Only a spread of them is given, and so its gaps are what counts.
        kept = np.unique(front[spread_subset(front, points)], axis=0)
        resolution = float((np.abs(np.diff(kept, axis=0)) / np.ptp(kept, axis=0)).min(axis=1).max())
    pieces = " Plans that split a demand form continuous pieces." if coverage.continuous else ""
    statement = f"Every point is proved efficient.{pieces} {sampled_at(resolution)}"
    return Proof(True, False, statement, {"resolution": resolution})


def _by_milp(
    solver: CapSolver, points: int | None, rows: Known, start: Array | None = None
) -> Proof:
    evaluator, horizon = solver.evaluator, solver.encoding.horizon
    solver.methods.add("MILP")
    milp = Milp(evaluator, solver.encoding, horizon.cap)
    first, last, start = (
        row if row is None else milp.to_columns(row) for row in (rows.first, rows.last, start)
    )
    return epsilon_front(
        evaluator,
        milp.program,
        [Goal(milp.vector(horizon.cost)), Goal(milp.vector(horizon.emission))],
        milp.to_row,
        points,
        start=start,
        known=Known(first, last, [milp.to_columns(row) for row in rows.others]),
        **milp_effort(evaluator, points),
    )


def milp_effort(evaluator: Evaluator, points: int | None) -> dict[str, Any]:
    resolution = _RESOLUTION if points or evaluator.budget.seconds else 10 * _RESOLUTION
    return {"resolution": resolution, "patience": _patience(evaluator, points)}


def _patience(evaluator: Evaluator, points: int | None) -> float:
    """A user who sets no limit gets a coarser front rather than a long wait."""
    return math.inf if points or evaluator.budget.seconds else _PATIENCE_SECONDS


def _peak(solver: CapSolver, points: int | None) -> Proof:
    sweep = Sweep(solver.evaluator, PeakSolver(solver))
    resolution = min(_RESOLUTION, 0.25 / (points or 1))
    sweep.run(points, resolution, patience=_patience(solver.evaluator, points))
    return sweep.proof()


def _per_period(solver: CapSolver, points: int | None) -> Proof:
    wanted = points or solver.encoding.count + _PERIOD_SAMPLE
    if sample_periods(solver, wanted, np.random.default_rng(0)):
        return Proof(True, True, WHOLE_FRONT)
    sample = (
        "Every point is proved efficient. They are each objective's best and then a random "
        "sample, with no bound on how far other efficient plans are from them."
    )
    return Proof(True, False, _CHEAPEST if points == 1 else sample)


def _cause(evaluator: Evaluator, encoding: Encoding) -> str:
    """Why no plan is within the bounds, given the one that comes nearest."""
    horizon, limits = encoding.horizon, evaluator.limits()[1]
    if encoding.measure == "per-period" and limits[1:].min() < 0:
        return ": emissions are never negative"
    if encoding.measure == "per-period":
        if cause := shortfall(horizon, period_caps(evaluator, encoding)):
            return f": {cause}"
    elif encoding.measure == "peak" and (least := least_level(horizon, horizon.cap)) > limits[1]:
        return f": the least peak of any plan is {least:,.10g}"
    if not len(nearest := evaluator.least_violating.f):
        return ""
    if encoding.measure == "total" and limits[0] == math.inf:
        return f": the least that any plan emits is {nearest[0, 1]:,.10g}"
    return ""
