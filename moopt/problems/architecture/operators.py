"""Operators that know deployments: components follow their partners, and nodes move whole."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InfeasibleError
from moopt.core.kernels import kernel
from moopt.core.problem import Operators
from moopt.core.streams import below, new_stream, uniform
from moopt.problems.architecture.encoding import (
    Layout,
    Tables,
    bit_at,
    bus_at,
    is_wired,
    parts,
    processor_at,
    repair,
    row_width,
)

_SHIFT, _SWAP, _JOIN, _SHIFT_PAIR = range(4)
_EXCHANGE, _RESIZE, _OPEN, _CLOSE = range(4, 8)
_RESIZE_BUS, _REWIRE, _ADD_BUS, _DROP_BUS = range(8, 12)

ALLOCATION_MOVES = np.repeat([_SHIFT, _SWAP, _JOIN, _SHIFT_PAIR, _EXCHANGE], [5, 7, 4, 1, 1])
NODE_MOVES = np.repeat([_RESIZE, _OPEN, _CLOSE], [4, 1, 1])
BUS_MOVES = np.repeat([_RESIZE_BUS, _REWIRE, _ADD_BUS, _DROP_BUS], [2, 2, 1, 1])
ALL_MOVES = np.concatenate([ALLOCATION_MOVES, NODE_MOVES, NODE_MOVES, BUS_MOVES])
_ANOTHER_MOVE = 0.4
_MOST_MISSES = 20


class DesignOperators(Operators):
    crossover_rate = 0.5

    def __init__(self, tables: Tables, impossibility: str) -> None:
        self._tables, self._impossibility = tables, impossibility

    def check_possible(self) -> None:
        if self._impossibility:
            raise InfeasibleError(f"no design is feasible: {self._impossibility}")

    def sample(self, count: int, rng: Rng) -> Array:
        """From few nodes to many and from slow hardware to fast. Faster nodes get more to do."""
        self.check_possible()
        tables = self._tables
        x = np.zeros((count, row_width(tables.layout)), np.int32)
        node_of, processor, bus_type, attached = parts(tables.layout, x)
        for genes, speeds in ((processor, tables.mips), (bus_type, tables.kbit_per_s)):
            level = np.sqrt(rng.random((count, 1))) + rng.normal(0, 0.15, genes.shape)
            genes[:] = (level * len(speeds)).clip(0, len(speeds) - 1)
        used = np.arange(tables.layout.nodes) < tables.layout.nodes * np.sqrt(
            1 - rng.random((count, 1))
        )
        for row, speeds in zip(
            node_of, (tables.mips[processor] * used).cumsum(axis=1), strict=True
        ):
            row[:] = np.searchsorted(speeds, rng.random(len(row)) * speeds[-1])
        attached[:] = rng.random(attached.shape) < rng.random((count, 1, 1))
        return x

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        children, donors = np.concatenate([a, b]), np.concatenate([b, a])
        _adopt_nodes(
            self._tables.layout,
            children,
            donors,
            np.empty_like(a, shape=a.shape[1]),
            new_stream(rng),
        )
        return children[: len(a)], children[len(a) :]

    def mutate(self, x: Array, rng: Rng, progress: float = 0.0) -> Array:
        return self.change(x, ALL_MOVES, _ANOTHER_MOVE, rng)

    def move(self, x: Array, rng: Rng) -> Array:
        return self.change(x, ALL_MOVES, 0.0, rng)

    def change(self, x: Array, moves: Array, again: float, rng: Rng) -> Array:
        """One of `moves` for each row, and each time another with the chance `again`."""
        change_rows(self._tables, x, moves, again, new_stream(rng))
        return x

    def repair(self, x: Array) -> Array:
        return repair(self._tables, x)


@kernel(allocates=False)
def _adopt_nodes(layout: Layout, x: Array, donors: Array, taken: Array, stream: Array) -> None:
    """Each row takes some whole nodes of its donor, with their processors, and some bus types.

    A node replaces the one that has its first component, so names need not agree between parents.
    """
    for at in range(len(x)):
        row, donor = x[at], donors[at]
        share = 0.5 * uniform(stream) + 0.1
        for node in range(layout.nodes):
            taken[node] = 0
        for node in range(layout.nodes):
            if uniform(stream) >= share:
                continue
            target = -1
            for component in range(layout.components):
                if donor[component] != node:
                    continue
                if target < 0:
                    target = row[component]
                    while taken[target]:
                        target = (target + 1) % layout.nodes
                    taken[target] = 1
                    row[processor_at(layout, target)] = donor[processor_at(layout, node)]
                row[component] = target
        for bus in range(layout.buses):
            if uniform(stream) < share and is_wired(layout, donor, bus):
                row[bus_at(layout, bus)] = donor[bus_at(layout, bus)]


@kernel(allocates=False)
def change_rows(tables: Tables, x: Array, moves: Array, again: float, stream: Array) -> None:
    """A move that does not apply to a design gives way to another."""
    layout = tables.layout
    at = misses = 0
    while at < len(x):
        row, move = x[at], moves[below(stream, len(moves))]
        a, b = below(stream, layout.components), below(stream, layout.components)
        partner = a
        if len(tables.links) and move in (_JOIN, _SHIFT_PAIR, _ADD_BUS):
            link, end = below(stream, len(tables.links)), int(uniform(stream) < 0.5)
            a, partner = tables.links[link, end], tables.links[link, 1 - end]
            b = b if move == _SHIFT_PAIR else partner
        a, b, partner = tables.leader[a], tables.leader[b], tables.leader[partner]
        if move < _EXCHANGE:
            done = _move_components(row, move, a, b, partner)
        elif move < _RESIZE_BUS:
            done = _change_node(layout, len(tables.mips), row, move, a, row[b], stream)
        else:
            done = layout.buses > 0 and _change_bus(
                layout, len(tables.kbit_per_s), row, move, row[a], row[b], stream
            )
        misses += not done
        if misses > _MOST_MISSES or (done and uniform(stream) >= again):
            at, misses = at + 1, 0


@kernel(allocates=False, inline=True)
def _move_components(row: Array, move: int, a: int, b: int, partner: int) -> bool:
    here, there = row[a], row[b]
    row[a] = there
    if move == _SWAP:
        row[b] = here
    elif move == _SHIFT_PAIR:
        row[partner] = there
    return here != there


@kernel(allocates=False, inline=True)
def _change_node(
    layout: Layout, types: int, row: Array, move: int, component: int, other: int, stream: Array
) -> bool:
    node = row[component]
    gene, others_gene = processor_at(layout, node), processor_at(layout, other)
    if move == _RESIZE:
        return _resize(row, gene, types, stream)
    if move == _EXCHANGE:
        row[gene], row[others_gene] = row[others_gene], row[gene]
        return row[gene] != row[others_gene]
    if move == _CLOSE:
        scatter = uniform(stream) < 0.5
        for each in range(layout.components):
            if row[each] == node:
                anywhere = row[below(stream, layout.components)]
                row[each] = anywhere if scatter and anywhere != node else other
        if node != other and not scatter:
            row[others_gene] = min(
                max(row[gene], row[others_gene]) + (uniform(stream) < 0.5), types - 1
            )
        return node != other
    new = 0
    for each in range(layout.components):
        new = max(new, row[each] + 1)
    if new == layout.nodes:
        return False
    share = uniform(stream) - 0.3  # often the one component alone
    for each in range(layout.components):
        if each == component or (row[each] == node and uniform(stream) < share):
            row[each] = new
    row[processor_at(layout, new)] = max(row[gene] - int(3 * uniform(stream)), 0)
    for bus in range(layout.buses):
        row[bit_at(layout, bus, new)] = row[bit_at(layout, bus, node)]
    return True


@kernel(allocates=False, inline=True)
def _change_bus(
    layout: Layout, types: int, row: Array, move: int, node: int, other: int, stream: Array
) -> bool:
    bus, second = below(stream, layout.buses), below(stream, layout.buses)
    wired = is_wired(layout, row, bus)
    if move == _ADD_BUS and not wired and node != other:
        # It takes messages only from slower buses, so it starts beside the fastest.
        fastest = row[bus_at(layout, 0)] + (uniform(stream) < 0.5)
        row[bus_at(layout, bus)] = min(fastest, types - 1)
        for each in range(layout.nodes):
            joins = each in (node, other) or uniform(stream) < 0.3
            row[bit_at(layout, bus, each)] = row[bit_at(layout, 0, each)]
            row[bit_at(layout, 0, each)] = joins
        a, b = bus_at(layout, 0), bus_at(layout, bus)
        row[a], row[b] = row[b], row[a]
        return True
    if move == _ADD_BUS or not wired:
        return False
    if move == _RESIZE_BUS:
        return _resize(row, bus_at(layout, bus), types, stream)
    if second == bus or not is_wired(layout, row, second):
        return False
    for each in range(layout.nodes):
        if each == node or move == _DROP_BUS:
            row[bit_at(layout, second, each)] |= row[bit_at(layout, bus, each)]
            row[bit_at(layout, bus, each)] = move == _REWIRE and not row[bit_at(layout, bus, each)]
    return True


@kernel(allocates=False, inline=True)
def _resize(row: Array, gene: int, types: int, stream: Array) -> bool:
    """Usually to the next type up or down, and sometimes to any."""
    before, draw = row[gene], uniform(stream)
    kind = before + 1 if draw < 0.4 else before - 1 if draw < 0.8 else below(stream, types)
    row[gene] = min(max(kind, 0), types - 1)
    return row[gene] != before
