"""Choosing points by the hypervolume that they add, quickly and in any number of objectives.

A dominated region is measured along rays from the reference point: its volume is proportional to
the mean, over rays, of the farthest reach to the power of the objectives (Deng and Zhang, 2019).
Points are given as `gaps`: the reference point less their scaled objectives.
"""

import numpy as np
from scipy.special import ndtri

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import inlined, kernel

_HIGHEST_POWER = 12  # keeps volumes within single precision
_WIDEST_GAP = 4.0


def rays(objectives: int, count: int, rng: Rng) -> Array:
    """Evenly spread unit directions as columns of reciprocals. Any stretch of them is even too."""
    root = 2.0
    for _ in range(20):  # the golden ratio's kin, whose powers give a sequence of low discrepancy
        root = (1 + root) ** (1 / (objectives + 1))
    steps = root ** -np.arange(1.0, objectives + 1)[:, None]
    draws = steps * np.arange(count) + rng.random((objectives, 1))
    directions = ndtri(0.5 + (draws - np.floor(draws)) / 2.001) + 1e-6
    return (np.linalg.norm(directions, axis=0) / directions).astype(np.float32)


def volumes(gaps: Array, directions: Array) -> Array:
    """What each point dominates along each ray.

    An uncertain point is several draws, on a middle axis; each draw takes its share of the rays.
    """
    gaps = gaps[:, None] if gaps.ndim == 2 else gaps
    gaps = np.ascontiguousarray(np.clip(gaps, 0.0, _WIDEST_GAP), dtype=np.float32)
    return _volumes(gaps, directions, min(len(directions), _HIGHEST_POWER))


@kernel(fastmath=True)
def _volumes(gaps: Array, directions: Array, power: int) -> Array:
    share = directions.shape[1] // gaps.shape[1]
    table = np.ones((len(gaps), share * gaps.shape[1]), np.float32)
    reach = np.empty(share, np.float32)
    for point in range(len(gaps)):
        for draw in range(gaps.shape[1]):
            reach.fill(1e9)
            for objective in range(len(directions)):
                gap, along = gaps[point, draw, objective], directions[objective, draw * share :]
                for ray in range(share):
                    reach[ray] = min(reach[ray], gap * along[ray])
            row = table[point, draw * share :]
            for _ in range(power):
                for ray in range(share):
                    row[ray] *= reach[ray]
    return table


@kernel(fastmath=True)
def most_gaining(table: Array, covered: Array, chances: Array, count: int) -> Array:
    """Up to `count` rows, each adding the most to `covered` and to those before it.

    A row counts with its chance. `covered` is raised by the rows chosen.
    """
    bounds = np.full(len(table), 1e30)
    chosen = np.empty(count, np.int64)
    for place in range(count):
        best, most = -1, 0.0
        for row in range(len(table)):
            if bounds[row] > most:  # gains only fall, so an earlier one is a bound
                bounds[row] = chances[row] * _gain(table[row], covered)
                if bounds[row] > most:
                    best, most = row, bounds[row]
        if best < 0:
            return chosen[:place]
        chosen[place], bounds[best] = best, 0.0
        for ray in range(len(covered)):
            covered[ray] += chances[best] * max(table[best, ray] - covered[ray], 0.0)
    return chosen


@kernel(allocates=False, fastmath=True)
def _gain(row: Array, covered: Array) -> float:
    total = np.float32(0.0)
    for ray in range(len(covered)):
        total += max(row[ray] - covered[ray], np.float32(0.0))
    return float(total)


def contributions(gaps: Array, size: int, rng: Rng, ray_count: int) -> Array:
    """Drop the non-dominated point that adds least, until `size` are left.

    Gives what each adds then, or -1 for one that was dropped. Exact in two objectives.
    """
    if gaps.shape[1] == 2:
        order = np.lexsort((np.arange(len(gaps)), gaps[:, 0]))
        found = np.empty(len(gaps))
        found[order] = _drop_steps(gaps[order, 0], gaps[order, 1], size)
        return found
    return _drop_along_rays(volumes(gaps, rays(gaps.shape[1], ray_count, rng)), size)


@kernel
def _drop_steps(widths: Array, heights: Array, size: int) -> Array:
    count = len(widths)
    before, after, adds = np.arange(-1, count - 1), np.arange(1, count + 1), np.empty(count)
    for point in range(count):
        adds[point] = _step(widths, heights, point, point - 1, point + 1)
    for _ in range(count - size):
        worst = _least(adds)
        left, right, adds[worst] = before[worst], after[worst], -1.0
        if left >= 0:
            after[left] = right
            adds[left] = _step(widths, heights, left, before[left], right)
        if right < count:
            before[right] = left
            adds[right] = _step(widths, heights, right, left, after[right])
    return adds


@inlined
def _step(widths: Array, heights: Array, point: int, left: int, right: int) -> float:
    width = widths[point] - (widths[left] if left >= 0 else 0.0)
    return width * (heights[point] - (heights[right] if right < len(widths) else 0.0))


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
