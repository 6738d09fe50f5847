"""The front of two objectives, from any solver that minimises one under limits on both.

All values here are minimised.
"""

import heapq
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof
from moopt.solvers.linear import Solution, Status, relative_gap

# Values that differ by less than this share are equal, as far as a solver can tell.
TOLERANCE = 1e-6

WHOLE_FRONT = "Every point is proved efficient, and there is no other."


def sampled_at(resolution: float) -> str:
    return (
        "The front is sampled: for any solution, one of these points is at most "
        f"{float(f'{100 * resolution:.2g}'):g}% of each objective's range worse."
    )


class Solver(Protocol):
    steps: Array
    """For each objective, what any two values differ by a multiple of; or 0."""
    units: Array
    """For each objective, the size below which tolerances are absolute."""
    sharp: bool
    """Whether it heeds limits far more finely than `TOLERANCE`, and so can prove a gap empty."""

    def minimise(self, objective: int, limits: Array, start: Array | None) -> Solution: ...
    def values(self, x: Array) -> Array: ...
    def to_row(self, x: Array) -> Array: ...


@dataclass(frozen=True)
class Known:
    """Solutions within the bounds that other means have proved efficient."""

    first: Array | None = None
    """The best in the first objective, as `last` is in the second."""
    last: Array | None = None
    others: Sequence[Array] = ()


@dataclass(frozen=True, eq=False)
class _Point:
    x: Array
    f: Array


@dataclass(frozen=True, eq=False)
class _Gap:
    """Neighbours along the limited objective. No other efficient point lies up to `floor`."""

    low: _Point
    high: _Point
    floor: float
    missed: bool = False
    """The last probe found nothing."""
    sloped: bool = False
    """A continuous piece ends in `high`."""


