"""Operators that know networks: they open whole paths, make detours, and give plants a way out."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InfeasibleError, listing, quoted
from moopt.core.kernels import kernel
from moopt.core.problem import Operators
from moopt.core.streams import below, new_stream, uniform
from moopt.problems.stochastic_network.instance import Network
from moopt.solvers.graphs import EVERY_NODE, Graph, Tree, build_graph, new_tree, shortest_paths

_CLOSE, _OPEN, _OPEN_PATH, _SWAP, _SWAP_NEARBY, _DETOUR = range(6)
_MOVES = np.repeat([_CLOSE, _OPEN, _OPEN_PATH, _SWAP, _SWAP_NEARBY, _DETOUR], [2, 2, 2, 1, 3, 3])
_ANOTHER_MOVE = 0.4
_MOST_MISSES = 10


class _Map(NamedTuple):
    graph: Graph
    unit_cost: Array
    build_cost: Array
    candidates: Array
    gene: Array
    """Each arc's place in a row; -1 for one that exists."""
    plants: Array
    customers: Array
    usual_flow: float


class ArcOperators(Operators):
    def __init__(self, network: Network) -> None:
        self._network, candidates = network, network.candidates
        gene = np.full(len(network.tails), -1)
        gene[candidates] = np.arange(len(candidates))
        self._map = _Map(
            graph=build_graph(len(network.nodes), network.tails, network.heads),
            unit_cost=network.unit_cost,
            build_cost=network.build_cost,
            candidates=candidates,
            gene=gene,
            plants=network.plants,
            customers=network.customers,
            usual_flow=float(network.supply.sum() / len(network.customers)),
        )
        self._movable = bool(len(candidates) and len(network.plants))
        # From an added node behind all customers, along the arcs in reverse.
        self._sink = sink = len(network.nodes)
        ends = np.full(len(network.customers), sink)
        self._back = build_graph(
            sink + 1, np.append(network.heads, ends), np.append(network.tails, network.customers)
        )
        way_out = self._ways_out(network.build_cost).distance[network.plants]
        self._landlocked = network.plants[np.isinf(way_out)]
        self._waiting = network.plants[np.isfinite(way_out) & (way_out > 0)]

    def impossibility(self) -> str:
        names = [quoted(self._network.nodes[plant]) for plant in self._landlocked]
        cause = "has no way out: no path of existing or candidate arcs leads to a customer"
        return f"plant {listing(names, 5)} must ship its supply but {cause}" if names else ""

    def need_new_arcs(self) -> bool:
        """Whether some plant cannot ship on the arcs that exist."""
        return bool(len(self._waiting) + len(self._landlocked))

    def check_possible(self) -> None:
        if cause := self.impossibility():
            raise InfeasibleError(f"no plan is feasible: {cause}")

    def sample(self, count: int, rng: Rng) -> Array:
        """From no new arc to a path for every customer."""
        self.check_possible()
        x = np.zeros((count, max(len(self._map.candidates), 1)), np.int32)
        paths = 1.5 * min(len(self._map.customers), 50) * rng.random(count) ** 2
        for made in range(int(paths.max(initial=0))):
            rows = paths >= made + 1
            x[rows] = self._change(x[rows], np.array([_OPEN_PATH, _OPEN_PATH, _OPEN]), 0.0, rng)
        return x

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        """Exchange all the new arcs into some nodes, so that each node is fed as in one parent."""
        if not self._movable:
            return a, b
        heads = self._network.heads[self._map.candidates]
        exchanged = (rng.random((len(a), self._sink)) < 0.5)[:, heads]
        return np.where(exchanged, b, a), np.where(exchanged, a, b)

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        return self._change(x, _MOVES, _ANOTHER_MOVE, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self._change(x, _MOVES, 0.0, rng)

    def _change(self, x: Array, moves: Array, again: float, rng: Rng) -> Array:
        if self._movable:
            lengths, tree = np.empty(len(self._map.gene)), new_tree(self._sink)
            _change_rows(self._map, x, moves, again, lengths, tree, new_stream(rng))
        return x

    def repair(self, x: Array) -> Array:
        """A plant that reaches no customer gets the way out that is cheapest to build."""
        x = x.copy()
        for row in x if len(self._waiting) else ():
            lengths = self._network.build_cost.copy()
            lengths[self._map.candidates[row > 0]] = 0
            tree = self._ways_out(lengths)
            for node in self._waiting[tree.distance[self._waiting] > 0]:
                while (arc := tree.via[node]) < len(lengths):
                    if lengths[arc]:
                        row[self._map.gene[arc]] = 1
                    node = self._back.tails[arc]
        return x

    def _ways_out(self, lengths: Array) -> Tree:
        tree, free = new_tree(self._sink + 1), np.zeros(len(self._map.customers))
        shortest_paths(self._back, np.append(lengths, free), self._sink, EVERY_NODE, tree)
        return tree


@kernel(allocates=False)
def _change_rows(
    net: _Map, x: Array, moves: Array, again: float, lengths: Array, tree: Tree, stream: Array
) -> None:
    """A move that changes nothing gives way to another."""
    at = misses = 0
    while at < len(x):
        row, move = x[at], moves[below(stream, len(moves))]
        origin = net.plants[below(stream, len(net.plants))]
        target = net.customers[below(stream, len(net.customers))]
        closed = opened = -1
        if move not in (_OPEN, _OPEN_PATH):
            closed = _any_open(row, stream)
        if closed >= 0:
            row[closed] = 0
            tail, head = (
                net.graph.tails[net.candidates[closed]],
                net.graph.heads[net.candidates[closed]],
            )
            if move == _SWAP_NEARBY:
                opened = _any_beside(net, row, closed, tail, head, stream)
            origin = tail if uniform(stream) < 0.4 else origin
            target = head if uniform(stream) < 0.7 else target
        if move in (_OPEN, _SWAP):
            opened = below(stream, len(row))
        done = closed != opened and (closed >= 0 or not row[opened])
        if opened >= 0:
            row[opened] = 1
        if move in (_OPEN_PATH, _DETOUR):
            _price_arcs(net, row, closed, lengths, stream)
            shortest_paths(net.graph, lengths, origin, target, tree)
            arc = tree.via[target]
            while arc >= 0:
                if net.gene[arc] >= 0 and not row[net.gene[arc]]:
                    row[net.gene[arc]], done = 1, True
                arc = tree.via[net.graph.tails[arc]]
        misses += not done
        if misses > _MOST_MISSES or (done and uniform(stream) >= again):
            at, misses = at + 1, 0


@kernel(allocates=False, inline=True)
def _any_open(row: Array, stream: Array) -> int:
    chosen, seen = -1, 0
    for gene in range(len(row)):
        if row[gene]:
            seen += 1
            chosen = gene if uniform(stream) * seen < 1 else chosen
    return chosen


@kernel(allocates=False, inline=True)
def _any_beside(net: _Map, row: Array, closed: int, tail: int, head: int, stream: Array) -> int:
    """Another candidate that is not open: into the same node, or else at either end."""
    chosen, seen, same_head = -1, 0, uniform(stream) < 0.5
    for gene in range(len(row)):
        start, end = net.graph.tails[net.candidates[gene]], net.graph.heads[net.candidates[gene]]
        near = (end == head) | (
            (not same_head) & ((start == tail) | (start == head) | (end == tail))
        )
        if near and gene != closed and not row[gene]:
            seen += 1
            chosen = gene if uniform(stream) * seen < 1 else chosen
    return chosen


@kernel(allocates=False, inline=True)
def _price_arcs(net: _Map, row: Array, closed: int, lengths: Array, stream: Array) -> None:
    """Unit costs, and for an arc not yet open its build cost spread over a guess at its flow."""
    flow = net.usual_flow * np.exp(4 * uniform(stream) - 1)
    for arc in range(len(lengths)):
        gene, lengths[arc] = net.gene[arc], net.unit_cost[arc]
        if gene >= 0 and not row[gene]:
            lengths[arc] += 2 * uniform(stream) * net.build_cost[arc] / flow
    if closed >= 0:
        lengths[net.candidates[closed]] = np.inf
