"""The front of a MILP with any number of objectives, by closing the regions that may hold more.

Whatever no known point dominates lies below one of a few corners: the local upper bounds of
Klamroth, Lacour and Vanderpooten (2015). A solve minimises one objective under limits on the
others, so it gives a point and also an empty region. A corner is closed once such a region
covers it. All values here are minimised.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof
from moopt.pareto.dominance import front_mask
from moopt.solvers.epsilon import GoalSolver
from moopt.solvers.linear import Solution
from moopt.solvers.rounding import rounded
from moopt.solvers.sweep import TOLERANCE, WHOLE_FRONT, sampled_at

_FAR = 1e100  # infinity, but a difference of two is 0
_MOST_TIE_STEPS = 1e5
_FREE_MISSES = 8
_MANY_CORNERS = 20_000


class Regions:
    """Archives efficient solutions within the run's bounds: the ends, then the largest regions.

    `worst` bounds each objective from above, where it can. With `nodes`, a solve that reaches so
    many is taken at its word, and nothing is proved.
    """

    def __init__(
        self, evaluator: Evaluator, solver: GoalSolver, worst: Array, nodes: int | None = None
    ) -> None:
        self._evaluator, self._solver, self._nodes = evaluator, solver, nodes
        self._steps, count = solver.steps, len(solver.steps)
        self._highest, self._worst = np.minimum(evaluator.limits()[1], _FAR), worst
        # If only one objective is continuous, minimising that one leaves a finite front.
        self._free = int(np.argmin(self._steps > 0))
        self._limited = np.arange(count) != self._free
        self.finite = bool(self._steps[self._limited].all())
        self._columns: list[Array] = []
        self._points, self._empty = np.empty((0, count)), np.empty((0, count))
        self._corners, self._missed = np.full((1, count), _FAR), np.zeros(1, bool)
        self._depths = np.array([math.inf])
        """How far below each corner nothing is known, as a share of the ranges."""
        self._ideal, self._ranges = np.full(count, -_FAR), solver.units
        self._balance = _FREE_MISSES
        self.solves = 0
        self._exact = self._faithful = True
        self._trouble = ""

    def run(self, points: float, resolution: float, enough: Callable[[], bool]) -> None:
        """Past the ends, `enough` stops it. A front that is not finite is left at `resolution`."""
        for objective in range(len(self._steps)):
            if len(self._points) >= points or not self._end(objective):
                return
        spans = np.ptp(self._points, axis=0)
        self._ranges = np.maximum(spans, np.maximum(self._steps, self._noise(self._ideal)))
        self._depths = self._depth(self._corners, self._empty)
        finest = 0.0 if self.finite else resolution
        while self._depths.max(initial=0) > finest * (1 + 1e-6) and len(self._points) < points:
            if enough() or not self._probe(int(self._depths.argmax()), finest):
                return

    @property
    def proved(self) -> bool:
        """Whether every solve so far ended in a solution that is efficient."""
        return self._exact and self._faithful and not self._trouble

    @property
    def crowded(self) -> bool:
        """With many objectives the corners multiply, until they cost more than the solves."""
        return len(self._depths) > _MANY_CORNERS

    def _end(self, objective: int) -> bool:
        weights = np.eye(len(self._steps))[objective]
        found = self._solve(weights, self._highest, needed=True)
        if found.status in ("infeasible", "unbounded"):
            # HiGHS may not tell the two apart.
            if self._points.size or self._solve(0 * weights, self._highest, True).x is not None:
                name = self._evaluator.objectives[objective].name
                raise InputError(
                    f"{name} can be improved without end, so the front has no end either; "
                    "bound the variables, add a constraint, or bound it with where="
                )
            self._trouble = "" if self._evaluator.done else "infeasible"
        if found.x is None:
            return False
        self._ideal[objective] = best = self._solver.values(found.x)[objective]
        self._close(objective, best, self._highest)
        return self._keep(self._settled(objective, found.x, self._highest))

    def _probe(self, at: int, finest: float) -> bool:
        """Look below a corner: half way down while that finds points, else right below it."""
        corner, free = self._corners[at].copy(), self._free
        halving = self._balance > 0 and not self._missed[at]
        share = max(min(self._depths[at], 1) / 2 if halving else 0, finest)
        drop, stepped = share * self._ranges, self._steps > 0
        drop[stepped] = np.maximum(drop[stepped] // self._steps[stepped], 1) * self._steps[stepped]
        limits = np.minimum(np.where(self._limited, corner - drop, _FAR), self._highest)
        weights = self._tie_breaking(limits)
        found = self._solve(np.eye(len(corner))[free] if weights is None else weights, limits)
        if self._trouble:
            return found.x is not None and self._keep(found.x)
        value = _FAR if found.x is None else self._solver.values(found.x)[free]
        hit = value < corner[free] - self._tie(value)[free]
        self._missed[at] |= not hit
        self._balance += halving * (1 if hit else -3) * self.finite
        self._close(free, value if hit else max(value, corner[free]), limits)
        if found.x is None or not hit:
            return True
        going = self._keep(self._settled(free, found.x, limits) if weights is None else found.x)
        if (self._corners == corner).all(axis=1).any():  # the limits held only by tolerances
            self._faithful &= not self.finite
            self._close(free, corner[free], limits)
        return going

    def _tie_breaking(self, limits: Array) -> Array | None:
        """Weights under which all the other objectives together count less than one step."""
        if not self._steps.all():
            return None
        room = ((np.minimum(limits, self._worst) - self._ideal) / self._steps)[self._limited].sum()
        if room > _MOST_TIE_STEPS:
            return None
        return np.where(self._limited, 1 / (max(room, 0) + 2), 1) / self._steps

    def _settled(self, objective: int, x: Array, limits: Array) -> Array:
        """Of the solutions that tie with an optimum, an efficient one."""
        values, limits = self._solver.values(x), limits.copy()
        weights = (np.arange(len(limits)) != objective) / self._ranges
        for give in (0.0, self._noise(values)[objective] / 100) if weights.any() else ():
            limits[objective] = values[objective] + give
            found = self._solve(weights, limits, start=x)
            if found.x is not None or found.status != "infeasible":  # else rounding cut it off
                return x if found.x is None else found.x
        return x

    def _solve(
        self, weights: Array, limits: Array, needed: bool = False, start: Array | None = None
    ) -> Solution:
        """With `needed`, a limit on nodes gives way until there is a solution."""
        limits = np.where(limits < _FAR / 2, limits + self._steps / 4, math.inf)
        limits = np.minimum(limits, self._highest)
        within = np.flatnonzero((self._points <= limits).all(axis=1))
        if start is None and len(within):
            start = self._columns[within[(self._points[within] @ weights).argmin()]]
        effort: dict[str, Any] = {"nodes": self._nodes} if self._nodes else {}
        while True:
            self.solves += 1
            found = self._solver.weighted(weights, limits, start, **effort)
            out_of_nodes = found.status == "stopped" and effort and not self._evaluator.done
            if not (out_of_nodes and needed and found.x is None and effort["nodes"] < 1e8):
                break
            effort["nodes"] *= 10
        self._exact &= not out_of_nodes
        if found.status in ("stopped", "failed") and not out_of_nodes:
            self._trouble = found.status
        return found

    def _keep(self, x: Array) -> bool:
        """Archive a solution and split the corners above it. False if the sweep cannot go on."""
        point = rounded(self._solver.values(x))
        if (self._points <= point + self._tie(point)).all(axis=1).any():
            return not self._trouble
        if len(scored := self._evaluator.evaluate(self._solver.to_row(x)[None])):
            as_good = (scored.f[0] <= point + self._noise(point)).all()
            self._faithful &= bool(as_good and scored.violation[0] <= 0)
        self._columns.append(x)
        self._points = np.vstack([self._points, point])
        self._split(point)
        return not self._trouble and not self._evaluator.done

    def _split(self, point: Array) -> None:
        above = (point < self._corners).all(axis=1)
        own = np.eye(len(point), dtype=bool)[:, None]
        new = np.where(own, point, self._corners[above]).reshape(-1, len(point))
        new, kept = np.unique(new, axis=0), self._corners[~above]
        rivals = np.vstack([kept[(point <= kept).all(axis=1)], new])
        new = new[front_mask(-rivals)[len(rivals) - len(new) :]]
        self._corners = np.vstack([kept, new])
        self._missed = np.append(self._missed[~above], np.zeros(len(new), bool))
        self._depths = np.append(self._depths[~above], self._depth(new, self._empty))

    def _close(self, objective: int, value: float, limits: Array) -> None:
        """No solution within the limits is below `value` in that objective."""
        # The region is held as its own corner, which nothing in it reaches.
        region = np.where(limits < self._highest, limits + self._steps, _FAR)
        region[objective] = value
        self._empty = np.vstack([self._empty, region])
        self._depths = np.minimum(self._depths, self._depth(self._corners, region[None]))

    def _depth(self, corners: Array, regions: Array) -> Array:
        beyond = corners[:, None] - regions
        beyond[beyond <= np.where(self._steps > 0, self._steps / 2, 1e-9 * self._ranges)] = 0
        return (beyond / self._ranges).max(axis=2).min(axis=1, initial=math.inf)

    def _noise(self, f: Array | float) -> Array:
        return TOLERANCE * np.maximum(np.abs(f), self._solver.units)

    def _tie(self, f: Array | float) -> Array:
        """For each objective, a difference that is none."""
        return np.where(self._steps > 0, self._steps / 2, self._noise(f) / 100)

    def proof(self) -> Proof:
        if self._trouble == "infeasible":
            within = " within the bounds" if self._evaluator.bounds else ""
            return Proof(True, True, f"It is proved that no solution is feasible{within}.")
        if not self._faithful:
            doubt = "Not proved: a solution of the solver's did not keep its score when checked."
            return Proof(False, False, doubt)
        depth = float(self._depths.max(initial=0))
        if self.proved and depth == 0:
            return Proof(True, True, WHOLE_FRONT)
        standing = "Every point is proved efficient."
        if self._trouble:
            cause = "was stopped" if self._trouble == "stopped" else "met numerical trouble"
            standing = f"The solver {cause}. Every point but the last found is proved efficient."
        if not len(self._points):
            standing = f"{standing.partition('.')[0]} before it had a solution."
        optimal = self.proved and bool(len(self._points))
        if depth > 1:
            return Proof(optimal, False, standing)
        return Proof(optimal, False, f"{standing} {sampled_at(depth)}", {"resolution": depth})
