"""One of our problems, with its operators, for pymoo's own `minimize`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.core import crossover, mutation, repair, sampling
from pymoo.core import problem as pymoo_problem

from moopt.core.arrays import Array, Rng
from moopt.core.objectives import signs
from moopt.core.problem import Problem, prepared
from moopt.core.space import Space
from moopt.operators.variation import Variation

HUGE = 1e30
"""Stands for infinity, on which pymoo's and DEAP's arithmetic gives NaN."""


def to_pymoo(problem: Problem) -> "ExportedProblem":
    """A pymoo problem. `NSGA2(**exported.operators)` runs on the problem's own operators.

    Maximised objectives are negated. Under pymoo's stock real operators, vectors are rounded to
    valid ones before they are scored.
    """
    if prepared(problem).constrained and not problem.constraints:
        problem.evaluate(problem.space.sample(1, np.random.default_rng(0)))
    return ExportedProblem(problem)


def shape(space: Space, objectives: int, constraints: int) -> dict[str, Any]:
    """The arguments of a pymoo problem."""
    return {
        "n_var": space.width,
        "n_obj": objectives,
        "n_ieq_constr": constraints,
        "xl": space.low,
        "xu": space.high,
        "vtype": int if space.discrete else float,
    }


class ExportedProblem(pymoo_problem.Problem):
    def __init__(self, problem: Problem) -> None:
        super().__init__(**shape(problem.space, len(problem.objectives), len(problem.constraints)))
        self._problem = problem

    @property
    def operators(self) -> dict[str, Any]:
        return pymoo_operators(Variation(self._problem), lambda: 0.5)

    def _evaluate(self, x: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        values, amounts = self._problem.scores(self._problem.space.nearest(x))
        scored = np.isfinite(values).all(axis=1, keepdims=True)
        out["F"] = np.where(scored, values * signs(self._problem.objectives), HUGE)
        if self.n_ieq_constr:
            out["G"] = np.where(scored & np.isfinite(amounts), amounts, HUGE)


def pymoo_operators(variation: Variation, progress: Callable[[], float]) -> dict[str, Any]:
    """Our operators, as the keywords of a pymoo genetic algorithm."""
    return {
        "sampling": _Sampling(variation),
        "crossover": _Crossover(variation),
        "mutation": _Mutation(variation, progress),
        "repair": _Repair(variation),
    }


class _Sampling(sampling.Sampling):
    def __init__(self, variation: Variation) -> None:
        super().__init__()
        self.variation = variation

    def _do(self, problem: Any, count: int, *args: Any, random_state: Rng, **kwargs: Any) -> Array:
        return self.variation.sample(count, random_state)


class _Crossover(crossover.Crossover):
    def __init__(self, variation: Variation) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=variation.crossover_rate)
        self.variation = variation

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Rng, **kwargs: Any) -> Array:
        a, b = map(self.variation.space.nearest, x)
        return self.variation.cross(a, b, random_state).reshape(x.shape)


class _Mutation(mutation.Mutation):
    def __init__(self, variation: Variation, progress: Callable[[], float]) -> None:
        super().__init__(prob=1.0)
        self.variation, self.progress = variation, progress

    def _do(self, problem: Any, x: Array, *args: Any, random_state: Rng, **kwargs: Any) -> Array:
        return self.variation.mutate(self.variation.space.nearest(x), random_state, self.progress())


class _Repair(repair.Repair):
    """Makes valid whatever one of pymoo's own operators gave."""

    def __init__(self, variation: Variation) -> None:
        super().__init__()
        self.variation = variation

    def _do(self, problem: Any, x: Array, **kwargs: Any) -> Array:
        return self.variation.repair(self.variation.space.nearest(x)) if len(x) else x
