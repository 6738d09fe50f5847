"""Thinning a front by the hypervolume that each point adds alone."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import inlined, inner, kernel
from moopt.pareto.volumes import rays, volumes

_RAYS_FOR_A_POINT = 16
_MOST_RAYS = 4096


def main_contributors(gaps: Array, size: int, rng: Rng) -> Array:
    """A mask of the `size` points that are left when the one that adds least is dropped in turn.

    `gaps` is the reference point less each point of a front. Past three objectives the volumes
    are measured along rays.
    """
    count, objectives = gaps.shape
    if objectives > 3:
        ray_count = min(_RAYS_FOR_A_POINT * max(size, 32), _MOST_RAYS)
        return _drop_along_rays(volumes(gaps, rays(objectives, ray_count, rng)), size) >= 0
    order = np.argsort(-gaps[:, 0], kind="stable")
    sides, kept = np.ones((3, count)), np.empty(count, dtype=bool)
    sides[:objectives] = gaps[order].T
    kept[order] = _drop_boxes(sides[0], sides[1], sides[2], size) >= 0
    return kept


@kernel
def _drop_boxes(x: Array, y: Array, z: Array, size: int) -> Array:
    """What each box adds, or -1 once dropped. `x` falls, and dropped boxes are emptied."""
    adds, inside = np.zeros(len(x)), np.empty(len(x), np.int64)
    measured = np.full(len(x), -1)
    dropped = 0
    while dropped < len(x) - size:
        # What a box adds only grows as others go, so an earlier figure is a lower bound.
        worst = _least(adds)
        if measured[worst] == dropped:
            adds[worst], x[worst], y[worst], z[worst] = -1.0, 0.0, 0.0, 0.0
            dropped += 1
        else:
            adds[worst], measured[worst] = _alone(x, y, z, worst, inside), dropped
    return adds


@inner
def _alone(x: Array, y: Array, z: Array, box: int, inside: Array) -> float:
    """The volume that this box alone covers."""
    wide, deep, high = x[box], y[box], z[box]
    x[box] = y[box] = z[box] = left = front = floor = 0.0
    for at in range(len(x)):  # a box that is larger on two sides cuts off a whole slab
        left = max(left, x[at] * ((y[at] >= deep) & (z[at] >= high)))
        front = max(front, y[at] * ((x[at] >= wide) & (z[at] >= high)))
        floor = max(floor, z[at] * ((x[at] >= wide) & (y[at] >= deep)))
    count = 0
    for at in range(len(x)):
        inside[count] = at
        count += (x[at] > left) & (y[at] > front) & (z[at] > floor)
    x[box], y[box], z[box] = wide, deep, high
    volume = 0.0
    while high > floor and left < wide and front < deep:  # layer by layer, from the top
        area, reached, below = (wide - left) * (deep - front), front, floor
        for place in range(count):
            at = inside[place]
            if z[at] < high:
                below = max(below, z[at])
            elif min(y[at], deep) > reached:
                area -= (min(x[at], wide) - left) * (min(y[at], deep) - reached)
                reached = min(y[at], deep)
        volume += max(area, 0.0) * (high - below)
        high = below
    return volume


@inlined
def _least(adds: Array) -> int:
    """The last of the least among those that are left."""
    worst, least = 0, np.inf
    for point in range(len(adds)):
        if 0.0 <= adds[point] <= least:
            worst, least = point, adds[point]
    return worst


@kernel(fastmath=True)
def _drop_along_rays(table: Array, size: int) -> Array:
    count, ray_count = table.shape
    first, second = np.zeros(ray_count, np.int32), np.zeros(ray_count, np.int32)
    top, next_best = np.zeros(ray_count, np.float32), np.zeros(ray_count, np.float32)
    for point in range(count):
        row, name = table[point], np.int32(point)
        for ray in range(ray_count):
            value, high, low, leader = row[ray], top[ray], next_best[ray], first[ray]
            runner = name if value > low else second[ray]
            second[ray] = leader if value > high else runner
            first[ray] = name if value > high else leader
            top[ray], next_best[ray] = max(value, high), max(min(value, high), low)
    adds = np.empty(count)
    for point in range(count):  # a trace of how near it comes to the lead settles ties
        nearest = np.float32(0.0)
        for ray in range(ray_count):
            ratio = table[point, ray] / (top[ray] + np.float32(1e-30))
            ratio *= ratio
            ratio *= ratio
            nearest += ratio * ratio
        adds[point] = 1e-9 * nearest
    for ray in range(ray_count):
        adds[first[ray]] += top[ray] - next_best[ray]
    for _ in range(count - size):
        worst = _least(adds)
        adds[worst] = -1.0
        for ray in range(ray_count):
            if first[ray] != worst and second[ray] != worst:
                continue
            if first[ray] == worst:
                first[ray] = second[ray]
            was, best = next_best[ray], np.float32(0.0)
            second[ray] = first[ray]
            for point in range(count):
                if table[point, ray] > best and adds[point] >= 0 and point != first[ray]:
                    second[ray], best = point, table[point, ray]
            next_best[ray] = best
            if adds[first[ray]] >= 0:
                adds[first[ray]] += was - best
    return adds
