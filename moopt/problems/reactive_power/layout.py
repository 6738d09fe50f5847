"""Where a picture puts the buses: at their own coordinates, or else in a diagram."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.reactive_power.instance import path_sums, subtree_sums
from moopt.problems.reactive_power.network import Network

_MOST_TIES = 5


class Layout(NamedTuple):
    at: Array
    lines: Array
    """Pairs of points."""
    mapped: bool
    """Whether both directions have one scale."""
    steps: Array
    """Each bus's number of branches from its source, switches aside."""


def grid_layout(network: Network) -> Layout:
    ends, fed, parent = network.branches.ends, network.fed, network.parent
    steps = path_sums(parent, 1.0 * (fed & (network.branches.impedance[network.feeding] != 0)))
    at = _own_places(network)
    if at is None and len(network.loops) > _MOST_TIES:
        from moopt.drawing.network_picture import layout

        at = layout(len(parent), ends[:, 0], ends[:, 1])
    if at is not None:
        return Layout(at, at[ends], True, steps)
    at = _schematic(parent)
    above = at[parent[fed]]
    corners = np.column_stack([above[:, 0], at[fed, 1]])
    lines = [np.stack([above, corners], 1), np.stack([corners, at[fed]], 1), at[network.loops]]
    return Layout(at, np.concatenate(lines), False, steps)


def _own_places(network: Network) -> Array | None:
    """If most buses have some. One that has none is put at a neighbour."""
    if network.coordinates is None:
        return None
    at = network.coordinates.copy()
    known = np.isfinite(at.sum(axis=1))
    if 2 * len(np.unique(at[known], axis=0)) < np.count_nonzero(network.branches.impedance) / 2 + 3:
        return None
    for bus in np.flatnonzero(network.fed)[::-1]:
        if known[bus] and not known[network.parent[bus]]:
            at[network.parent[bus]], known[network.parent[bus]] = at[bus], True
    for bus in np.flatnonzero(~known):
        at[bus] = at[network.parent[bus] if network.fed[bus] else known.argmax()]
    # A small spread far from the origin, within their ranges, is of longitudes and latitudes.
    if (np.abs(at) <= (180, 90)).all() and np.ptp(at[:, 1]) < np.abs(at[:, 1]).min() / 3:
        at[:, 0] *= np.cos(np.radians(at[:, 1].mean()))
    return at


def _schematic(parent: Array) -> Array:
    """Across by steps from the source. Each lateral takes the nearest row that is free."""
    depth = path_sums(parent, (parent >= 0).astype(np.int64))
    sizes = subtree_sums(parent, np.ones(len(parent), np.int64))
    children: list[list[int]] = [[] for _ in parent]
    for bus in np.flatnonzero(parent >= 0):
        children[parent[bus]].append(int(bus))
    row = np.zeros(len(parent))
    free_before: dict[int, int] = {}  # each row is taken from this depth onwards
    # Laterals are placed from the far end back, on one side of their line, so none cross.
    stack = [(int(source), 0, 1) for source in np.flatnonzero(parent < 0)[::-1]]
    while stack:
        start, beside, side = stack.pop()
        line = [start]
        while children[line[-1]]:
            line.append(max(children[line[-1]], key=lambda bus: sizes[bus]))
        blocking = [r * side for r, at in free_before.items() if at <= depth[line[-1]] + 1]
        place = side * (max([beside * side, *blocking]) + 1) if free_before else 0
        row[line] = place
        for passed in range(beside + side, place + side, side) if free_before else [0]:
            free_before[passed] = min(free_before.get(passed, len(parent)), depth[start] - 1)
        on_line = set(line)
        laterals = [child for bus in line for child in children[bus] if child not in on_line]
        for number, child in enumerate(laterals):
            stack.append((child, place, side if place else (-1) ** number))
    return np.column_stack([depth, row])
