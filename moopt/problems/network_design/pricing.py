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
SETTLED, PAUSED, DRIFTED, _SAME_PRICES, _MOVED = range(5)
_TOLERANCE = 1e-11
_TAKEN = -2  # a settled node's place in a tree's heap
# Routing pauses after about this many operations, so that Ctrl-C is seen.
_MOST_EFFORT = 200_000_000


class Data(NamedTuple):
    """A network for kernels. Commodities with one origin and the same unit costs are a group."""

    graph: Graph
    fixed_cost: Array
    capacity: Array
    unit_cost: Array
    """By arc and group; or one column, if all groups pay the same."""
    own_costs: int
    """1 if there is a column for each group, else 0."""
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


@inlined
def unit_cost(data: Data, arc: int, group: int) -> float:
    return data.unit_cost[arc, group * data.own_costs]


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
                shared, own = data.unit_cost[arc, 0], data.own_costs
                for group in range(groups):
                    old = reach[head, group]
                    new = reach[node, group] + (data.unit_cost[arc, group] if own else shared)
                    gains += new + toll < old
                    reach[head, group] = min(old, new + toll)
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
def reroute(
    data: Data, basis: Basis, work: Work, limit: float, most: int
) -> tuple[int, int, float]:
    """Up to `most` sweeps from the present flows. `work.reach` must hold for the design.

    Gives the state, the sweeps made and, once settled, the cost. That is infinite if a commodity
    does not fit, or is unlikely to come below `limit`: when the last sweep gained less than is
    still needed. An inverse that has drifted must be made afresh before the next call.
    """
    fixed, cost, effort, made = list_open_arcs(data, work), np.inf, 0, 0
    while made < most:
        if effort > _MOST_EFFORT:
            return PAUSED, made, np.nan
        state, spent = _sweep(data, basis, work)
        effort, made = effort + spent + 10 * len(data.capacity) * len(data.origin), made + 1
        if state == DRIFTED:
            return DRIFTED, made, np.nan
        if state == _SAME_PRICES:
            break
        if fixed + lower_bound(data, basis.price, work) > limit:
            return SETTLED, made, np.inf
        if made > 1 and limit < np.inf:
            before, cost = cost, fixed
            for slot in range(basis.keys + basis.full[-1]):
                cost += basis.flow[slot] * max(basis.cost[slot], 0.0)
            if cost - limit > before - cost:
                return SETTLED, made, np.inf
    return SETTLED, made, _settle(data, basis, work.design)


@inner
def _sweep(data: Data, basis: Basis, work: Work) -> tuple[int, int]:
    """Offer each commodity its best path. If no price changes, the flows are optimal.

    Gives the state and the effort.
    """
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
            return DRIFTED, effort
        repriced = outcome == NEW_PRICES
        moved |= repriced
        effort += 2000 + repriced * basis.full[-1] * (basis.full[-1] + 200)
    else:
        moved, work.resume[0] = True, at
    return _MOVED if moved else _SAME_PRICES, effort


@inner
def _next_path(
    data: Data, basis: Basis, work: Work, start: int, searched: int, scale: float
) -> tuple[int, int, float]:
    """Put the next path that pays in the first free slot; `searched` is the group of the tree.

    A group's lengths and tree are kept though prices move, since its paths mostly still pay and
    a search is dear. The tree is grown only as far as it is needed.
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
        target = data.destination[commodity]
        if wanted and (searched != group or work.tree.place[target] != _TAKEN):
            if searched != group:
                _set_lengths(data, basis.price, work, group)
            shortest_paths(work.opened, work.lengths, data.origin[group], target, work.tree)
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
            cost += unit_cost(data, arc, data.group[owner]) if design[arc] else 2 * data.refusal
        basis.cost[slot] = cost
    for slot in range(keys, keys + count):
        basis.fall[slot] = basis.cost[basis.owner[slot]] - basis.cost[slot]
    change = scale = 0.0
    for row in range(count):
        price = 0.0
        for column in range(count):
            price += basis.fall[np.uint64(keys + column)] * basis.inverse[column, row]
        change = max(change, abs(price - basis.price[basis.full[row]]))
        scale = max(scale, abs(price), abs(basis.fall[keys + row]))
        basis.price[basis.full[row]] = price
    return change > _TOLERANCE * scale, scale


@inlined
def _set_lengths(data: Data, price: Array, work: Work, group: int) -> None:
    for at in range(work.opened.first_out[-1]):
        arc = work.opened.out_arcs[at]
        work.lengths[arc] = unit_cost(data, arc, group) + max(price[arc], 0.0)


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
        cost += unit_cost(data, arc, data.group[commodity])
        arc = work.tree.via[data.graph.tails[arc]]
    basis.size[slot], basis.owner[slot] = size, commodity
    basis.cost[slot] = cost if size else _idle_cost(data, wanted)
    return slot


@inner
def _settle(data: Data, basis: Basis, design: Array) -> float:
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
                cost += basis.flow[slot] * unit_cost(data, arc, data.group[owner])
                cost += (1 - design[arc]) * data.fixed_cost[arc]
                design[arc] = True
    return cost
