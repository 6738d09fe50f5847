"""Compiled sorting and filtering, for the sizes at which a library call is mostly overhead."""

import moocore
import numpy as np

from moopt.core.arrays import Array
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel

_BLOCK = 2048


def stable_orders(rows: Array) -> Array:
    """The stable argsort of each row of a C-ordered array."""
    # numpy's unstable sort is vectorised, and so much quicker that it pays to mend the ties.
    orders = rows.argsort(axis=1)
    _order_ties(rows, orders)
    return orders


@plain_at_first(lambda rows, orders: np.copyto(orders, rows.argsort(axis=1, kind="stable")))
@kernel
def _order_ties(rows: Array, orders: Array) -> None:
    count = rows.shape[1]
    first_equal, filled = np.empty(count, np.uint64), np.empty(count, np.uint64)
    for row in range(len(rows)):
        values, order, start, last = rows[row], orders[row], 0, np.nan
        for at in range(count):
            point = np.uint64(order[at])
            start, last = start if values[point] == last else at, values[point]
            first_equal[point], filled[at] = start, at
        for other in range(count):
            order[filled[first_equal[other]]] = other
            filled[first_equal[other]] += np.uint64(1)


def front_in_two_objectives(f: Array, keep_equal: bool) -> Array:
    kept, f = np.zeros(len(f), dtype=bool), np.ascontiguousarray(f, dtype=float)
    _sweep_front(f, f[:, 0].argsort(), keep_equal, kept)
    return kept


def _by_moocore(f: Array, order: Array, keep_equal: bool, kept: Array) -> None:
    kept[:] = moocore.is_nondominated(f, keep_weakly=keep_equal)


@plain_at_first(_by_moocore)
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


def front_in_three_objectives(f: Array) -> Array:
    """Of equal points the first stays."""
    kept, f = np.zeros(len(f), dtype=bool), np.ascontiguousarray(f, dtype=float)
    _sweep_stairs(f, f[:, 0].argsort(), kept)
    return kept


@plain_at_first(lambda f, order, kept: _by_moocore(f, order, False, kept))
@kernel
def _sweep_stairs(f: Array, order: Array, kept: Array) -> None:
    """The stairs are the front, in the last two objectives, of the points passed in the first."""
    rising, falling = np.empty(len(f)), np.empty(len(f))
    owners, size = np.empty(len(f), np.int64), 0
    for point in order:
        first, second, third = f[point, 0], f[point, 1], f[point, 2]
        at, left = 0, size
        while left > 1:  # without a branch to mispredict
            half = left >> 1
            at, left = at + half * (rising[np.uint64(at + half - 1)] <= second), left - half
        at += size > 0 and rising[at] <= second
        if at and falling[at - 1] <= third:
            other = owners[at - 1]
            equal = f[other, 0] == first and rising[at - 1] == second and falling[at - 1] == third
            if not equal or other < point:
                continue
        at -= at > 0 and rising[at - 1] == second
        end = at
        while end < size and falling[end] >= third:
            kept[owners[end]] = f[owners[end], 0] < first
            end += 1
        shift = at + 1 - end
        for step in range(size - end if shift else 0):
            old = np.uint64(size - 1 - step if shift > 0 else end + step)
            new = np.uint64(np.int64(old) + shift)
            rising[new], falling[new], owners[new] = rising[old], falling[old], owners[old]
        rising[at], falling[at], owners[at], kept[point] = second, third, point, True
        size += shift


@plain_at_first()
@kernel
def ranks_in_two_objectives(columns: Array, order: Array) -> Array:
    """Front ranks in one sweep. `order` sorts the first objective, and then its ties too."""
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


@plain_at_first(lambda columns, orders: moocore.pareto_rank(columns.T))
@kernel
def ranks_by_bitsets(columns: Array, orders: Array) -> Array:
    """Front ranks of a population. `orders` sorts each objective, with ties in any order."""
    count = columns.shape[1]
    words, none = (count + 63) >> 6, np.uint64(0)
    no_worse, better = np.empty((words, count), np.uint64), np.zeros((words, count), np.uint64)
    no_worse.fill(~none)
    for objective in range(len(columns)):
        values, order = columns[objective], orders[objective]
        for word in range(words):
            # From below, the points that are less; from above, those that are not greater.
            ahead, passed, tied = ~none, none, none
            for at in range(count):
                low = np.uint64(order[at])
                if at and values[low] != values[np.uint64(order[at - 1])]:
                    passed |= tied
                better[word, low] |= passed
                tied |= np.uint64(order[at] >> 6 == word) << (low & np.uint64(63))
            tied = none
            for at in range(count - 1, -1, -1):
                high = np.uint64(order[at])
                if at < count - 1 and values[high] != values[np.uint64(order[at + 1])]:
                    ahead &= ~tied
                no_worse[word, high] &= ahead
                tied |= np.uint64(order[at] >> 6 == word) << (high & np.uint64(63))
    ranks, beaten = np.zeros(count, np.int32), np.empty(count, np.uint64)
    left, more = np.empty(words, np.uint64), True
    left.fill(~none)
    while more:
        beaten.fill(none)
        for word in range(words):
            for point in range(count):
                beaten[point] |= no_worse[word, point] & better[word, point] & left[word]
        left.fill(none)
        more = False
        for point in range(count):
            stays = beaten[point] != none
            ranks[point] += stays
            left[point >> 6] |= np.uint64(stays) << np.uint64(point & 63)
            more |= stays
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
