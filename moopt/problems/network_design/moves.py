"""Changes to a routed design. They choose arcs and commodities; the routing then sets the flows.

A move may lift paths, which closes the arcs that they leave empty, and lay their flow again
along cheapest paths, which opens arcs. An old and a new path together form a cycle.
"""

import enum
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner
from moopt.core.streams import below, uniform
from moopt.problems.network_design.basis import NONE, Basis
from moopt.problems.network_design.pricing import NEGLIGIBLE, Data, Work, unit_cost
from moopt.solvers.graphs import Graph, build_graph, shortest_paths

_MOST_SPLITS = 8


class Move(enum.IntEnum):
    CONNECT = 0
    """Only open paths for wanted commodities that have none, as every move does."""
    CLOSE = 1
    OPEN = 2
    SWAP = 3
    """Close an arc, and open another from its tail or to its head."""
    CROSS = 4
    """Two arcs exchange their heads."""
    CYCLE = 5
    """Close an arc, and reroute the parts of commodities that it carried."""
    EJECT = 6
    """The same heedless of capacity; paths on the overloaded arcs are then rerouted in turn."""
    REBUILD = 7
    """Reroute a few whole commodities."""
    ADD = 8
    DROP = 9
    EXCHANGE = 10
    ABANDON = 11
    """Close an arc, and drop the commodities that it carried."""


class Plan(NamedTuple):
    """The working space of a move."""

    reverse: Graph
    appeal: Array
    """How promising each arc is to open."""
    load: Array
    pending: Array
    """Each commodity's demand that has no path."""
    lifted: Array
    queue: Array


def menu(weights: Mapping[Move, int]) -> Array:
    """Moves to draw from, each as often as its weight."""
    return np.repeat(list(weights), list(weights.values()))


def new_plan(data: Data, basis: Basis) -> Plan:
    graph, arcs = data.graph, len(data.capacity)
    usual_load = np.minimum(data.capacity, 8 * data.demand.mean()) + 1e-30
    groups = len(data.origin)
    mean_cost = np.broadcast_to(data.unit_cost, (arcs, groups)).sum(axis=1) / max(groups, 1)
    return Plan(
        reverse=build_graph(len(graph.first_out) - 1, graph.heads, graph.tails),
        appeal=-(mean_cost + data.fixed_cost / usual_load),
        load=np.zeros(arcs),
        pending=np.zeros(basis.keys),
        lifted=np.zeros(len(basis.size), bool),
        queue=np.zeros(basis.keys, np.int64),
    )


@inner
def make_move(data: Data, basis: Basis, work: Work, plan: Plan, kind: int, stream: Array) -> None:
    design, arcs = work.design, len(data.capacity)
    arc = _paid_arc(data, design, stream)
    closed = (
        arc
        if kind == Move.ABANDON or (Move.CLOSE <= kind <= Move.EJECT and kind != Move.OPEN)
        else NONE
    )
    if Move.OPEN <= kind <= Move.CROSS or (kind == Move.REBUILD and uniform(stream) < 0.3):
        _open_near(data, plan, design, arc if closed >= 0 else closed, kind == Move.CROSS, stream)
    if closed >= 0:
        design[closed] = False
    if Move.CLOSE <= kind <= Move.CROSS:
        return
    _choose(data, basis, plan, design, kind, arc, stream)
    share = 1.0 if kind == Move.CONNECT else 1.1 - uniform(stream)
    for round_ in range(2 if kind == Move.EJECT else 1):
        _lift(data, basis, plan, design, closed, round_ > 0)
        count = 0
        for commodity in data.members:
            if design[arcs + commodity] and plan.pending[commodity] > 0:
                at = below(stream, count + 1)
                plan.queue[count] = plan.queue[at]
                plan.queue[at] = commodity
                count += 1
        heedless = kind == Move.EJECT and round_ == 0
        for at in range(count):
            _lay(data, work, plan, plan.queue[at], closed, share, heedless, stream)


@inner
def _paid_arc(data: Data, design: Array, stream: Array) -> int:
    """A random open arc that has a fixed cost, or -1."""
    arcs, arc = len(data.capacity), 0
    for attempt in range(2 * arcs):
        arc = below(stream, arcs) if attempt < arcs else attempt - arcs
        if design[arc] and data.fixed_cost[arc] > 0:
            return arc
    return -1


@inner
def _open_near(data: Data, plan: Plan, design: Array, arc: int, cross: bool, stream: Array) -> None:
    """Open a promising arc that shares an end with `arc`, or any if that is -1."""
    graph = data.graph
    side = graph if below(stream, 2) else plan.reverse
    first, count = 0, len(data.capacity)
    if arc >= 0:
        first = side.first_out[side.tails[arc]]
        count = side.first_out[side.tails[arc] + 1] - first
    best = -1
    for _ in range(1 + below(stream, 6)):
        other = side.out_arcs[first + below(stream, count)]
        usable = not design[other] and data.capacity[other] > 0
        if usable and (best < 0 or plan.appeal[other] > plan.appeal[best]):
            best = other
    if best < 0:
        return
    design[best] = True
    if cross and arc >= 0:
        back = plan.reverse if side.tails[arc] == graph.tails[arc] else graph
        first = back.first_out[side.heads[best]]
        count = back.first_out[side.heads[best] + 1] - first
        start = below(stream, count)
        for step in range(count):
            rival = back.out_arcs[first + (start + step) % count]
            if design[rival] and rival != best and data.fixed_cost[rival] > 0:
                node = side.tails[rival]
                for at in range(side.first_out[node], side.first_out[node + 1]):
                    other = side.out_arcs[at]
                    if side.heads[other] == side.heads[arc] and data.capacity[other] > 0:
                        design[rival], design[other] = False, True
                        return


