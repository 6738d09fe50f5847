"""Choosing points by the hypervolume that they add, quickly and in any number of objectives.

A dominated region is measured along rays from the reference point: its volume is proportional to
the mean, over rays, of the farthest reach to the power of the objectives (Deng and Zhang, 2019).
Points are given as `gaps`: the reference point less their scaled objectives.
"""

import numpy as np
from scipy.special import ndtri

from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel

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