class Sweep:
    """Archives the efficient solutions within the run's bounds: the ends, then the largest gaps."""

    def __init__(self, evaluator: Evaluator, solver: Solver) -> None:
        self.evaluator, self.solver = evaluator, solver
        self.lowest, self.highest = evaluator.limits()
        self.limited = 0 if solver.steps[0] and not solver.steps[1] else 1
        self.found: list[_Point] = []
        self.gaps: list[tuple[float, int, _Gap]] = []
        """A heap, with the largest first."""
        self.ranges: Array | None = None
        """Known once both ends are."""
        self.halted: tuple[int, Solution] | None = None
        """The objective and outcome of the solve that did not end in an optimum."""
        self.faithful = True
        self._order = itertools.count()

    def run(
        self,
        points: int | None,
        resolution: float,
        start: Array | None = None,
        patience: float = math.inf,
        known: Known | None = None,
    ) -> None:
        """Leaves the gaps below `resolution`, and all once the run is `patience` seconds old."""
        self._begin(points, start, known or Known())
        left = []
        while self.gaps and not self.halted and len(self.found) < (points or math.inf):
            if self.evaluator.seconds >= patience:
                break
            entry = heapq.heappop(self.gaps)
            gap = entry[-1]
            if min(self._sides(gap)) <= resolution or not self._probe(gap):
                left.append(entry)
        self.gaps += left

    def _begin(self, points: int | None, start: Array | None, known: Known) -> None:
        """Find both ends, and open the gaps between them and what else is known."""
        if known.first is not None:
            first: _Point | None = self._keep(known.first)
        elif first := self._minimise(0, self.highest, start):
            first = self._settle(0, first, self.highest)
        if not first or points == 1:
            return
        if known.last is not None:
            last: _Point | None = self._keep(known.last)
        elif last := self._minimise(1, self.highest, first.x):
            last = self._settle(1, last, self.highest) if self._better(last, first, 1) else first
        between = [self._keep(x) for x in known.others]
        if last:
            self.ranges = np.maximum(np.abs(first.f - last.f), self._noise(first.f))
            line = sorted([first, last, *between], key=lambda point: point.f[self.limited])
            for low, high in itertools.pairwise(line):
                if self._better(low, high, self.limited):
                    self._open(_Gap(low, high, low.f[self.limited]))

    def _sides(self, gap: _Gap) -> tuple[float, float]:
        """The box in which unknown points may lie, as shares of the objectives' ranges."""
        assert self.ranges is not None
        limited, free = self.limited, 1 - self.limited
        return (
            float((gap.high.f[limited] - gap.floor) / self.ranges[limited]),
            float((gap.low.f[free] - gap.high.f[free]) / self.ranges[free]),
        )

    def _probe(self, gap: _Gap) -> bool:
        """Look in the lower half of a gap, or, where that can close it, in all of it."""
        limited, free = self.limited, 1 - self.limited
        top, step = gap.high.f[limited], self.solver.steps[limited]
        depth, hair = (top - gap.floor) / 2, self._noise(gap.high.f)[limited] / 10
        closing = gap.missed and self.solver.sharp and not gap.sloped
        if step:
            depth = step * (1 if gap.missed else max(round(depth / step), 1))
        elif closing:
            depth = min(depth, hair)
        limits = self.highest.copy()
        limits[limited] = top - depth + step / 4
        if not (point := self._minimise(free, limits, gap.low.x)):
            return False
        if not self._better(point, gap.low, free):
            if not closing:
                self._open(replace(gap, floor=top - depth, missed=True))
        elif closing and point.f[limited] > top - 2 * hair:
            self._open(replace(gap, sloped=True))
        elif point := self._settle(free, point, limits):
            self._open(_Gap(gap.low, point, gap.floor))
            if not closing:
                self._open(_Gap(point, gap.high, top - depth, sloped=gap.sloped))
        return not self.halted

    def _open(self, gap: _Gap) -> None:
        if gap.high.f[self.limited] - gap.floor > 1.5 * self.solver.steps[self.limited]:
            heapq.heappush(self.gaps, (-math.prod(self._sides(gap)), next(self._order), gap))

    def _better(self, point: _Point, other: _Point, objective: int) -> bool:
        margin = self.solver.steps[objective] / 2 or self._noise(other.f)[objective] / 100
        return bool(point.f[objective] < other.f[objective] - margin)

    def _noise(self, f: Array) -> Array:
        return TOLERANCE * np.maximum(np.abs(f), self.solver.units)

    def _minimise(self, objective: int, limits: Array, start: Array | None) -> _Point | None:
        solution = self.solver.minimise(objective, limits, start)
        if solution.status == "optimal" and solution.x is not None:
            return _Point(solution.x, self.solver.values(solution.x))
        self._halt(objective, solution)
        return None

    def _settle(self, objective: int, point: _Point, limits: Array) -> _Point | None:
        """Of the solutions that tie with an optimum, keep the best in the other objective."""
        value, limits = point.f[objective], limits.copy()
        limits[objective] = max(value, self.lowest[objective]) + self.solver.steps[objective] / 4
        solution = self.solver.minimise(1 - objective, limits, point.x)
        if solution.status == "infeasible":  # rounding cut off the optimum itself
            limits[objective] += self._noise(point.f)[objective] / 100
            solution = self.solver.minimise(1 - objective, limits, point.x)
        if solution.status != "optimal" or solution.x is None:
            status: Status = "stopped" if solution.status == "stopped" else "failed"
            best = point.x if solution.x is None else solution.x
            self._halt(objective, Solution(status, best, value, value))
            return None
        return self._keep(solution.x)

    def _keep(self, x: Array) -> _Point:
        point = _Point(x, self.solver.values(x))
        if len(scored := self.evaluator.evaluate(self.solver.to_row(point.x)[None])):
            as_good = (scored.f[0] <= point.f + self._noise(point.f)).all()
            self.faithful &= bool(as_good and scored.violation[0] <= 0)
        self.found.append(point)
        return point

    def _halt(self, objective: int, solution: Solution) -> None:
        self.halted, best = (objective, solution), solution.x
        if best is not None and not any(np.allclose(best, point.x) for point in self.found):
            self.evaluator.evaluate(self.solver.to_row(best)[None])
        if solution.status == "stopped":
            self.evaluator.stop("seconds")

    def proof(self) -> Proof:
        if self.halted and self.halted[1].status == "infeasible" and not self.found:
            within = " within the bounds" if self.evaluator.bounds else ""
            return Proof(True, True, f"It is proved that no solution is feasible{within}.")
        front = self.evaluator.archive().f
        efficient = np.reshape([point.f for point in self.found], (-1, 2))
        proved = sum((np.abs(f - efficient) <= self._noise(f)).all(axis=1).any() for f in front)
        optimal = bool(self.faithful and 0 < proved == len(front))
        if optimal and self.ranges is not None and not self.gaps:
            return Proof(True, True, WHOLE_FRONT)
        sentences, figures = [self._standing(int(proved), len(front))], dict[str, Any]()
        if self.ranges is not None and self.faithful:
            figures["resolution"] = max((min(self._sides(g)) for *_, g in self.gaps), default=0.0)
            sentences.append(sampled_at(figures["resolution"]))
        if self.halted:
            sentences.append(self._last_solve(*self.halted, figures))
        return Proof(optimal, False, " ".join(filter(None, sentences)), figures)

    def _standing(self, proved: int, count: int) -> str:
        if not self.faithful:
            return "Not proved: a solution of the solver's did not keep its score when checked."
        if proved < count:
            return f"Proved efficient: {proved} of the {count} points." if proved else ""
        if count == 1:
            name = self.evaluator.objectives[0].name
            return f"This point is proved efficient, with the best {name} within the bounds."
        return f"All {count} points are proved efficient." if count else ""

    def _last_solve(self, objective: int, solution: Solution, figures: dict[str, Any]) -> str:
        """Say how the solver ended, and add its bound and gap to `figures`."""
        cause = "was stopped" if solution.status == "stopped" else "met numerical trouble"
        name = self.evaluator.objectives[objective].name
        if not math.isfinite(solution.bound):
            return f"The solver {cause} before it had a bound on {name}."
        bound = float(solution.bound * self.evaluator.signs[objective])
        figures |= {"bound": bound, "bound_on": name}
        sentence = f"The solver {cause} with a bound of {bound:.10g} on {name}"
        if solution.x is None:
            return f"{sentence}."
        figures["gap"] = float(relative_gap(solution.value, solution.bound))
        return f"{sentence}, a gap of {figures['gap']:.2%}."
