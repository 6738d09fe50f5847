"""Local search on offspring, which makes any population algorithm a memetic one."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, novel_rows
from moopt.core.tally import State
from moopt.operators.local_search import improved, ranges
from moopt.operators.variation import Variation
from moopt.pareto.dominance import front_ranks

Direction = Callable[[Array, Population, Rng], Array]
"""(a child's minimised values, the solutions around it, rng): weights in the objectives' units."""

# One search may take a hundredth of local search's budget. Of a small budget it may take up to a
# tenth, to reach a length that is of some use.
_MOST_SEARCHES, _FEWEST_SEARCHES = 100, 10
_USEFUL_EVALUATIONS, _USEFUL_SECONDS = 200, 0.03
_FIRST_LENGTH, _FASTEST_GROWTH = 16, 16
_NEAREST_TO_IDEAL = 0.02


class Improver:
    """Keeps local search at its share of what is spent, be that evaluations or seconds."""

    def __init__(
        self, share: float, evaluator: Evaluator, variation: Variation, direction: Direction
    ) -> None:
        self._share, self._evaluator = share, evaluator
        self._variation, self._direction = variation, direction
        budget = evaluator.budget
        self._timed = not budget.evaluations
        whole = share * (budget.evaluations or budget.seconds or 0)
        useful = _USEFUL_SECONDS if self._timed else _USEFUL_EVALUATIONS
        self._turn = max(whole / _MOST_SEARCHES, min(whole / _FEWEST_SEARCHES, useful))
        fresh = np.array([0.0, _FIRST_LENGTH if self._timed else self._turn])
        self._spent, self._length = evaluator.saved_state.get("improver", fresh).tolist()

    def to_state(self) -> State:
        return {"improver": np.array([self._spent, self._length])} if self._share else {}

    def __call__(self, children: Population, members: Population, rng: Rng) -> Population:
        """The children in their order, with the best of them improved while the share allows."""
        if not self._share or not self._due():
            return children
        pool = join(children, members)
        around = join(self._evaluator.archive(), pool)
        for row in _best_first(pool, len(children), rng):
            weights = self._direction(pool.f[row], around, rng)
            found = self._search(pool[[row]], weights, rng)
            # A child stays as it was rather than become a copy of another.
            if len(novel_rows(found.x, pool.x)):
                pool.x[row], pool.f[row] = found.x[0], found.f[0]
                pool.violation[row] = found.violation[0]
            if not self._due():
                break
        return pool[: len(children)]

    def _due(self) -> bool:
        evaluator = self._evaluator
        return self._spent < self._share * self._now() and not evaluator.done

    def _now(self) -> float:
        return self._evaluator.seconds if self._timed else self._evaluator.evaluations

    def _search(self, child: Population, weights: Array, rng: Rng) -> Population:
        evaluator, began, counted = self._evaluator, self._now(), self._evaluator.evaluations
        length = min(max(int(self._length), 1), evaluator.remaining)
        found = improved(evaluator, self._variation, child, weights, length, rng)
        spent = self._now() - began
        self._spent += spent
        if self._timed:  # as many evaluations as fill a turn at the pace just seen
            fitting = (evaluator.evaluations - counted) * self._turn / (spent + 1e-9)
            self._length = max(min(fitting, _FASTEST_GROWTH * self._length), _FIRST_LENGTH)
        return found


def _best_first(pool: Population, children: int, rng: Rng) -> Array:
    """The pool's first rows by violation, then by front, then at random."""
    ranks = front_ranks(pool.f)[:children]
    return np.lexsort((rng.random(children), ranks, pool.violation[:children]))


def own_direction(f: Array, around: Population, rng: Rng) -> Array:
    """Weights that stress what a point is good at, so that it keeps to its part of the front.

    They are normal to a curve through the point. How much the front bends is unknown, and so drawn.
    """
    spans = ranges(around)
    ideal = around.f[around.violation == around.violation.min()].min(axis=0)
    place = ((f - ideal) / spans).clip(0, 1) + _NEAREST_TO_IDEAL
    weights = place ** -rng.uniform(0.25, 1.5)
    return weights / weights.sum() / spans
