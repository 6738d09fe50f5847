"""Operators that know the network: they route a design, and change it along paths and cycles."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.problem import Operators
from moopt.core.streams import new_stream
from moopt.core.threads import allowed_jobs, side_by_side
from moopt.problems.network_design.memory import Routings, routed
from moopt.problems.network_design.moves import Move, menu, new_plan
from moopt.problems.network_design.pricing import Data
from moopt.problems.network_design.routing import Router, Routing, canonical, in_time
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

    def __init__(self, data: Data, known: Routings | None = None) -> None:
        self._data, self._arcs, self._known = data, len(data.capacity), known or Routings()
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
            in_time(
                self._data, propose, router.basis, router.work, plan, start, kinds, ANY_CONNECTED,
                stream,
            )  # fmt: skip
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
        state = router.basis, router.work, plan
        for at, (row, routing) in enumerate(zip(rows, self._routings(rows), strict=True)):
            router.recall(routing)
            if routing.design[arcs:].tobytes() != row[arcs:].tobytes():
                kinds[at, 0] = Move.CONNECT
            row[:arcs] = routing.design[:arcs]
            in_time(data, propose, *state, row, kinds[at], ANY_CONNECTED, stream)
            x[at] = router.design
        return x

    def _routings(self, rows: Array) -> list[Routing]:
        """Most parents were scored just now. The others are routed side by side, each once."""
        keys = [row.tobytes() for row in rows]
        found = {key: self._known.find(row) for key, row in zip(keys, rows, strict=True)}
        missing = [key for key, routing in found.items() if routing is None]

        def route(part: list[bytes]) -> dict[bytes, Routing]:
            router = Router(self._data)
            return {key: routed(router, np.frombuffer(key, np.uint8)) for key in part}

        jobs, whole = allowed_jobs(), {key: each for key, each in found.items() if each}
        parts = [missing[first::jobs] for first in range(min(jobs, len(missing)))]
        for new in side_by_side(route, parts, jobs):
            whole |= new
        return [whole[key] for key in keys]
