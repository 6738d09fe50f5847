"""What a walk minimises, and the non-dominated rows that it keeps on the way.

A walk's score has parts, which are whole numbers. Kernels take them as a tuple or an array.
"""

from typing import Any, NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined


class Aim(NamedTuple):
    """A weighted sum of the parts, and a price for each unit outside the bounds."""

    weights: tuple[float, ...]
    in_total: tuple[float, ...]
    """1 for each part that the total includes, else 0."""
    low: tuple[float, ...]
    high: tuple[float, ...]
    """Bounds on the parts, and last on their total."""
    price: float
    """0 where there are no bounds."""


def unbounded(weights: Any) -> Aim:
    count, as_floats = len(weights), tuple(map(float, weights))
    return Aim(as_floats, (1.0,) * count, (-np.inf,) * (count + 1), (np.inf,) * (count + 1), 0.0)


class Finds(NamedTuple):
    rows: Array
    parts: Array
    used: Array
    """One number: how many of the rows are in use."""


def new_finds(size: int, width: int, parts: int) -> Finds:
    return Finds(
        np.empty((size, width), np.int32), np.empty((size, parts), np.int64), np.zeros(1, np.int64)
    )


@inlined
def excess(aim: Aim, parts: Any) -> float:
    outside = total = 0.0
    for at in range(len(aim.weights)):
        outside += max(parts[at] - aim.high[at], aim.low[at] - parts[at], 0.0)
        total += parts[at] * aim.in_total[at]
    return outside + max(total - aim.high[-1], aim.low[-1] - total, 0.0)


@inlined
def cost(aim: Aim, parts: Any) -> float:
    value = 0.0
    for at in range(len(aim.weights)):
        value += aim.weights[at] * parts[at]
    if aim.price:
        value += aim.price * excess(aim, parts)
    return value


@inlined
def offer(finds: Finds, new: Array, aim: Aim) -> int:
    """The row of `finds` to fill, or -1 for parts that are out of bounds or dominated.

    When all rows are in use, the worst goes.
    """
    kept, count = finds.parts, finds.used[0]
    if not len(kept) or (aim.price and excess(aim, new)):
        return -1
    for at in range(count - 1, -1, -1):
        lead = 0
        for part in range(len(aim.weights)):
            lead = min(lead, new[part] - kept[at, part])
        if lead >= 0:
            return -1
    place, highest = count, -np.inf
    for at in range(count):
        lag = 0
        for part in range(len(aim.weights)):
            lag = max(lag, new[part] - kept[at, part])
        if lag <= 0:
            place = at
            break
        value = cost(aim, kept[at]) if count == len(kept) else highest
        if value > highest:
            place, highest = at, value
    finds.used[0] += place == count
    for part in range(len(aim.weights)):
        kept[place, part] = new[part]
    return place
