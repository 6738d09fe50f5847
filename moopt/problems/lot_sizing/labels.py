"""Label-setting over the plans whose weighted sum is near the least, for horizons with no caps.

A lot made in period s for the demands before period v is an arc from s to v, and a plan of such
whole lots is a path (Wagner and Whitin, 1958). Under a limit on total emissions some cheapest plan
is a path but for one pair of neighbouring lots that share a demand: with the setups fixed, it is
a flow with one side constraint, whose vertices have at most one cycle. Moving quantity within
that pair, a split, traces a straight segment in cost and emissions.
"""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT

MOST_ARCS = 200_000
MOST_LABELS = 1_000_000
MOST_STEPS = 50_000_000


class Labels(NamedTuple):
    """The efficient paths to each node, by rising emissions, from `starts[node]` on."""

    starts: Array
    values: Array
    """Cost and emissions."""
    links: Array
    """The label that each extends, and its own node."""


@kernel
def shortest_paths(demand: Array, rates: Array, slack: float) -> tuple[Array, Array, Array]:
    """The least sum up to each node, the setups of the best plan, and how far each lot may reach.

    Any longer lot is more than `slack` worse than one that is cut short by another setup.
    """
    count = len(demand)
    least, source = np.full(count + 1, math.inf), np.zeros(count + 1, np.int64)
    reach, setups = np.zeros(count, np.int64), np.zeros(count)
    # The lots that are still open, with their sums so far and what more they would be charged.
    active, size = np.empty(count, np.int64), 0
    total, unit, setup = np.empty(count), np.empty(count), np.empty(count)
    least[0] = 0.0
    for t in range(count):
        kept = 0
        for s in active[:size]:
            if rates[UNIT, t] > unit[s] or total[s] <= least[t] + rates[SETUP, t] + slack:
                active[kept], kept = s, kept + 1
        active[kept], size = t, kept + 1
        total[t], unit[t], setup[t] = least[t], rates[UNIT, t], rates[SETUP, t]
        for s in active[:size]:
            if demand[t] > 0:
                total[s], setup[s] = total[s] + setup[s] + unit[s] * demand[t], 0.0
            if total[s] < least[t + 1]:
                least[t + 1], source[t + 1] = total[s], s
            unit[s], reach[s] = unit[s] + rates[HOLDING, t], t + 1
    node = count
    while node > 0:
        node = source[node]
        setups[node] = 1.0
    return least, setups, reach


@kernel
def near_arcs(
    demand: Array, cost: Array, emission: Array, weights: Array, room: Array, reach: Array
) -> tuple[Array, Array, Array, bool]:
    """The arcs, last start first, from which the end is within `room` of their start.

    Gives their nodes, their cost and emissions, the least sum from each node on, and whether all
    fitted.
    """
    count, found = len(demand), 0
    nodes, values = np.empty((MOST_ARCS, 2), np.int64), np.empty((MOST_ARCS, 2))
    rest = np.full(count + 1, math.inf)
    rest[count] = 0.0
    for s in range(count - 1, -1, -1):
        spent = emitted = 0.0
        unit_cost, unit_emission, idle = cost[UNIT, s], emission[UNIT, s], True
        for v in range(s + 1, reach[s] + 1):
            if idle and demand[v - 1] > 0:
                spent, emitted, idle = cost[SETUP, s], emission[SETUP, s], False
            spent += unit_cost * demand[v - 1]
            emitted += unit_emission * demand[v - 1]
            unit_cost += cost[HOLDING, v - 1]
            unit_emission += emission[HOLDING, v - 1]
            onward = weights[0] * spent + weights[1] * emitted + rest[v]
            rest[s] = min(rest[s], onward)
            if onward <= room[s] and found < MOST_ARCS:
                nodes[found, 0], nodes[found, 1] = s, v
                values[found, 0], values[found, 1] = spent, emitted
                found += 1
    return nodes[:found], values[:found], rest, found < MOST_ARCS


