"""A basis of the routing LP in path form, and the simplex pivot on it.

Each commodity has one key path, which takes whatever its other paths do not. That leaves a
square system with a row for each full arc and a column for each of the other paths, whose
inverse is kept (generalised upper bounding: Dantzig and Van Slyke, 1967). It is as small as
the number of full arcs, which is why this is many times faster than a general LP solver.
"""

from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel

MOST_FULL_ARCS = 3000
NONE: Any = np.int64(-1)
"""No arc, slot or node. A plain -1 would compile each kernel that receives it once more."""
SAME_PRICES, NEW_PRICES, INACCURATE = range(3)

# The inverse holds ratios of small whole numbers, so these need no scale.
_NOISE, _MOST_ERROR, _LEAST_PIVOT = 1e-12, 2e-11, 1e-7


class Basis(NamedTuple):
    """Slot k holds the key path of commodity k, and the other paths follow the keys.

    A path with no arcs stands for demand that is refused.
    """

    keys: int
    leeway: float
    """How far a flow may pass a limit for the sake of a larger pivot (Harris, 1973)."""
    paths: Array
    size: Array
    owner: Array
    flow: Array
    cost: Array
    """Of a unit on each path."""
    full: Array
    """The full arcs, and in the last entry their number."""
    row_of: Array
    """Each arc's place in `full`, or -1."""
    inverse: Array
    spare: Array
    """The capacity that each arc has left."""
    price: Array
    """What a unit of each arc's capacity is worth."""
    fall: Array
    """Within a pivot: how fast the flow in each slot falls."""
    rise: Array
    """Within a pivot: how fast the load of each arc rises."""


def new_basis(nodes: int, capacity: Array, demand: Array) -> Basis:
    arcs, commodities = len(capacity), len(demand)
    rows = min(int(np.isfinite(capacity).sum()), MOST_FULL_ARCS) + 1
    slots = commodities + rows + 1
    return Basis(
        keys=commodities,
        leeway=1e-10 * demand[demand > 0].min(),
        paths=np.empty((slots, nodes), np.uint32),  # unsigned, which spares a test in each look-up
        size=np.zeros(slots, np.int64),
        owner=np.zeros(slots, np.int64),
        flow=np.zeros(slots),
        cost=np.zeros(slots),
        full=np.zeros(rows + 1, np.int64),
        row_of=np.full(arcs, -1),
        inverse=np.empty((rows, rows)),
        spare=np.zeros(arcs),
        price=np.zeros(arcs),
        fall=np.zeros(slots),
        rise=np.zeros(arcs),
    )


@kernel(allocates=False)
def copy_basis(source: Basis, target: Basis) -> None:
    count = source.full[-1]
    for slot in range(source.keys + count):
        for at in range(source.size[slot]):
            target.paths[slot, at] = source.paths[slot, at]
        target.size[slot], target.owner[slot] = source.size[slot], source.owner[slot]
        target.flow[slot], target.cost[slot] = source.flow[slot], source.cost[slot]
    for column in range(count):
        target.full[column] = source.full[column]
        for row in range(count):
            target.inverse[column, row] = source.inverse[column, row]
    target.full[-1] = count
    for arc in range(len(source.price)):
        target.row_of[arc], target.spare[arc] = source.row_of[arc], source.spare[arc]
        target.price[arc] = source.price[arc]


@inner
def pivot(basis: Basis, released: int, reduced_cost: float) -> int:
    """Bring in the path in the first free slot or, if `released` is an arc, that arc's slack.

    Nothing is done if the inverse turns out to be inaccurate.
    """
    keys, count = basis.keys, basis.full[-1]
    entering = keys + count
    _find_direction(basis, released)
    step, slot, arc = _ratio_test(basis)
    error = 0.0
    for row in range(count):
        error = max(error, abs(basis.rise[basis.full[row]] + (basis.full[row] == released)))
    if error > _MOST_ERROR or step == np.inf or (arc >= 0 and count + 1 == len(basis.inverse)):
        _advance(basis, 0.0)
        return INACCURATE if error > _MOST_ERROR else SAME_PRICES
    rate = basis.rise[arc] if arc >= 0 else basis.fall[slot]
    basis.flow[entering] = 0.0
    _advance(basis, step)
    if arc >= 0:
        slot = entering
        _add_row(basis, arc)
    elif slot < keys:
        key, slot = slot, _change_key(basis, slot)
        if slot < 0:
            _copy_path(basis, entering, key)
            return SAME_PRICES
    _eliminate(basis, slot - keys, rate, reduced_cost)
    if released >= 0:
        _remove_row(basis, released, slot - keys)
    else:
        _copy_path(basis, entering, slot)
    return NEW_PRICES


@inner
def _find_direction(basis: Basis, released: int) -> None:
    keys, count = basis.keys, basis.full[-1]
    fall, entering = basis.fall, keys + count
    for column in range(count):
        fall[keys + column] = basis.inverse[column, basis.row_of[released]] if released >= 0 else 0
    fall[entering] = 0.0 if released >= 0 else -1.0
    for slot, sign in ((entering, 1.0), (basis.owner[entering], -1.0)):
        for at in range(basis.size[slot] if released < 0 else 0):
            row = basis.row_of[basis.paths[slot, at]]
            for column in range(count if row >= 0 else 0):
                fall[keys + column] += sign * basis.inverse[column, row]
    for other in range(keys, entering + 1):
        if abs(fall[other]) < _NOISE:
            fall[other] = 0.0
            continue
        fall[basis.owner[other]] -= fall[other]
        for slot, rate in ((other, -fall[other]), (basis.owner[other], fall[other])):
            for at in range(basis.size[slot]):
                basis.rise[basis.paths[slot, at]] += rate


