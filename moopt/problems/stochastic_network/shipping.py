"""The most profitable flows on a given set of arcs, by successive shortest paths.

All is shipped before demand is known, so the scenarios matter only through what a delivery is
worth to each customer: a concave curve with a corner at each demand. One tree of shortest paths
serves corner after corner, until it has emptied an arc that it runs against.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.core.threads import check_time
from moopt.problems.stochastic_network.instance import Network
from moopt.solvers.graphs import (
    EVERY_NODE,
    Graph,
    Tree,
    build_graph,
    heap_lower,
    heap_pop,
    new_tree,
    shortest_paths,
)
from moopt.solvers.rounding import rounded

DIGITS = 12
_INVESTMENT, _WORTH, _TRANSPORT, _STRANDED, _BEGUN = range(5)
# The kernel returns after about this many visits to an arc, so that Ctrl-C is seen.
_SLICE_VISITS = 4_000_000


class Curves(NamedTuple):
    """Revenue less expected penalties, in straight pieces. Customer c's start at `first[c]`."""

    first: Array
    start: Array
    end: Array
    worth: Array
    """At the piece's start."""
    slope: Array


class Market(NamedTuple):
    residual: Graph
    """Every arc, and after them all each one's reverse."""
    unit_cost: Array
    build_cost: Array
    candidates: Array
    supply: Array
    customers: Array
    curves: Curves
    residue: float
    """An amount this small is left by rounding, and must not make an arc count as built."""


class _Work(NamedTuple):
    is_open: Array
    left: Array
    flow: Array
    potential: Array
    lengths: Array
    delivered: Array
    piece: Array
    keys: Array
    heap: Array
    place: Array


class Shipments(NamedTuple):
    """A row for each design."""

    investment: Array
    profit: Array
    stranded: Array
    """The supply that reaches no customer."""
    used: Array
    """The candidate arcs that carry flow."""
    flow: Array
    """Of the last design alone."""


def build_market(network: Network) -> Market:
    tails, heads = network.tails, network.heads
    smallest = network.supply[network.plants].min(initial=np.inf)
    return Market(
        residual=build_graph(len(network.nodes), np.append(tails, heads), np.append(heads, tails)),
        unit_cost=network.unit_cost,
        build_cost=network.build_cost,
        candidates=network.candidates,
        supply=network.supply,
        customers=network.customers,
        curves=build_curves(network),
        residue=float(min(1e-12 * network.supply.sum(), 1e-6 * smallest)),
    )


def build_curves(network: Network) -> Curves:
    pieces = []
    for node, demand in zip(network.customers, network.demand.T, strict=True):
        start, corner = np.unique(np.append(demand, 0), return_inverse=True)
        met = np.bincount(corner[:-1], network.probability, len(start)).cumsum().clip(max=1)
        met[-1] = 1
        shortage, surplus = network.shortage_penalty[node], network.surplus_penalty[node]
        slope = network.price[node] + shortage * (1 - met) - surplus * met
        gains = np.append(0, slope[:-1] * np.diff(start)).cumsum()
        worth = gains - shortage * (network.probability @ demand)
        pieces.append(np.array([start, np.append(start[1:], np.inf), worth, slope]))
    return Curves(np.cumsum([0, *(piece.shape[1] for piece in pieces)]), *np.hstack(pieces))


def ship(market: Market, x: Array) -> Shipments:
    """The best flows for each row of open candidates. An arc that carries nothing is not built."""
    nodes, arcs, customers = len(market.supply), len(market.unit_cost), len(market.customers)
    used, totals = np.array(x, np.int32, order="C"), np.zeros((len(x), 5))
    work = _Work(
        is_open=np.empty(arcs, dtype=bool),
        left=np.empty(nodes),
        flow=np.empty(arcs),
        potential=np.empty(nodes),
        lengths=np.empty(2 * arcs),
        delivered=np.empty(customers),
        piece=np.empty(customers, np.int64),
        keys=np.empty(customers),
        heap=np.empty(customers, np.int64),
        place=np.empty(customers, np.int64),
    )
    tree, at, trees = new_tree(nodes), 0, _SLICE_VISITS // (arcs + 4 * nodes) + 1
    while at < len(x):
        check_time()
        at = _ship_rows(market, used, totals, work, tree, at, trees)
    investment, worth, transport, stranded, _ = totals.T
    profit = rounded(worth - transport, np.abs(worth) + transport, DIGITS)
    return Shipments(rounded(investment, digits=DIGITS), profit, stranded, used, work.flow)


