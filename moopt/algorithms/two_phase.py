"""Adaptive anytime two-phase plus Pareto local search, after Dubois-Lacoste and others (2011)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Run, first_population, population_option
from moopt.algorithms.pls import ParetoLocalSearch, descend_until, extreme_weights
from moopt.core.arrays import Array
from moopt.core.options import option, with_default
from moopt.core.population import Population, join
from moopt.operators.local_search import best_by_weights, improved, ranges
from moopt.pareto.dominance import front_mask

_FIRST_LENGTH, _FASTEST_GROWTH = 64, 16


@dataclass(frozen=True)
class TwoPhase(ParetoLocalSearch):
    """The problem's own search on weighted sums that adapt to the front, then Pareto search."""

    population: int = population_option(20, "Samples, of which the best start the first sums.")
    first_phase: float = with_default(ParetoLocalSearch, "first_phase", 0.75)
    extremes: float = option(
        1.5, "The effort on each objective alone, as a multiple of that on a sum.", above=0
    )
    theta: float = option(
        0.25, "How far a gap's weights lean towards the end that they start from.", low=0, high=1
    )

    def weighted_sums(self, run: Run, steps: int) -> Iterator[None]:
        evaluator, starts = run.evaluator, first_population(run, self.population)
        objectives = starts.f.shape[1]
        share = self.first_phase / (steps + (self.extremes - 1) * objectives)
        solved, tried = evaluator.nothing, set[bytes]()

        def known() -> Population:
            return join(evaluator.archive(), solved, starts)

        for weights in extreme_weights(objectives):
            until = evaluator.progress + self.extremes * share
            solved = join(solved, improve_until(run, known(), weights / ranges(known()), until))
            yield
        while True:
            aims = self._across_gap(solved.feasible(), tried) or [
                (known(), run.rng.dirichlet(np.ones(objectives)) / ranges(known()))
            ]
            for start, weights in aims:
                found = improve_until(run, start, weights, evaluator.progress + share)
                solved = join(solved[-10 * steps :], found)
                yield

    def _across_gap(self, solved: Population, tried: set[bytes]) -> list[tuple[Population, Array]]:
        """Both ends of the largest gap not yet `tried`, each with weights about normal to it.

        A gap's size is the most hypervolume that a point in it could add. Only a front in two
        objectives has gaps.
        """
        if solved.f.shape[1] != 2 or len(front := solved[front_mask(solved.f)]) < 2:
            return []
        front, spans = front[front.f[:, 0].argsort()], ranges(front)
        gaps = np.abs(np.diff(front.f, axis=0)) / spans
        for at in np.argsort(-gaps.prod(axis=1), kind="stable"):
            if (key := front.f[at : at + 2].tobytes()) not in tried:
                tried.add(key)
                normal = (1 - self.theta) * gaps[at, ::-1] / gaps[at].sum()
                leaning = (normal + self.theta * np.eye(2)) / spans
                return [(front[[at + end]], leaning[end]) for end in range(2)]
        return []


def improve_until(run: Run, known: Population, weights: Array, until: float) -> Population:
    """As `descend_until`, but by the problem's own local search where it has one."""
    if not run.variation.improve:
        return descend_until(run, known, weights, until)
    evaluator, total = run.evaluator, run.evaluator.budget.evaluations
    best = start = best_by_weights(known, weights)
    length = _FIRST_LENGTH
    while not evaluator.done:
        began, counted = evaluator.progress, evaluator.evaluations
        length = min(int((until - began) * total) + 1 if total else length, evaluator.remaining)
        found = improved(evaluator, run.variation, start, weights, max(length, 1), run.rng)
        best = start = best_by_weights(join(found, best), weights)
        took, spent = evaluator.progress - began, evaluator.evaluations - counted
        if evaluator.done or (spent and evaluator.progress >= until):
            break
        if 2 * spent < max(length, 1):  # it has converged, and would again from the same start
            start = evaluator.evaluate(run.variation.mutate(best.x, run.rng, evaluator.progress))
            if evaluator.progress >= until:
                return best_by_weights(join(best, start), weights)
        # Under a budget in seconds: as many evaluations as fill the time at the pace just seen.
        fitting = spent * (until - evaluator.progress) / (took + 1e-12)
        length = max(int(min(fitting, _FASTEST_GROWTH * length)), _FIRST_LENGTH)
    return best
