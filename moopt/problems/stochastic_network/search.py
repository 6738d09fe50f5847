"""`auto`: batches of neighbours of the front, and of the plans with the most net profit."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, row_hashes
from moopt.core.proof import enumerate_space
from moopt.problems.stochastic_network.operators import ArcOperators
from moopt.problems.stochastic_network.shipping import Market, ship
from moopt.solvers.breeding import breed_archive, mates, unseen

_ENUMERATED = 2**14
_FIRST_BATCH, _LARGEST_BATCH = 16, 256
_ELITE, _FROM_ELITE = 40, 0.3
_CROSSED = 0.2
_MOST_PRUNED_GENES = 20_000_000


def search(evaluator: Evaluator, market: Market, operators: ArcOperators, rng: Rng) -> None:
    """The elite may be dominated, which lets the search leave a local optimum of net profit."""
    operators.check_possible()
    if evaluator.space.count() <= min(evaluator.remaining, _ENUMERATED):
        enumerate_space(evaluator)
        return
    evaluator.note_uncounted_work()  # pruning a parent ships its supply again
    x = operators.sample(_FIRST_BATCH, rng)
    x[0], x[1] = 0, 1
    scored = join(evaluator.start, evaluator.evaluate(operators.repair(x)))
    pruner, seen = _Pruner(evaluator, market), set[int]()

    def children(front: Population, elite: Population, count: int) -> Array:
        from_elite = int(count * _FROM_ELITE) if len(front) else count
        pairs = [
            _pairs(elite, from_elite, len(elite), rng),
            _pairs(front[front.f[:, 0].argsort()], count - from_elite, 10, rng),
        ]
        x = operators.repair(_children(np.concatenate(pairs), pruner, operators, rng))
        return new if len(new := unseen(x, seen)) > count // 20 else x

    sizes = _FIRST_BATCH, _LARGEST_BATCH
    breed_archive(evaluator, scored, _best_by_net_profit, children, sizes, pace=30)


def _best_by_net_profit(pool: Population, front: Population) -> Population:
    """One plan for each score; before all else, those nearest to the bounds."""
    keys = np.column_stack([pool.violation, pool.f.sum(axis=1), pool.f[:, 0]])
    return pool[np.unique(keys, axis=0, return_index=True)[1][:_ELITE]]


def _pairs(parents: Population, count: int, reach: int, rng: Rng) -> Array:
    """Pairs of rows that stand at most `reach` apart."""
    first = rng.integers(max(len(parents), 1), size=count)
    return parents.x[np.column_stack([first, mates(first, reach, len(parents), rng)])]


def _children(pairs: Array, pruner: "_Pruner", operators: ArcOperators, rng: Rng) -> Array:
    x, draws = pruner(pairs[:, 0]), rng.random(len(pairs))
    crossed, mutated = draws < _CROSSED, draws > _CROSSED / 2
    x[crossed] = operators.crossover(x[crossed], pruner(pairs[crossed, 1]), rng)[0]
    x[mutated] = operators.mutate(x[mutated], rng)
    return x


class _Pruner:
    """Closes a parent's idle arcs, which would otherwise step in for any that a move closes."""

    def __init__(self, evaluator: Evaluator, market: Market) -> None:
        self._evaluator, self._market = evaluator, market
        self._known: dict[int, Array] = {}

    def __call__(self, x: Array) -> Array:
        if len(self._known) * x.shape[1] > _MOST_PRUNED_GENES:
            self._known.clear()
        pruned = x.copy()
        for row, key in zip(pruned, row_hashes(x).tolist(), strict=True):
            if key not in self._known and not self._evaluator.done:
                self._known[key] = ship(self._market, row[None]).used[0]
            row[:] = self._known.get(key, row)
        return pruned
