"""Choosing a well-spread part of a front."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel
from moopt.pareto.points import unit_scaled


def spread_subset(f: Array, count: int) -> Array:
    """The indices of at most `count` points; all of them if `count` is 0.

    Each objective's best comes first, then the point with the least plain sum (the best total,
    where the objectives are parts of one), then always the point farthest from those chosen.
    """
    if not count or len(f) <= count:
        return np.arange(len(f))
    anchors = dict.fromkeys([*f.argmin(axis=0), f.sum(axis=1).argmin()])
    columns = np.ascontiguousarray(unit_scaled(f).T, dtype=np.float32)
    return _farthest_first(columns, np.array(list(anchors)), count)


def _farthest_first_in_numpy(columns: Array, anchors: Array, count: int) -> Array:
    chosen, nearest = np.empty(count, np.int64), np.full(columns.shape[1], np.inf, np.float32)
    for step in range(count):
        chosen[step] = point = anchors[step] if step < len(anchors) else nearest.argmax()
        nearest[point] = -1
        np.minimum(nearest, sum((columns - columns[:, point, None]) ** 2), out=nearest)
    return chosen


@plain_at_first(_farthest_first_in_numpy)
@kernel
def _farthest_first(columns: Array, anchors: Array, count: int) -> Array:
    size = columns.shape[1]
    chosen = np.empty(count, np.int64)
    distance = np.empty(size, np.float32)
    # Non-negative floats order as their bits do, and the search for an integer maximum vectorises.
    bits = distance.view(np.int32)
    nearest = np.full(size, 2**31 - 1, np.int32)
    point = 0
    for step in range(count):
        if step < len(anchors):
            point = anchors[step]
        chosen[step] = point
        nearest[point] = -1
        for i in range(size):
            distance[i] = 0.0
        for objective in range(len(columns)):
            column = columns[objective]
            origin = column[point]
            for i in range(size):
                distance[i] += (column[i] - origin) * (column[i] - origin)
        farthest, first = np.int32(-1), np.int32(size)
        for i in range(size):
            nearest[i] = min(nearest[i], bits[i])
            farthest = max(farthest, nearest[i])
        for i in range(size):
            first = min(first, np.int32(i if nearest[i] == farthest else size))
        point = int(first)
    return chosen
