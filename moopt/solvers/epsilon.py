"""The front of a MILP with two objectives, by minimising one under a limit on the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.proof import Proof
from moopt.solvers.linear import Program, Solution
from moopt.solvers.sweep import Known, Sweep

_LARGEST_ENTRY = 1e12  # HiGHS refuses 1e15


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
    patience: float = math.inf,
    start: Array | None = None,
    known: Known | None = None,
) -> Proof:
    """Archive the efficient solutions within `evaluator.bounds`: the ends, then the largest gaps.

    `to_row` turns the columns of a solution into the problem's row, which is then scored; one
    that scores worse than its columns voids the proof. Gaps below `resolution`, a share of each
    objective's range, are left: by default none if a goal has a step, and else those below 1%.
    `seconds` is a limit besides the run's own; `patience` is one that lets the ends and the last
    probe finish. `start` is any feasible columns.
    """
    if resolution is None:
        resolution = 0.0 if any(goal.step for goal in goals) else 0.01
    sweep = Sweep(evaluator, GoalSolver(evaluator, program, goals, to_row, seconds))
    sweep.run(points, resolution, start, patience, known)
    return sweep.proof()


class GoalSolver:
    """A program with a row for each objective, as a `Solver`."""

    sharp = False

    def __init__(
        self,
        evaluator: Evaluator,
        program: Program,
        goals: Sequence[Goal],
        to_row: Callable[[Array], Array],
        seconds: float = math.inf,
    ) -> None:
        self._evaluator, self._program, self._to_row = evaluator, program, to_row
        self._deadline = evaluator.seconds + seconds
        self._lowest = evaluator.limits()[0]
        self._vectors = np.array([goal.vector for goal in goals]) * evaluator.signs[:, None]
        self._offsets = np.array([goal.offset for goal in goals]) * evaluator.signs
        self.steps = np.array([goal.step for goal in goals])
        # Tolerances are absolute, so the solver counts in steps, or in units that are not tiny.
        largest = np.abs(self._vectors).max(axis=1, initial=0.0)
        self.units = np.array(
            [step or min(size, 1) or 1 for step, size in zip(self.steps, largest, strict=True)]
        )
        self.units = np.maximum(self.units, largest / _LARGEST_ENTRY)
        self._rows = [program.add_row(vector) for vector in self._vectors / self.units[:, None]]

    def minimise(self, objective: int, limits: Array, start: Array | None) -> Solution:
        return self.weighted(np.eye(len(limits))[objective], limits, start)

    def weighted(
        self, weights: Array, limits: Array, start: Array | None, **effort: Any
    ) -> Solution:
        """The least weighted sum within the limits. `effort` is as in `Program.solve`."""
        if (self._lowest > limits).any():
            return Solution("infeasible")
        low, high = (np.array([self._lowest, limits]) - self._offsets) / self.units
        unit, offset = (weights * self.units).max() or 1.0, weights @ self._offsets
        self._program.set_row_bounds(self._rows, low, high)
        self._program.set_costs(weights @ self._vectors / unit)
        seconds = self._deadline - self._evaluator.seconds
        found = self._program.solve(start=start, seconds=seconds, **effort)
        value, bound = found.value * unit + offset, found.bound * unit + offset
        return Solution(found.status, found.x, value, bound)

    def values(self, x: Array) -> Array:
        return self._vectors @ x + self._offsets

    def to_row(self, x: Array) -> Array:
        return self._to_row(x)


def common_step(amounts: Array, most_steps: int = 10_000_000) -> float:
    """What all the amounts are multiples of, or 0 if that is too fine for the solver."""
    fractions = [Fraction(f"{amount:.12g}") for amount in np.unique(amounts)]
    numerator = math.gcd(*(fraction.numerator for fraction in fractions))
    step = numerator / math.lcm(*(fraction.denominator for fraction in fractions))
    return step if np.abs(amounts).sum() <= most_steps * step else 0.0
