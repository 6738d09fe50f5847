"""The cheapest flows for a design, by generating paths for the simplex method.

A design is a flag for each arc that is open, then one for each commodity that is wanted.
Refusing wanted demand and using a closed arc are allowed at a prohibitive cost, so the flows
of one design are a feasible start for any other.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner, kernel
from moopt.problems.network_design.basis import INACCURATE, NEW_PRICES, NONE, Basis, pivot
from moopt.solvers.graphs import Graph, Tree, shortest_paths

NEGLIGIBLE = 1e-9
"""The share of a commodity's demand below which a flow is rounding error."""
OPTIMAL, IMPROVING, HOPELESS, DRIFTED = range(4)
_TOLERANCE = 1e-11
# A sweep pauses after about this many operations, so that Ctrl-C is seen.
_MOST_EFFORT = 200_000_000


class Data(NamedTuple):
    """A network for kernels. Commodities with one origin and the same unit costs are a group."""

    graph: Graph
    fixed_cost: Array
    capacity: Array
    unit_cost: Array
    """By arc and group."""
    demand: Array
    destination: Array
    group: Array
    """-1 for a commodity that is not routable."""
    origin: Array
    """Of each group."""
    members: Array
    """The routable commodities, group by group."""
    refusal: float
    """The cost of refusing a unit of wanted demand."""


class Work(NamedTuple):
    design: Array
    opened: Graph
    """The open arcs alone."""
    reach: Array
    """By node and group: at most the distance from the group's origin, prices included."""
    resume: Array
    """One entry: where among the members a sweep paused."""
    waiting: Array
    lengths: Array
    tree: Tree


@inner
def list_open_arcs(data: Data, work: Work) -> float:
    """Bring `work.opened` up to date with the design. Gives the fixed cost."""
    graph, count, fixed = data.graph, 0, 0.0
    for node in range(len(work.waiting)):
        for at in range(graph.first_out[node], graph.first_out[node + 1]):
            arc = graph.out_arcs[at]
            work.opened.out_arcs[count] = arc
            count += work.design[arc]
            fixed += work.design[arc] * data.fixed_cost[arc]
        work.opened.first_out[node + 1] = count
    return fixed


@inner
def lower_bound(data: Data, price: Array, work: Work) -> float:
    """The Lagrangian bound on the routing cost at these prices. Fills `work.reach`.

    Labels are corrected for all groups at once, which vectorises.
    """
    opened, reach, waiting = work.opened, work.reach, work.waiting
    nodes, groups = reach.shape
    for node in range(nodes):
        for group in range(groups):
            reach[node, group] = np.inf
    for group in range(len(data.origin)):
        reach[data.origin[group], group], waiting[data.origin[group]] = 0.0, True
    node, idle = 0, 0
    while idle < nodes:
        idle += 1
        if waiting[node]:
            waiting[node], idle = False, 0
            for at in range(opened.first_out[node], opened.first_out[node + 1]):
                arc = opened.out_arcs[at]
                head, toll, gains = opened.heads[arc], max(price[arc], 0.0), 0
                for group in range(groups):
                    old = reach[head, group]
                    new = reach[node, group] + data.unit_cost[arc, group] + toll
                    gains += new < old
                    reach[head, group] = min(old, new)
                waiting[head] |= gains > 0
        node = node + 1 if node + 1 < nodes else 0
    bound = 0.0
    for at in range(opened.first_out[-1]):
        arc = opened.out_arcs[at]
        if price[arc] > 0:
            bound -= price[arc] * data.capacity[arc]
    for commodity in data.members:
        if work.design[len(price) + commodity]:
            distance = reach[data.destination[commodity], data.group[commodity]]
            bound += data.demand[commodity] * distance
    return bound


@kernel(allocates=False)
def sweep(data: Data, basis: Basis, work: Work, limit: float) -> int:
    """Offer each commodity its best path, and say where that leaves the flows.

    They are optimal if no price changed, and hopeless if they are bound to cost over `limit`.
    If the inverse has drifted, it must be made afresh before the next sweep.
    """
    fixed = list_open_arcs(data, work)
    moved, scale = _reprice(data, basis, work.design)
    at, searched, repriced = work.resume[0], NONE, True
    moved |= at > 0
    effort = work.resume[0] = 0
    while effort < _MOST_EFFORT:
        released, reduced_cost = NONE, -_TOLERANCE * scale
        for row in range(basis.full[-1] if repriced else 0):
            if basis.price[basis.full[row]] < reduced_cost:
                released, reduced_cost = basis.full[row], basis.price[basis.full[row]]
        if released < 0:
            at, searched, reduced_cost = _next_path(data, basis, work, at, searched, scale)
            if reduced_cost == 0:
                break
        outcome = pivot(basis, released, reduced_cost)
        if outcome == INACCURATE:
            work.resume[0] = at
            return DRIFTED
        repriced = outcome == NEW_PRICES
        moved |= repriced
        effort += 2000 + repriced * basis.full[-1] * (basis.full[-1] + 200)
    else:
        moved, work.resume[0] = True, at
    if not moved:
        return OPTIMAL
    return HOPELESS if fixed + lower_bound(data, basis.price, work) > limit else IMPROVING


