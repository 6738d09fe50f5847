"""Operators that keep to a linear model's constraints, which chance alone would never meet."""

import functools
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.problem import Operators
from moopt.core.space import Space
from moopt.models.linear_model import LinearModel
from moopt.solvers.linear import Program

_SOLVED_STARTS = 8
_START_NODES = 2000
_START_GAP = 1e9  # any solution will do


class LinearOperators(Operators):
    """Whole numbers under inequalities need no repair, and get none."""

    def __init__(self, model: LinearModel, space: Space) -> None:
        self.model, self.space = model, space
        self.projects = bool((model.kinds != 1).any() or np.isfinite(model.floor).any())
        # A variable without a bound is drawn on the scale of the model's other figures.
        low, high = model.reach
        figures = np.abs(np.concatenate([low, high, model.ceiling / model.row_sizes]))
        usual = figures[np.isfinite(figures)].max(initial=1.0)
        self._low = np.where(np.isfinite(low), low, np.minimum(high, 0) - usual)
        self._span = np.where(np.isfinite(high), high, np.maximum(low, 0) + usual) - self._low

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_relaxed"}

    def sample(self, count: int, rng: Rng) -> Array:
        """Random points. If none can be mended, HiGHS finds feasible ones near a few of them."""
        wanted = self.space.nearest(self._low + rng.random((count, self.space.width)) * self._span)
        x = self.repair(wanted.copy())
        if self.model.kinds.any() and self.model.breaches(x).any(axis=1).all():
            program = self._nearest(relaxed=False)
            for row in range(min(count, _SOLVED_STARTS)):
                found = self._towards(program, wanted[row], nodes=_START_NODES, gap=_START_GAP)
                if found is None:
                    break
                x[row] = self.space.nearest(found)[0]
        return x

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        for chance in (0.5, 0.2):
            rows = rng.random(len(x)) < chance
            x[rows] = self.move(x[rows], rng)
        return self.move(x, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        """Step one variable by anything from a thousandth of its range, away from its bound."""
        rows, at = np.arange(len(x)), rng.integers(self.space.width, size=len(x))
        low, high, now = self.space.low[at], self.space.high[at], x[rows, at]
        size = self._span[at] * 1000.0 ** -rng.random(len(x))
        size = np.where(self.model.whole[at], np.maximum(np.rint(size), 1), size)
        upwards = (now <= low) | ((now < high) & (rng.random(len(x)) < 0.5))
        x[rows, at] = np.clip(now + np.where(upwards, size, -size), low, high)
        return x

    def repair(self, x: Array) -> Array:
        if self.projects:
            for row in np.flatnonzero(self.model.breaches(x).any(axis=1)):
                x[row] = self.mended(x[row])
        return x

    def mended(self, row: Array) -> Array:
        """The nearest point of the relaxation, rounded, with its continuous part fitted again."""
        model, program, every = self.model, self._relaxed, np.arange(len(row))
        for keeps_whole_part in (True, False, True) if model.kinds.any() else (False,):
            low, high = (bound.copy() for bound in model.reach)
            if keeps_whole_part:
                if model.whole.all():
                    continue
                on = model.optional & (row > model.low / 2)
                low[on], high[model.optional & ~on] = model.low[on], 0
                low[model.kinds == 1] = high[model.kinds == 1] = row[model.kinds == 1]
            program.set_bounds(every, low, high)
            program.highs.clearSolver()  # so that the answer depends on this row alone
            if (found := self._towards(program, row)) is not None:
                row = self.space.nearest(found)[0]
                if not model.breaches(row[None]).any():
                    break
        return row

    @functools.cached_property
    def _relaxed(self) -> Program:
        return self._nearest(relaxed=True)

    def _nearest(self, relaxed: bool) -> Program:
        """The model with a last row for each variable, which measures its distance from a value."""
        builder, columns = self.model.builder(relaxed)
        apart, rows = builder.columns((2, len(columns))), builder.rows(len(columns))
        builder.add(rows, columns, 1)
        builder.add(rows, apart, [[1], [-1]])
        program = builder.build(presolve="off" if relaxed else "choose")
        program.set_costs(builder.vector((apart, 1 / np.clip(self._span, 1e-3, 1e4))))
        return program

    def _towards(self, program: Program, row: Array, **effort: Any) -> Array | None:
        program.set_row_bounds(len(self.model.floor) + np.arange(len(row)), row, row)
        found = program.solve(**effort).x
        return None if found is None else found[: len(row)]