@kernel
def set_labels(
    nodes: Array, arcs: Array, weights: Array, room: Array
) -> tuple[Array, Array, Array, bool]:
    """The fields of `Labels` for paths within `room` of each node, and whether all fitted.

    Arcs come in the order of their ends.
    """
    starts = np.zeros(len(room) + 1, np.int64)
    values, links = np.empty((MOST_LABELS, 2)), np.empty((MOST_LABELS, 2), np.int64)
    held, merged = np.empty((MOST_LABELS // 4, 3)), np.empty((MOST_LABELS // 4, 3))
    values[0, 0], values[0, 1], links[0, 0], links[0, 1], starts[1] = 0.0, 0.0, -1, 0, 1
    arc = steps = 0
    for node in range(1, len(room)):
        size = 0
        while arc < len(nodes) and nodes[arc, 1] == node:
            first, last = starts[nodes[arc, 0]], starts[nodes[arc, 0] + 1]
            most = size + last - first
            steps += most
            if most > min(len(held), MOST_LABELS - starts[node]) or steps > MOST_STEPS:
                return starts, values, links, False
            size = _merge(held[:size], values, first, last, arcs[arc], weights, room[node], merged)
            held, merged, arc = merged, held, arc + 1
        for i in range(size):
            at = starts[node] + i
            values[at, 0], values[at, 1] = held[i, 0], held[i, 1]
            links[at, 0], links[at, 1] = int(held[i, 2]), node
        starts[node + 1] = starts[node] + size
    return starts, values, links, True


@kernel(allocates=False)
def _merge(
    held: Array,
    values: Array,
    first: int,
    last: int,
    arc: Array,
    weights: Array,
    room: float,
    merged: Array,
) -> int:
    """The efficient ones of the labels held, and of those from `first` extended by an arc."""
    i = size = 0
    cheapest = math.inf
    while i < len(held) or first < last:
        cost = emitted = math.inf
        if first < last:
            cost, emitted = values[first, 0] + arc[0], values[first, 1] + arc[1]
        parent = float(first)
        if i < len(held) and (
            held[i, 1] < emitted or (held[i, 1] == emitted and held[i, 0] < cost)
        ):
            cost, emitted, parent = held[i, 0], held[i, 1], held[i, 2]
            i += 1
        else:
            first += 1
        if cost < cheapest and weights[0] * cost + weights[1] * emitted <= room:
            merged[size, 0], merged[size, 1], merged[size, 2] = cost, emitted, parent
            cheapest, size = cost * (1 - 1e-14), size + 1
    return size


@kernel
def best_splits(
    ends: Array,
    segments: Array,
    before: Array,
    after: Array,
    weights: Array,
    room: float,
    caps: Array,
) -> tuple[Array, Array]:
    """For each cap, the least cost on a segment that crosses it, and how that plan is made.

    A split joins a stretch of the labels `before` to one of those `after`, which `ends` gives. Its
    segment is a cost and emissions, and their change to the far end. A plan is given as the split,
    the two labels and the share of the way along.
    """
    costs, plans = np.full(len(caps), math.inf), np.zeros((len(caps), 4))
    for split in range(len(ends)):
        rise, run = segments[split, 2], segments[split, 3]
        for i in range(ends[split, 0], ends[split, 1]):
            for j in range(ends[split, 2], ends[split, 3]):
                cost = before[i, 0] + segments[split, 0] + after[j, 0]
                emitted = before[i, 1] + segments[split, 1] + after[j, 1]
                if weights[0] * cost + weights[1] * emitted > room:
                    continue
                k = _first_above(caps, emitted + min(run, 0.0))
                while k < len(caps) and caps[k] <= (emitted + max(run, 0.0)) * (1 + 1e-12):
                    share = min(max((caps[k] - emitted) / run, 0.0), 1.0)
                    if cost + share * rise < costs[k]:
                        costs[k] = cost + share * rise
                        plans[k, 0], plans[k, 1], plans[k, 2], plans[k, 3] = split, i, j, share
                    k += 1
    return costs, plans


@kernel(allocates=False, inline=True)
def _first_above(rising: Array, value: float) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] <= value else (low, middle)
    return low


@kernel
def visited(links: Array, labels: Array, nodes: int) -> Array:
    """For each label, which nodes its path visits."""
    marks = np.zeros((len(labels), nodes), np.bool_)
    for row in range(len(labels)):
        label = labels[row]
        while label >= 0:
            marks[row, links[label, 1]] = True
            label = links[label, 0]
    return marks