@inner
def _choose(
    data: Data, basis: Basis, plan: Plan, design: Array, kind: int, arc: int, stream: Array
) -> None:
    """Add and drop commodities, and mark in `plan.pending` those to be lifted whole."""
    arcs, members = len(data.capacity), len(data.members)
    for commodity in range(basis.keys):
        plan.pending[commodity] = 0.0
    for slot in range(basis.keys + basis.full[-1]):
        owner = basis.owner[slot]
        plan.lifted[slot] = basis.flow[slot] <= NEGLIGIBLE * data.demand[owner]
        if kind == Move.ABANDON and not plan.lifted[slot]:
            for at in range(basis.size[slot]):
                design[arcs + owner] &= basis.paths[slot, at] != arc
    picks = (
        0
        if kind < Move.REBUILD or kind == Move.ABANDON or not members
        else 1 + (kind == Move.EXCHANGE)
    )
    while picks and uniform(stream) < (0.7 if kind == Move.REBUILD else 0.3):
        picks += 1
    for pick in range(picks):
        adding = kind == Move.ADD or (kind == Move.EXCHANGE and pick % 2 == 1)
        for _ in range(min(members, 50)):
            commodity = data.members[below(stream, members)]
            if design[arcs + commodity] != adding:
                design[arcs + commodity] = adding or kind == Move.REBUILD
                plan.pending[commodity] = -1.0
                break


@inner
def _lift(data: Data, basis: Basis, plan: Plan, design: Array, closed: int, again: bool) -> None:
    """Take up the paths that are refused, unwanted or marked, or that use the closed arc.

    When it is done `again`, take up those on overloaded arcs.
    """
    arcs, slots = len(data.capacity), basis.keys + basis.full[-1]
    if not again:
        for arc in range(arcs):
            plan.load[arc] = 0.0
        for slot in range(slots):
            for at in range(0 if plan.lifted[slot] else basis.size[slot]):
                plan.load[basis.paths[slot, at]] += basis.flow[slot]
    for slot in range(slots):
        owner, flow = basis.owner[slot], basis.flow[slot]
        taken = basis.size[slot] == 0 or not design[arcs + owner] or plan.pending[owner] < 0
        for at in range(basis.size[slot]):
            arc = basis.paths[slot, at]
            taken |= (arc == closed) | (plan.load[arc] > data.capacity[arc] * (1 + NEGLIGIBLE))
        if plan.lifted[slot] or not taken:
            continue
        plan.lifted[slot] = True
        plan.pending[owner] += flow if plan.pending[owner] >= 0 else 0.0
        for at in range(basis.size[slot]):
            arc = basis.paths[slot, at]
            plan.load[arc] -= flow
            if plan.load[arc] <= NEGLIGIBLE * flow and data.fixed_cost[arc] > 0:
                design[arc] = False
    for commodity in range(basis.keys):
        if plan.pending[commodity] < 0:
            plan.pending[commodity] = data.demand[commodity]


@inner
def _lay(
    data: Data,
    work: Work,
    plan: Plan,
    commodity: int,
    closed: int,
    share: float,
    heedless: bool,
    stream: Array,
) -> None:
    """Send a commodity's pending demand along cheapest paths, and open their arcs.

    It is charged only a `share` of the fixed costs, in the hope that others will follow it.
    Those costs are sometimes blurred, so that paths near the cheapest get a chance.
    """
    group, target, via = data.group[commodity], data.destination[commodity], work.tree.via
    amount, plan.pending[commodity] = plan.pending[commodity], 0.0
    least = NEGLIGIBLE * data.demand[commodity]
    noise = uniform(stream) if share < 1 and below(stream, 2) else 0.0
    for _ in range(_MOST_SPLITS):
        for arc in range(len(data.capacity)):
            room = min(amount, data.capacity[arc] - (0.0 if heedless else plan.load[arc]))
            fixed = (1 - work.design[arc]) * data.fixed_cost[arc] * share
            if noise:
                fixed *= 1 + noise * (2 * uniform(stream) - 1)
            work.lengths[arc] = (
                unit_cost(data, arc, group) + fixed / room if room > least else np.inf
            )
        if closed >= 0:
            work.lengths[closed] = np.inf
        shortest_paths(data.graph, work.lengths, data.origin[group], target, work.tree)
        sent, arc = amount, via[target]
        while arc >= 0 and not heedless:
            sent = min(sent, data.capacity[arc] - plan.load[arc])
            arc = via[data.graph.tails[arc]]
        arc = via[target]
        while arc >= 0:
            work.design[arc] = True
            plan.load[arc] += sent
            arc = via[data.graph.tails[arc]]
        amount -= sent
        if amount <= least:
            return
