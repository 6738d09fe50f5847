"""The front of a MILP with two objectives, by minimising one under a limit on the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Proof
from moopt.problems.linear import Program, Solution, Status, relative_gap

# Values that differ by less than this share are equal, as far as the solver can tell.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Goal:
    """An objective's natural value: `vector` times the columns, plus `offset`."""

    vector: Array
    offset: float = 0.0
    step: float = 0.0
    """Where given, any two values differ by a multiple of it, so the front is finite."""


def epsilon_front(
    evaluator: Evaluator,
    program: Program,
    goals: Sequence[Goal],
    to_row: Callable[[Array], Array],
    points: int | None = None,
    *,
    resolution: float | None = None,
    seconds: float = math.inf,
    start: Array | None = None,
) -> Proof:
    """Archive the efficient solutions within `evaluator.bounds`: the ends, then the largest gaps.

    `to_row` turns the columns of a solution into the problem's row, which is then scored; one
    that scores worse than its columns voids the proof. Gaps below `resolution`, a share of each
    objective's range, are left: by default none if a goal has a step, and else those below 1%.
    `seconds` is a limit besides the run's own. `start` is any feasible columns.
    """
    if resolution is None:
        resolution = 0.0 if any(goal.step for goal in goals) else 0.01
    sweep = _Sweep(evaluator, program, goals, to_row, seconds)
    sweep.find_ends(points, start)
    while not sweep.halted and len(sweep.found) < (points or math.inf):
        wide = [gap for gap in sweep.gaps if min(sweep.sides(gap)) > resolution]
        if not wide:
            break
        sweep.probe(max(wide, key=lambda gap: math.prod(sweep.sides(gap))))
    return sweep.proof()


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


