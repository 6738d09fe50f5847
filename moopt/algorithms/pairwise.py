"""Tables over all pairs of points, for the algorithms whose definitions need them."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.pareto.points import unit_scaled

MOST_PAIRWISE = 5000
"""The largest population for which such tables fit in about a gigabyte."""


def dominance_table(f: Array) -> Array:
    """`table[i, j]` says whether point i dominates point j."""
    return _dominance(np.ascontiguousarray(f.T))


def squared_distances(f: Array) -> Array:
    """Between points scaled to the unit box; infinite from a point to itself."""
    return _squared_distances(np.ascontiguousarray(unit_scaled(f).T))


@kernel
def _dominance(columns: Array) -> Array:
    count = columns.shape[1]
    table = np.empty((count, count), np.bool_)
    relation = np.empty(count, np.uint8)
    for i in range(count):
        for j in range(count):
            relation[j] = 0
        for objective in range(len(columns)):
            values = columns[objective]
            own = values[i]
            for j in range(count):
                relation[j] |= np.uint8(own < values[j]) | (np.uint8(own > values[j]) << 1)
        for j in range(count):
            table[i, j] = relation[j] == 1
    return table


@kernel
def _squared_distances(columns: Array) -> Array:
    count = columns.shape[1]
    table = np.zeros((count, count))
    for i in range(count):
        row = table[i]
        for objective in range(len(columns)):
            values = columns[objective]
            own = values[i]
            for j in range(count):
                row[j] += (own - values[j]) * (own - values[j])
        row[i] = np.inf
    return table
