"""Efficient plans for peak and per-period emissions: the cheapest under well-chosen caps."""

import functools
import math

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.caps import LEEWAY, can_meet, least_level, lowered
from moopt.problems.lot_sizing.curves import cheapest_by_curves
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.hull import Hull
from moopt.problems.lot_sizing.milp import Milp
from moopt.problems.lot_sizing.polynomial import cheapest_in_class
from moopt.solvers.linear import Solution, Status

ALL = slice(None)
_HAIR = 1e-7


class UnsolvedError(Exception):
    """The run ended first, or no method that is allowed could cope."""


class CapSolver:
    """Solves under any caps that can be met. A search makes do with the one general method."""

    def __init__(self, evaluator: Evaluator, encoding: Encoding, proving: bool) -> None:
        self.evaluator, self.encoding, self._proving = evaluator, encoding, proving
        self.methods: set[str] = set()

    def solve(self, cap: Array, rates: Array) -> Array:
        """The row with the least sum under these rates."""
        encoding = self.encoding
        if self.evaluator.done:
            raise UnsolvedError
        if self._proving and (known := cheapest_in_class(encoding.horizon, rates, cap)):
            self.methods.add(f"section {known[0]}")
            return encoding.rows(*known[1])
        if plan := cheapest_by_curves(encoding.horizon, rates, cap):
            self.methods.add("dynamic programming")
            return encoding.rows(*plan)
        if self._proving:
            self.methods.add("MILP")
            milp = Milp(self.evaluator, encoding, cap)
            milp.program.set_costs(milp.vector(rates))
            solution = milp.program.solve()
            if solution.status == "optimal" and solution.x is not None:
                return milp.to_row(solution.x)
            if solution.status == "stopped":
                self.evaluator.stop("seconds")
        raise UnsolvedError

    def hull(self, cap: Array) -> Hull:
        return Hull(self.encoding, functools.partial(self.solve, cap))

    def lowest_within(
        self, cap: Array, periods: Array | slice, least: float, row: Array, budget: float
    ) -> tuple[float, Array]:
        """The lowest cap on some periods that `budget` pays for, and a plan; `row` is within it.

        It lies from `least` up. Trying just below a plan's own level often ends the search at once.
        """
        cost = self.encoding.horizon.cost
        low, high, just_below = least, self._level(row, periods), True
        while high - low > _HAIR / 100 * high:
            level = max(high * (1 - _HAIR), low) if just_below else (low + high) / 2
            found = self.solve(lowered(cap, periods, level), cost)
            if self.encoding.totals(found)[0] <= budget * (1 + 1e-12):
                row, high = found, min(self._level(found, periods), level)
            elif just_below:
                break
            else:
                low = level
            just_below = not just_below
        return high, row

    def _level(self, row: Array, periods: Array | slice) -> float:
        return float(self.encoding.ledger(row[None]).emissions[0, periods].max())


class PeakSolver:
    """Cost and peak emissions, as a sweep's `Solver`."""

    steps, units, sharp = np.zeros(2), np.full(2, 1e-9), True

    def __init__(self, solver: CapSolver) -> None:
        self._solver, self._horizon = solver, solver.encoding.horizon
        self._least = least_level(self._horizon, self._horizon.cap)

    def minimise(self, objective: int, limits: Array, start: Array | None) -> Solution:
        try:
            row = self._cheapest(limits[1]) if objective == 0 else self._flattest(limits[0], start)
        except UnsolvedError:
            status: Status = "stopped" if self._solver.evaluator.done else "failed"
            return Solution(status)
        values = self.values(row)
        if (values > limits * (1 + 1e-10)).any():
            return Solution("infeasible", row)
        return Solution("optimal", row, values[objective], values[objective])

    def _cheapest(self, peak: float) -> Array:
        cap = lowered(self._horizon.cap, ALL, max(peak, self._least))
        return self._solver.solve(cap, self._horizon.cost)

    def _flattest(self, budget: float, start: Array | None) -> Array:
        assert start is not None
        if self.values(self._flattest_of_all)[0] <= budget * LEEWAY:
            return self._flattest_of_all
        return self._solver.lowest_within(self._horizon.cap, ALL, self._least, start, budget)[1]

    @functools.cached_property
    def _flattest_of_all(self) -> Array:
        return self._cheapest(self._least)

    def values(self, x: Array) -> Array:
        return self._solver.encoding.ledger(x[None]).totals[0, [0, 2]]

    def to_row(self, x: Array) -> Array:
        return x


def period_caps(evaluator: Evaluator, encoding: Encoding) -> Array:
    """The horizon's caps together with the bounds on each period's objective."""
    return np.minimum(encoding.horizon.cap, evaluator.limits()[1][1:])


def sample_periods(solver: CapSolver, points: int, rng: Rng) -> bool:
    """Archive efficient plans for per-period emissions: each objective's best, then random ones.

    A plan with the least sum under caps and positive weights is efficient. Says whether those
    archived are all that there are.
    """
    evaluator, encoding = solver.evaluator, solver.encoding
    horizon, cap = encoding.horizon, period_caps(evaluator, encoding)
    if cap.min() < 0 or not can_meet(horizon, cap, horizon.dust):
        evaluator.evaluate(solver.hull(horizon.cap).end(1).row[None])
        return True
    budget, cheapest = evaluator.limits()[1][0], solver.hull(cap).end(0)
    if not evaluator.evaluate(cheapest.row[None]).violation.sum() <= 0:
        return cheapest.cost > budget
    for t in range(encoding.count):
        if len(evaluator.archive()) >= points:
            return False
        period = np.array([t])
        level = least_level(horizon, cap, period)
        if budget < math.inf:
            level = solver.lowest_within(cap, period, level, cheapest.row, budget)[0]
        evaluator.evaluate(solver.hull(lowered(cap, period, level)).end(0).row[None])
    if len(evaluator.archive()) == 1:
        return True
    least, most = least_level(horizon, cap), encoding.ledger(cheapest.row[None]).totals[0, 2]
    exchange = (cheapest.cost or 1.0) / (cheapest.emissions or 1.0)
    for _ in range(4):  # repeats leave the archive short, so it is topped up a few times
        for _ in range(points - len(evaluator.archive())):
            ceilings = least + max(most - least, 0) * rng.random() * 2 * rng.random(len(cap))
            weights = exchange * rng.lognormal(-1, 1.5) * rng.lognormal(0, 1, len(cap))
            rates = horizon.cost + weights * horizon.emission
            evaluator.evaluate(solver.solve(np.minimum(cap, ceilings), rates)[None])
    return False
