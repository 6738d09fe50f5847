"""Two-phase, then Pareto local search (Dubois-Lacoste, López-Ibáñez and Stützle, 2011)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Run, Varying, first_population
from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.core.problem import Problem
from moopt.operators.local_search import best_by_weights, descend, explore_archive, ranges
from moopt.operators.variation import Variation
from moopt.pareto.dominance import front_mask
from moopt.pareto.points import unit_scaled

_STARTS = 20
_TIE_WEIGHT = 1e-4
_DESCENT_BY_TIME = 4000


@dataclass(frozen=True)
class ParetoLocalSearch(Varying):
    """Weighted sums aimed at the front's largest gaps, then Pareto local search."""

    scalarisations: int = option(12, "Weighted sums solved in the first phase.", low=1, high=10**4)
    first_phase: float = option(0.4, "The first phase's share of the budget.", low=0, high=1)

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> None:
        run = Run(evaluator, Variation(problem, self), rng)
        steps = max(self.scalarisations, len(problem.objectives))
        sums = self.weighted_sums(run, steps)
        solved = 0
        visited: set[int] = set()
        while not evaluator.done:
            # The first phase; and again whenever every member of the archive has been visited.
            if solved < steps or not explore_archive(evaluator, run.variation, visited, rng):
                next(sums)
                solved += 1

    def weighted_sums(self, run: Run, steps: int) -> Iterator[None]:
        """Solves one more at each turn, without end. The first phase has `steps` of them."""
        evaluator, starts = run.evaluator, first_population(run, _STARTS)
        solved, objectives = evaluator.nothing, starts.f.shape[1]
        while True:
            known = join(evaluator.archive(), solved, starts)
            if len(solved) < objectives:
                weights = extreme_weights(objectives)[len(solved)]
            else:
                weights = _next_weights(solved.feasible().f, objectives, run.rng)
            until = evaluator.progress + self.first_phase / steps
            best = descend_until(run, known, weights / ranges(known), until)
            solved = join(solved[-10 * steps :], best)
            yield


def extreme_weights(objectives: int) -> Array:
    """A row for each objective alone, in which the others only break ties."""
    return np.eye(objectives) + _TIE_WEIGHT


def descend_until(run: Run, known: Population, weights: Array, until: float) -> Population:
    """Improve the best known solution for these weights until that share of the budget is spent."""
    evaluator, best = run.evaluator, best_by_weights(known, weights)
    total = evaluator.budget.evaluations
    while True:
        count = int((until - evaluator.progress) * total) + 1 if total else _DESCENT_BY_TIME
        best = descend(evaluator, run.variation, best, weights, count, run.rng)
        if evaluator.done or evaluator.progress >= until:
            return best


def _next_weights(f: Array, objectives: int, rng: Rng) -> Array:
    """With two objectives, normal to a gap between earlier solutions; large gaps come first."""
    f = f[front_mask(f)]
    if objectives != 2 or len(f) < 2:
        return rng.dirichlet(np.ones(objectives))
    gaps = np.abs(np.diff(unit_scaled(f[f[:, 0].argsort()]), axis=0))
    gap = gaps[(gaps.prod(axis=1) * rng.random(len(gaps))).argmax()]
    return gap[::-1] / gap.sum() * rng.uniform(0.8, 1.25, 2)