@kernel(allocates=False)
def _ship_rows(
    market: Market, x: Array, totals: Array, work: _Work, tree: Tree, at: int, trees: int
) -> int:
    """Go on from row `at` for at most `trees` trees. Gives the first row that is not finished."""
    while at < len(x) and trees:
        if not totals[at, _BEGUN]:
            _begin(market, x[at], work)
            totals[at, _BEGUN] = 1
        for plant in range(len(work.left)):
            while trees and work.left[plant] > market.residue:
                _grow_tree(market, plant, work, tree)
                work.left[plant] = _deliver(market, work.left[plant], work, tree)
                trees -= 1
        if trees:
            _finish(market, work, x[at], totals[at])
            at += 1
    return at


@kernel(allocates=False, inline=True)
def _begin(market: Market, row: Array, work: _Work) -> None:
    for arc in range(len(work.flow)):
        work.flow[arc], work.is_open[arc] = 0.0, True
    for gene in range(len(market.candidates)):
        work.is_open[market.candidates[gene]] = row[gene] != 0
    for node in range(len(market.supply)):
        work.potential[node], work.left[node] = 0.0, market.supply[node]
    for customer in range(len(market.customers)):
        work.delivered[customer], work.piece[customer] = 0.0, market.curves.first[customer]


@kernel(allocates=False, inline=True)
def _finish(market: Market, work: _Work, row: Array, totals: Array) -> None:
    curves, flow = market.curves, work.flow
    for node in range(len(market.supply)):
        totals[_STRANDED] += market.supply[node] * (work.left[node] < 0)
    for customer in range(len(market.customers)):
        piece = work.piece[customer]
        along = work.delivered[customer] - curves.start[piece]
        totals[_WORTH] += curves.worth[piece] + curves.slope[piece] * along
    for arc in range(len(flow)):
        totals[_TRANSPORT] += flow[arc] * market.unit_cost[arc]
        totals[_INVESTMENT] += market.build_cost[arc] * (flow[arc] > 0)
    for gene in range(len(market.candidates)):
        row[gene] = flow[market.candidates[gene]] > 0


@kernel(allocates=False, inline=True)
def _grow_tree(market: Market, plant: int, work: _Work, tree: Tree) -> None:
    """Shortest paths on which flow can change. Potentials keep the lengths from being negative."""
    graph, arcs, potential = market.residual, len(work.flow), work.potential
    for arc in range(arcs):
        reduced = market.unit_cost[arc] + potential[graph.tails[arc]] - potential[graph.heads[arc]]
        work.lengths[arc] = max(reduced, 0.0) if work.is_open[arc] else np.inf
        work.lengths[arcs + arc] = 0.0 if work.flow[arc] > 0 else np.inf
    settled = shortest_paths(graph, work.lengths, plant, EVERY_NODE, tree)
    farthest = tree.distance[tree.order[settled - 1]]
    for node in range(len(potential)):
        potential[node] += min(tree.distance[node], farthest)


@kernel(allocates=False, inline=True)
def _deliver(market: Market, left: float, work: _Work, tree: Tree) -> float:
    """Send to whoever gains most while the tree holds. Gives what is left; -1 if none can."""
    curves, tails, arcs = market.curves, market.residual.tails, len(work.flow)
    flow, delivered, piece = work.flow, work.delivered, work.piece
    keys, heap, place = work.keys, work.heap, work.place
    size = 0
    for customer, node in enumerate(market.customers):
        keys[customer], place[customer] = work.potential[node] - curves.slope[piece[customer]], -1
        if tree.distance[node] < np.inf:
            size = heap_lower(heap, place, keys, size, customer)
    holds = size > 0
    while holds and left > market.residue:
        customer = heap[0]
        node, room = market.customers[customer], curves.end[piece[customer]] - delivered[customer]
        amount, arc = min(left, room), tree.via[node]
        while arc >= 0:
            if arc >= arcs:
                amount = min(amount, flow[arc - arcs])
            arc = tree.via[tails[arc]]
        arc = tree.via[node]
        while arc >= 0:
            if arc < arcs:
                flow[arc] += amount
            else:
                flow[arc - arcs] -= amount
                if flow[arc - arcs] <= market.residue:
                    flow[arc - arcs], holds = 0.0, False
            arc = tree.via[tails[arc]]
        left -= amount
        delivered[customer] += amount
        if amount >= room - market.residue:
            piece[customer] += 1
            size = heap_pop(heap, place, keys, size)
            keys[customer] = work.potential[node] - curves.slope[piece[customer]]
            size = heap_lower(heap, place, keys, size, customer)
    return left if size else -1.0