@inner
def _next_path(
    data: Data, basis: Basis, work: Work, start: int, searched: int, scale: float
) -> tuple[int, int, float]:
    """Put the next path that pays in the first free slot; `searched` is the group of the tree.

    A tree is kept though prices move, since its paths mostly still pay and a search is dear.
    Gives where to go on among the members, the tree's group, and the reduced cost or 0.
    """
    for at in range(start, len(data.members)):
        commodity = data.members[at]
        wanted, group = work.design[len(data.capacity) + commodity], data.group[commodity]
        current = _priced_cost(basis, commodity)
        enough = current - _TOLERANCE * (abs(current) + scale)
        best = work.reach[data.destination[commodity], group] if wanted else np.inf
        if min(best, _idle_cost(data, wanted)) >= enough:
            continue
        if wanted and searched != group:
            _search(data, basis.price, work, group)
            searched = group
        offered = _priced_cost(basis, _write_best_path(data, basis, work, commodity))
        if offered < enough:
            return at + 1, searched, offered - current
    return len(data.members), searched, 0.0


@inlined
def _idle_cost(data: Data, wanted: bool) -> float:
    """The cost of the path with no arcs. Unwanted demand is paid a little to stay on it."""
    return data.refusal if wanted else -1e-6 * data.refusal


@inlined
def _priced_cost(basis: Basis, slot: int) -> float:
    cost = basis.cost[slot]
    for at in range(basis.size[slot]):
        cost += basis.price[basis.paths[slot, at]]
    return cost


@inner
def _reprice(data: Data, basis: Basis, design: Array) -> tuple[bool, float]:
    """Cost the paths and price the arcs afresh. Gives whether a price moved, and the largest."""
    arcs, keys, count = len(data.capacity), len(data.demand), basis.full[-1]
    for slot in range(keys + count):
        owner = basis.owner[slot]
        cost = 0.0 if basis.size[slot] else _idle_cost(data, design[arcs + owner])
        for at in range(basis.size[slot]):
            arc = basis.paths[slot, at]
            cost += data.unit_cost[arc, data.group[owner]] if design[arc] else 2 * data.refusal
        basis.cost[slot] = cost
    for slot in range(keys, keys + count):
        basis.fall[slot] = basis.cost[basis.owner[slot]] - basis.cost[slot]
    change = scale = 0.0
    for row in range(count):
        price = 0.0
        for column in range(count):
            price += basis.fall[keys + column] * basis.inverse[column, row]
        change = max(change, abs(price - basis.price[basis.full[row]]))
        scale = max(scale, abs(price), abs(basis.fall[keys + row]))
        basis.price[basis.full[row]] = price
    return change > _TOLERANCE * scale, scale


@inner
def _search(data: Data, price: Array, work: Work, group: int) -> None:
    for at in range(work.opened.first_out[-1]):
        arc = work.opened.out_arcs[at]
        work.lengths[arc] = data.unit_cost[arc, group] + max(price[arc], 0.0)
    shortest_paths(work.opened, work.lengths, data.origin[group], NONE, work.tree)


@inlined
def _write_best_path(data: Data, basis: Basis, work: Work, commodity: int) -> int:
    """Put the commodity's path in the tree, or else the empty one, in the first free slot."""
    slot, node = basis.keys + basis.full[-1], data.destination[commodity]
    wanted = work.design[len(data.capacity) + commodity]
    size, cost = 0, 0.0
    arc = work.tree.via[node] if wanted and work.tree.distance[node] < data.refusal else -1
    while arc >= 0:
        basis.paths[slot, size] = arc
        size += 1
        cost += data.unit_cost[arc, data.group[commodity]]
        arc = work.tree.via[data.graph.tails[arc]]
    basis.size[slot], basis.owner[slot] = size, commodity
    basis.cost[slot] = cost if size else _idle_cost(data, wanted)
    return slot


@kernel(allocates=False)
def settle(data: Data, basis: Basis, design: Array) -> float:
    """Close the arcs that carry nothing, unless they are free, and give the whole cost.

    If some commodities did not get through whole, stop wanting those instead and give infinity.
    """
    arcs, cost = len(data.capacity), 0.0
    for slot in range(basis.keys + basis.full[-1]):
        owner = basis.owner[slot]
        refused = basis.size[slot] == 0 and basis.flow[slot] > NEGLIGIBLE * data.demand[owner]
        if refused and design[arcs + owner]:
            design[arcs + owner], cost = False, np.inf
    if cost:
        return cost
    for arc in range(arcs):
        design[arc] = (data.fixed_cost[arc] == 0) & (data.capacity[arc] > 0)
    for slot in range(basis.keys + basis.full[-1]):
        owner = basis.owner[slot]
        if design[arcs + owner] and basis.flow[slot] > NEGLIGIBLE * data.demand[owner]:
            for at in range(basis.size[slot]):
                arc = basis.paths[slot, at]
                cost += basis.flow[slot] * data.unit_cost[arc, data.group[owner]]
                cost += (1 - design[arc]) * data.fixed_cost[arc]
                design[arc] = True
    return cost
