"""Compiled sorting and filtering, for the sizes at which a library call is mostly overhead."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel

MOST_COUNTED = 400
_BLOCK = 2048


def stable_orders(rows: Array) -> Array:
    """The stable argsort of each row of a C-ordered array."""
    if rows.shape[1] > MOST_COUNTED:
        return rows.argsort(axis=1, kind="stable")
    return _orders_by_counting(rows)


@kernel
def _orders_by_counting(rows: Array) -> Array:
    # Quadratic, but vectorised and free of branches, which wins on a population's few values.
    orders = np.full(rows.shape, -1, np.int64)
    for row in range(len(rows)):
        values, order = rows[row], orders[row]
        for i in range(len(values)):
            place, own = 0, values[i]
            for j in range(len(values)):
                place += values[j] < own
            while order[place] >= 0:
                place += 1
            order[place] = i
    return orders


def front_in_two_objectives(f: Array, keep_equal: bool) -> Array:
    kept, f = np.zeros(len(f), dtype=bool), np.ascontiguousarray(f, dtype=float)
    _sweep_front(f, f[:, 0].argsort(), keep_equal, kept)
    return kept


@kernel(allocates=False)
def _sweep_front(f: Array, order: Array, keep_equal: bool, kept: Array) -> None:
    """`order` sorts the first objective, with ties in any order."""
    start, lowest = 0, np.inf
    while start < len(order):
        best, end = order[start], start + 1
        while end < len(order) and f[order[end], 0] == f[best, 0]:
            point = order[end]
            if f[point, 1] < f[best, 1] or (f[point, 1] == f[best, 1] and point < best):
                best = point
            end += 1
        if f[best, 1] < lowest:
            lowest = f[best, 1]
            for at in range(start, end):
                point = order[at]
                kept[point] = f[point, 1] == lowest and (keep_equal or point == best)
        start = end


@kernel
def ranks_in_two_objectives(columns: Array, order: Array) -> Array:
    """Front ranks in one sweep. `order` sorts the first objective."""
    first, second = columns[0], columns[1]
    for i in range(1, len(order)):  # ties in the first objective go by the second
        point, at = order[i], i
        while at and first[order[at - 1]] == first[point] and second[order[at - 1]] > second[point]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = point
    ranks, latest = np.empty(len(order), np.int32), np.empty(len(order), np.int64)
    fronts = 0
    for point in order:
        low, high = 0, fronts
        while low < high:
            other = latest[(low + high) // 2]
            equal = first[other] == first[point] and second[other] == second[point]
            if second[other] <= second[point] and not equal:
                low = (low + high) // 2 + 1
            else:
                high = (low + high) // 2
        ranks[point], latest[low] = low, point
        fronts = max(fronts, low + 1)
    return ranks


def front_by_bitsets(f: Array, keep_equal: bool) -> Array:
    """The non-dominated points, 64 comparisons at a time: quick in many objectives."""
    columns = np.ascontiguousarray(f.T)
    return _front_by_bitsets(columns, columns.argsort(axis=1), keep_equal)


@kernel
def _front_by_bitsets(columns: Array, orders: Array, keep_equal: bool) -> Array:
    count = columns.shape[1]
    kept = np.ones(count, np.bool_)
    no_worse, seen = np.empty((count, _BLOCK // 64), np.uint64), np.empty(_BLOCK // 64, np.uint64)
    for start in range(0, count, _BLOCK):
        no_worse.fill(~np.uint64(0))
        for objective in range(len(columns)):
            _intersect(no_worse, seen, columns[objective], orders[objective], start)
        for point in range(count):
            if kept[point] and _is_beaten(columns, point, no_worse[point], start, keep_equal):
                kept[point] = False
    return kept


@kernel(allocates=False)
def _intersect(no_worse: Array, seen: Array, values: Array, order: Array, start: int) -> None:
    """Keep in each point's set those of the block from `start` that are no worse in `values`."""
    for word in range(len(seen)):
        seen[word] = 0
    ahead = 0
    for point in order:
        while ahead < len(order) and values[order[ahead]] <= values[point]:
            bit = order[ahead] - start
            if 0 <= bit < _BLOCK:
                seen[bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
            ahead += 1
        for word in range(len(seen)):
            no_worse[point, word] &= seen[word]


@kernel(allocates=False)
def _is_beaten(columns: Array, point: int, no_worse: Array, start: int, keep_equal: bool) -> bool:
    for word in range(len(no_worse)):
        bits = no_worse[word]
        while bits:
            rest = bits & (bits - np.uint64(1))
            other = start + 64 * word + int(np.log2(bits ^ rest) + 0.5)
            if other < point and not keep_equal:
                return True
            for objective in range(len(columns)):
                if columns[objective, other] < columns[objective, point]:
                    return True
            bits = rest
    return False