class _Sweep:
    """All values here are minimised."""

    def __init__(
        self,
        evaluator: Evaluator,
        program: Program,
        goals: Sequence[Goal],
        to_row: Callable[[Array], Array],
        seconds: float,
    ) -> None:
        self.evaluator, self.program, self.to_row = evaluator, program, to_row
        self.deadline = evaluator.seconds + seconds
        self.vectors = np.array([goal.vector for goal in goals]) * evaluator.signs[:, None]
        self.offsets = np.array([goal.offset for goal in goals]) * evaluator.signs
        self.steps = np.array([goal.step for goal in goals])
        # Tolerances are absolute, so the solver counts in steps, or in units that are not tiny.
        largest = np.abs(self.vectors).max(axis=1, initial=0.0)
        self.units = np.array(
            [g.step or min(a, 1) or 1 for g, a in zip(goals, largest, strict=True)]
        )
        self.rows = [program.add_row(vector) for vector in self.vectors / self.units[:, None]]
        self.limited = 0 if goals[0].step and not goals[1].step else 1
        self.lowest, self.highest = np.full(2, -math.inf), np.full(2, math.inf)
        for bound in evaluator.bounds:
            at, sign = bound.index, evaluator.signs[bound.index]
            if bound.upper == (sign > 0):
                self.highest[at] = min(self.highest[at], bound.value * sign)
            else:
                self.lowest[at] = max(self.lowest[at], bound.value * sign)
        self.found: list[_Point] = []
        self.gaps: list[_Gap] = []
        self.ranges: Array | None = None
        """Known once both ends are."""
        self.halted: tuple[int, Solution] | None = None
        """The objective and outcome of the solve that did not end in an optimum."""
        self.faithful = True

    def find_ends(self, points: int | None, start: Array | None) -> None:
        first = self._minimise(0, self.highest, start)
        first = first and self._settle(0, first, self.highest)
        if not first or points == 1:
            return
        last = self._minimise(1, self.highest, first.x)
        if last and not self._better(last, first, 1):
            self.ranges = np.ones(2)
        elif last and (last := self._settle(1, last, self.highest)):
            self.ranges = np.maximum(np.abs(first.f - last.f), 1e-300)
            low, high = (last, first) if self.limited else (first, last)
            self._open(_Gap(low, high, low.f[self.limited]))

    def sides(self, gap: _Gap) -> tuple[float, float]:
        """The box in which unknown points may lie, as shares of the objectives' ranges."""
        assert self.ranges is not None
        limited, free = self.limited, 1 - self.limited
        return (
            (gap.high.f[limited] - gap.floor) / self.ranges[limited],
            (gap.low.f[free] - gap.high.f[free]) / self.ranges[free],
        )

    def probe(self, gap: _Gap) -> None:
        """Look in the lower half of a gap; on a lattice, in all of it once a half was empty."""
        limited, free = self.limited, 1 - self.limited
        top, step = gap.high.f[limited], self.steps[limited]
        depth = (top - gap.floor) / 2
        if step:
            depth = step * (1 if gap.missed else max(round(depth / step), 1))
        limits = self.highest.copy()
        limits[limited] = top - depth + step / 4
        point = self._minimise(free, limits, gap.low.x)
        if point and self._better(point, gap.low, free):
            if not (point := self._settle(free, point, limits)):
                return
            self._open(replace(gap, high=point, missed=False))
            self._open(_Gap(point, gap.high, top - depth))
        elif point:
            self._open(replace(gap, floor=top - depth, missed=True))
        else:
            return
        self.gaps.remove(gap)

    def _open(self, gap: _Gap) -> None:
        width = gap.high.f[self.limited] - gap.floor
        if width > 1.5 * self.steps[self.limited]:
            self.gaps.append(gap)

    def _better(self, point: _Point, other: _Point, objective: int) -> bool:
        value = other.f[objective]
        margin = self.steps[objective] / 2 or self._noise(other.f)[objective] / 100
        return bool(point.f[objective] < value - margin)

    def _noise(self, f: Array) -> Array:
        return TOLERANCE * np.maximum(np.abs(f), self.units)

    def _solve(self, objective: int, limits: Array, start: Array | None) -> Solution:
        if (self.lowest > limits).any():
            return Solution("infeasible")
        low, high = (np.array([self.lowest, limits]) - self.offsets) / self.units
        self.program.set_row_bounds(self.rows, low, high)
        self.program.set_costs(self.vectors[objective] / self.units[objective])
        return self.program.solve(start=start, seconds=self.deadline - self.evaluator.seconds)

    def _point(self, x: Array) -> _Point:
        return _Point(x, self.vectors @ x + self.offsets)

    def _minimise(self, objective: int, limits: Array, start: Array | None) -> _Point | None:
        solution = self._solve(objective, limits, start)
        if solution.status == "optimal" and solution.x is not None:
            return self._point(solution.x)
        self._halt(objective, solution, solution.x)
        return None

    def _settle(self, objective: int, point: _Point, limits: Array) -> _Point | None:
        """Of the solutions that tie with an optimum, keep the best in the other objective."""
        limits = limits.copy()
        limits[objective] = max(point.f[objective], self.lowest[objective])
        limits[objective] += self.steps[objective] / 4
        solution = self._solve(1 - objective, limits, point.x)
        if solution.status == "infeasible":  # rounding cut off the optimum itself
            limits[objective] += self._noise(point.f)[objective] / 100
            solution = self._solve(1 - objective, limits, point.x)
        if solution.status != "optimal" or solution.x is None:
            value = (point.f[objective] - self.offsets[objective]) / self.units[objective]
            status: Status = "stopped" if solution.status == "stopped" else "failed"
            best = point.x if solution.x is None else solution.x
            self._halt(objective, Solution(status, best, value, value), best)
            return None
        point = self._point(solution.x)
        scored = self.evaluator.evaluate(self.to_row(point.x)[None])
        as_good = (scored.f[0] <= point.f + self._noise(point.f)).all()
        self.faithful &= bool(as_good and scored.violation[0] <= 0)
        self.found.append(point)
        return point

    def _halt(self, objective: int, solution: Solution, best: Array | None) -> None:
        self.halted = objective, solution
        if best is not None and not any(np.allclose(best, point.x) for point in self.found):
            self.evaluator.evaluate(self.to_row(best)[None])
        if solution.status == "stopped":
            self.evaluator.stop("seconds")

    def proof(self) -> Proof:
        if self.halted and self.halted[1].status == "infeasible" and not self.found:
            within = " within the bounds" if self.evaluator.bounds else ""
            return Proof(True, True, f"It is proved that no solution is feasible{within}.")
        front = self.evaluator.archive.members().f
        proved = sum(
            any((np.abs(f - point.f) <= self._noise(f)).all() for point in self.found)
            for f in front
        )
        optimal = self.faithful and 0 < proved == len(front)
        if optimal and self.ranges is not None and not self.gaps:
            return Proof(True, True, "Every point is proved efficient, and there is no other.")
        sentences, figures = [self._standing(proved, len(front))], dict[str, Any]()
        if self.ranges is not None and self.faithful:
            share = figures["resolution"] = max((min(self.sides(g)) for g in self.gaps), default=0)
            sentences.append(
                "The front is sampled: no solution beats all of these points by more than "
                f"{100 * share:.2g}% of each objective's range."
            )
        if self.halted:
            sentences.append(self._last_solve(*self.halted, figures))
        return Proof(optimal, False, " ".join(filter(None, sentences)), figures)

    def _standing(self, proved: int, count: int) -> str:
        if not self.faithful:
            return "Not proved: a solution of the solver's did not keep its score when checked."
        if proved < count:
            return f"{proved} of the {count} points are proved efficient." if proved else ""
        if count == 1:
            name = self.evaluator.problem.objectives[0].name
            return f"This point is proved efficient, with the best {name} within the bounds."
        return f"All {count} points are proved efficient." if count else ""

    def _last_solve(self, objective: int, solution: Solution, figures: dict[str, Any]) -> str:
        """Say how the solver ended, and add its bound and gap to `figures`."""
        cause = "was stopped" if solution.status == "stopped" else "met numerical trouble"
        name = self.evaluator.problem.objectives[objective].name
        if not math.isfinite(solution.bound):
            return f"The solver {cause} before it had a bound on {name}."
        values = np.array([solution.value, solution.bound]) * self.units[objective]
        value, bound = (values + self.offsets[objective]) * self.evaluator.signs[objective]
        figures |= {"bound": float(bound), "bound_on": name}
        sentence = f"The solver {cause} with a bound of {bound:.10g} on {name}"
        if solution.x is None:
            return f"{sentence}."
        figures["gap"] = float(relative_gap(value, bound))
        return f"{sentence}, a gap of {figures['gap']:.2%}."
