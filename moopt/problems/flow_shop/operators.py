"""Operators on orders: dispatching rules to start from, insertions and exchanges to move by."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.core.problem import Operators
from moopt.problems.flow_shop.instance import TARDINESS
from moopt.problems.flow_shop.walks import Line, improve

_EXCHANGES = 0.3
_MOST_NEIGHBOUR_CELLS = 2_000_000


class ShopOperators(Operators):
    def __init__(self, line: Line) -> None:
        self._line = line

    def sample(self, count: int, rng: Rng) -> Array:
        return dispatched(self._line, count, rng)

    def crossover(self, mothers: Array, fathers: Array, rng: Rng) -> tuple[Array, Array]:
        return crossed(mothers, fathers, rng)

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        return self.move(x, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        count, jobs = len(x), int(x.shape[1])
        sources = rng.integers(jobs, size=count)
        places = (sources + rng.integers(1, max(jobs, 2), size=count)) % jobs
        return np.take_along_axis(
            x, _moves(jobs, sources, places, rng.random(count) < _EXCHANGES), 1
        )

    def neighbours(self, row: Array, rng: Rng) -> Array:
        """Every insertion and exchange; of more than about a hundred jobs, a sample."""
        jobs = len(row)
        if 1.5 * jobs**3 > _MOST_NEIGHBOUR_CELLS:
            return self.move(np.tile(row, (_MOST_NEIGHBOUR_CELLS // jobs, 1)), rng)
        exchange, sources, places = np.indices((2, jobs, jobs)).reshape(3, -1)
        # To move a job one place back is to move its neighbour on, and is also an exchange.
        new = (places > sources + exchange) | ((places < sources - 1) & (exchange == 0))
        chosen = rng.permutation(np.flatnonzero(new))
        return row[_moves(jobs, sources[chosen], places[chosen], exchange[chosen] == 1)]

    def improve(
        self, evaluator: Evaluator, start: Population, weights: Array, evaluations: int, rng: Rng
    ) -> Population:
        return improve(self._line, evaluator, start, weights, evaluations, rng)


def dispatched(line: Line, count: int, rng: Rng) -> Array:
    """Orders by shortest total time or, for tardiness, by earliest due date, each with noise.

    A job may pass those whose key is smaller by a share of the keys' range, drawn for each order.
    """
    keys = [line.shop.times.sum(axis=1)]
    if max(line.columns) >= TARDINESS:
        due = line.shop.due
        keys.append(np.minimum(due, due[np.isfinite(due)].max() + keys[0]))
    rules = np.array(keys)[np.arange(count) % len(keys)]
    spans = np.ptp(rules, axis=1, keepdims=True)
    noise = rng.random((count, 1)) * np.where(spans > 0, spans, 1.0) * rng.random(rules.shape)
    return np.argsort(rules + noise, axis=1, kind="stable")


def crossed(mothers: Array, fathers: Array, rng: Rng) -> tuple[Array, Array]:
    cuts = np.sort(rng.integers(mothers.shape[1] + 1, size=(2, len(mothers), 1)), axis=0)
    return _reordered(mothers, fathers, *cuts), _reordered(fathers, mothers, *cuts)


def _moves(jobs: int, sources: Array, places: Array, exchange: Array) -> Array:
    """For each move, the positions from which the new order takes its jobs."""
    at, rows = np.arange(jobs, dtype=np.int32), np.arange(len(sources))
    among_rest = at - (at > places[:, None])
    taken = np.where(exchange[:, None], at, among_rest + (among_rest >= sources[:, None]))
    taken[rows[exchange], sources[exchange]] = places[exchange]
    taken[rows, places] = sources
    return taken


def _reordered(kept: Array, guide: Array, first: Array, last: Array) -> Array:
    """Each row of `kept`, with the jobs between its cuts in the order that `guide` has them."""
    at = np.arange(kept.shape[1])
    between = (at >= first) & (at < last)
    by_job = np.empty_like(between)
    np.put_along_axis(by_job, kept, between, 1)
    child = kept.copy()
    child[between] = guide[np.take_along_axis(by_job, guide, 1)]
    return child
