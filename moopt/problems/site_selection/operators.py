"""Operators that know which sites compete: those that could serve the same customer."""

import numpy as np

from moopt import Operators
from moopt.kit import Array, Evaluator, Population, Rng

from .coverage import Coverage
from .instance import Region
from .lists import UNSERVED, cost_scale
from .nearness import Nearness
from .walk import DRAWS, EVALUATIONS, WORK, begin, descend, new_shelf, new_state, walk

_RIVALS = 12
_ANOTHER_MOVE = 0.3
_STINT = 50_000_000
_MOST_KICKS = 1000


class SiteOperators(Operators):
    def __init__(self, region: Region, service: Coverage | Nearness) -> None:
        self._existing, self._service = region.existing, service
        self._cost_scale = cost_scale(region.cost)

    def sample(self, count: int, rng: Rng) -> Array:
        """From no site to all of them, and mostly few."""
        return rng.random((count, len(self._existing))) < rng.random((count, 1)) ** 2

    def repair(self, x: Array) -> Array:
        return x | self._existing

    def move(self, x: Array, rng: Rng) -> Array:
        """Open a site, close one, or do both: mostly among the sites of one customer."""
        lists, rows = self._service.lists, np.arange(len(x))
        if not len(lists.sites):
            return x
        pairs = rng.integers(len(lists.sites), size=len(x))
        customer = np.searchsorted(lists.first_site, pairs, side="right")[:, None] - 1
        first, end = lists.first_site[customer], lists.first_site[customer + 1]
        # Lists by distance hold far sites too, so their heads are drawn more often.
        shares = rng.random((len(x), _RIVALS)) ** (3 if self._service.constraints else 1)
        rivals = lists.sites[first + (shares * (end - first)).astype(np.int64)]
        is_open = x[rows[:, None], rivals] > 0
        to_open = rivals[rows, is_open.argmin(axis=1)]
        any_open = ((x > self._existing) * rng.random(x.shape)).argmax(axis=1)
        kind = rng.integers(4, size=len(x))
        near = is_open.any(axis=1) & (kind == 2)
        to_close = np.where(near, rivals[rows, is_open.argmax(axis=1)], any_open)
        x[rows[kind > 0], to_close[kind > 0]] = 0
        x[rows[kind != 1], to_open[kind != 1]] = 1
        return x

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        rows = np.arange(len(x))
        while len(rows):
            x[rows] = self.move(x[rows], rng)
            rows = rows[rng.random(len(rows)) < _ANOTHER_MOVE]
        return x

    def improve(
        self, evaluator: Evaluator, start: Population, weights: Array, evaluations: int, rng: Rng
    ) -> Population:
        """The walk of `auto`, at the price that the weights put on cost."""
        lists, state = self._service.lists, new_state(self._service.lists)
        price = weights[0] / self._cost_scale / max(weights[1] / self._service.scale, 1e-100)
        # No saving is worth leaving a customer who must be served without a site.
        price = float(np.clip(price, 1e-15, UNSERVED / 2 / max(lists.cost.max(), 1)))
        where = lists, state, new_shelf(1, len(lists.cost), 1.0), 0, 0, price
        state.opened[:] = start.x[0] > self._existing
        begin(lists, state)
        left = min(evaluations, evaluator.remaining)
        while left and not evaluator.done:
            state.totals[[EVALUATIONS, WORK]] = left, _STINT
            if descend(*where):
                walk(*where, rng.random((min(left // len(lists.cost) + 1, _MOST_KICKS), DRAWS)))
            evaluator.record(spent := left - int(state.totals[EVALUATIONS]))
            left -= spent
        found = evaluator.record(0, self.repair(state.opened[None]))
        return min(found, start, key=lambda one: (one.violation[0], one.f[0] @ weights))