@inner
def _ratio_test(basis: Basis) -> tuple[float, int, int]:
    """The longest step, and the slot that it empties or else the arc that it fills."""
    keys = basis.keys
    step, longest, emptied, filled = np.inf, np.inf, NONE, NONE
    for other in range(keys, keys + basis.full[-1] + 1):
        if basis.fall[other] == 0:
            continue
        for slot in (other, basis.owner[other]):
            rate, room = basis.fall[slot], max(basis.flow[slot], 0.0)
            if rate > _LEAST_PIVOT and room + basis.leeway <= longest * rate:
                step, longest, emptied, filled = room / rate, (room + basis.leeway) / rate, slot, -1
            for at in range(basis.size[slot]):
                arc = basis.paths[slot, at]
                rate, room = basis.rise[arc], max(basis.spare[arc], 0.0)
                if rate > _LEAST_PIVOT and room + basis.leeway < longest * rate:
                    step, longest = room / rate, (room + basis.leeway) / rate
                    emptied, filled = -1, np.int64(arc)
    return step, emptied, filled


@inner
def _advance(basis: Basis, step: float) -> None:
    keys = basis.keys
    for other in range(keys, keys + basis.full[-1] + 1):
        if basis.fall[other] == 0:
            continue
        basis.fall[basis.owner[other]] = 0.0
        for slot, sign in ((other, -1.0), (basis.owner[other], 1.0)):
            basis.flow[slot] += sign * step * basis.fall[other]
            for at in range(basis.size[slot]):
                arc = basis.paths[slot, at]
                basis.spare[arc] -= step * basis.rise[arc]
                basis.rise[arc] = 0.0


@inner
def _add_row(basis: Basis, arc: int) -> None:
    """Border the system with a newly full arc, and with its slack as the last column."""
    keys, count, inverse = basis.keys, basis.full[-1], basis.inverse
    for other in range(count):
        inverse[count, other] = inverse[other, count] = 0.0
    inverse[count, count] = 1.0
    for column in range(count):
        entry = 0
        for slot, sign in ((keys + column, 1), (basis.owner[keys + column], -1)):
            for at in range(basis.size[slot]):
                entry += sign * (basis.paths[slot, at] == arc)
        for row in range(count if entry else 0):
            inverse[count, row] -= entry * inverse[column, row]
    basis.full[count], basis.row_of[arc] = arc, count
    basis.full[-1] += 1


@inner
def _remove_row(basis: Basis, arc: int, column: int) -> None:
    """Forget an arc that is no longer full, whose slack stands in `column`."""
    keys, last, inverse = basis.keys, basis.full[-1] - 1, basis.inverse
    row = basis.row_of[arc]
    for other in range(last + 1):
        inverse[column, other] = inverse[last, other]
    for other in range(last):
        inverse[other, row] = inverse[other, last]
    _copy_path(basis, keys + last, keys + column)
    basis.full[row] = basis.full[last]
    basis.row_of[basis.full[row]] = row
    basis.row_of[arc], basis.price[arc], basis.full[-1] = -1, 0.0, last


@inner
def _change_key(basis: Basis, key: int) -> int:
    """Put another of a commodity's paths in place of its key. Gives the slot that this frees."""
    keys, count, inverse = basis.keys, basis.full[-1], basis.inverse
    freed = -1
    for column in range(count):
        if basis.owner[keys + column] != key:
            continue
        if freed < 0:
            freed = column
            _copy_path(basis, keys + column, key)
        for row in range(count):
            inverse[freed, row] = (column != freed) * inverse[freed, row] - inverse[column, row]
    return keys + freed if freed >= 0 else -1


@inner
def _eliminate(basis: Basis, leaving: int, rate: float, reduced_cost: float) -> None:
    keys, count, inverse = basis.keys, basis.full[-1], basis.inverse
    pivot_row = inverse[leaving]
    for row in range(count):
        pivot_row[row] /= rate
    for row in range(count):
        basis.price[basis.full[row]] -= reduced_cost * pivot_row[row]
    for column in range(count):
        factor, changed = basis.fall[keys + column], inverse[column]
        if factor != 0 and column != leaving:
            for row in range(count):
                entry = changed[row] - factor * pivot_row[row]
                changed[row] = entry if abs(entry) > _NOISE else 0.0


@inner
def _copy_path(basis: Basis, slot: int, to: int) -> None:
    for at in range(basis.size[slot]):
        basis.paths[to, at] = basis.paths[slot, at]
    basis.size[to], basis.owner[to] = basis.size[slot], basis.owner[slot]
    basis.flow[to], basis.cost[to] = basis.flow[slot], basis.cost[slot]


@kernel
def invert_afresh(basis: Basis) -> None:
    """By Gauss-Jordan elimination, which unlike LAPACK gives the same digits on any threads."""
    keys, count = basis.keys, basis.full[-1]
    table = np.zeros((count, 2 * count))
    for column in range(count):
        table[column, count + column] = 1.0
        for slot, sign in ((keys + column, 1.0), (basis.owner[keys + column], -1.0)):
            for arc in basis.paths[slot, : basis.size[slot]]:
                if basis.row_of[arc] >= 0:
                    table[basis.row_of[arc], column] += sign
    for column in range(count):
        best = column
        for row in range(column, count):
            best = row if abs(table[row, column]) > abs(table[best, column]) else best
        scale = table[best, column]
        for at in range(2 * count):
            table[best, at], table[column, at] = table[column, at], table[best, at] / scale
        for row in range(count):
            factor = table[row, column]
            for at in range(2 * count if row != column and abs(factor) > _NOISE else 0):
                table[row, at] -= factor * table[column, at]
    for column in range(count):
        for row in range(count):
            basis.inverse[column, row] = table[column, count + row]
