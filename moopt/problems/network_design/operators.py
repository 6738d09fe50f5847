"""Operators that know the network: they route a design, and change it along paths and cycles."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.problem import Operators
from moopt.core.streams import new_stream
from moopt.problems.network_design.moves import Move, menu, new_plan
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import Router, canonical
from moopt.problems.network_design.screening import ANY_CONNECTED, propose

# Most changes keep the commodities, since a bound on coverage is the usual case.
_COMMODITY_MOVES = {Move.ADD: 2, Move.DROP: 1, Move.EXCHANGE: 1, Move.ABANDON: 1}
_LOCAL = menu(
    {Move.CYCLE: 8, Move.REBUILD: 5, Move.CLOSE: 3, Move.SWAP: 3, Move.OPEN: 1} | _COMMODITY_MOVES
)
_PERTURBING = menu(
    {Move.EJECT: 4, Move.CYCLE: 2, Move.REBUILD: 2, Move.CLOSE: 1, Move.SWAP: 1} | _COMMODITY_MOVES
)
_ATTEMPTS = 8
_SERVE_ALL = 0.02


class DesignOperators(Operators):
    crossover_rate = 0.3

    def __init__(self, data: Data) -> None:
        self._data, self._arcs = data, len(data.capacity)
        self._width = self._arcs + len(data.demand)
        self._node_of_gene = np.append(data.graph.tails, np.append(data.origin, 0)[data.group])

    def sample(self, count: int, rng: Rng) -> Array:
        """Every other design wants all commodities. Some open most arcs, for tight networks."""
        shares = np.where(np.arange(count) % 2, rng.random(count), 1.0)
        x = self.build(rng.random((count, self._width - self._arcs)) < shares[:, None], rng)
        roomy = x[4::10, : self._arcs]
        roomy |= rng.random(roomy.shape) < np.linspace(1, 0.5, len(roomy))[:, None]
        return x

    def build(self, wanted: Array, rng: Rng) -> Array:
        """For each mask of commodities, open cheapest paths for them in a random order."""
        x = np.zeros((len(wanted), self._width), np.int32)
        x[:, self._arcs :] = wanted
        router, stream = Router(self._data), new_stream(rng)
        plan, kinds = new_plan(self._data, router.basis), np.array([Move.CONNECT])
        router.route(np.zeros(self._width))
        for row, start in zip(x, canonical(self._data, x), strict=True):
            propose(
                self._data, router.basis, router.work, plan, start, kinds, ANY_CONNECTED, stream
            )
            row[:] = router.design
        return x

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Parents exchange the arcs and commodities that leave some of the nodes."""
        nodes = len(self._data.graph.first_out) - 1
        taken = (rng.random((len(a), nodes)) < rng.random((len(a), 1)) / 2)[:, self._node_of_gene]
        return np.where(taken, b, a), np.where(taken, a, b)

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        x[rng.random(len(x)) < _SERVE_ALL, self._arcs :] = 1
        return self._change(x, _PERTURBING, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._change(x, _LOCAL, rng)

    def repair(self, x: Array) -> Array:
        return canonical(self._data, x)

    def _change(self, x: Array, choices: Array, rng: Rng) -> Array:
        """A design that leaves wanted commodities out is mended. Any other makes one move."""
        data, arcs, stream = self._data, self._arcs, new_stream(rng)
        router = Router(data)
        plan, rows = new_plan(data, router.basis), canonical(data, x)
        kinds = choices[rng.integers(len(choices), size=(len(x), _ATTEMPTS))]
        repeated = np.append(False, (rows[1:] == rows[:-1]).all(axis=1))
        for at, row in enumerate(rows):
            if not repeated[at]:
                router.route(row)
                broken = (router.design[arcs:] != row[arcs:]).any()
                start = np.append(router.design[:arcs], row[arcs:])
            if broken:
                kinds[at, 0] = Move.CONNECT
            propose(data, router.basis, router.work, plan, start, kinds[at], ANY_CONNECTED, stream)
            x[at] = router.design
        return x
