"""What a walk minimises, and the non-dominated timetables that it keeps on the way."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined
from moopt.problems.timetabling.board import Board, store


class Aim(NamedTuple):
    """A weighted sum of the four penalties, and a price for each unit outside the bounds."""

    weights: tuple[float, ...] = (1.0,) * 4
    low: tuple[float, ...] = (-np.inf,) * 5
    high: tuple[float, ...] = (np.inf,) * 5
    """Bounds on the four penalties, and on their total."""
    price: float = 0.0
    """0 where there are no bounds."""


class Finds(NamedTuple):
    rows: Array
    parts: Array
    used: Array
    """One number: how many of the rows are in use."""


def new_finds(size: int, lectures: int) -> Finds:
    return Finds(
        np.empty((size, lectures), np.int32), np.empty((size, 4), np.int64), np.zeros(1, np.int64)
    )


@inlined
def excess(aim: Aim, capacity: int, days: int, compactness: int, stability: int) -> float:
    values = (capacity, days, compactness, stability, capacity + days + compactness + stability)
    outside = 0.0
    for at in range(5):
        outside += max(values[at] - aim.high[at], aim.low[at] - values[at], 0.0)
    return outside


@inlined
def cost(aim: Aim, capacity: int, days: int, compactness: int, stability: int) -> float:
    w = aim.weights
    value = w[0] * capacity + w[1] * days + w[2] * compactness + w[3] * stability
    if aim.price:
        value += aim.price * excess(aim, capacity, days, compactness, stability)
    return value


@inlined
def offer(finds: Finds, board: Board, aim: Aim) -> None:
    """Keep the board if it is within bounds and no find dominates it. When full, the worst goes."""
    new, kept = board.parts, finds.parts
    if not len(kept) or (aim.price and excess(aim, new[0], new[1], new[2], new[3])):
        return
    count = finds.used[0]
    for at in range(count - 1, -1, -1):
        lead = min(new[0] - kept[at, 0], new[1] - kept[at, 1])
        if min(lead, new[2] - kept[at, 2], new[3] - kept[at, 3]) >= 0:
            return
    place, highest = count, -np.inf
    for at in range(count):
        lag = max(new[0] - kept[at, 0], new[1] - kept[at, 1])
        if max(lag, new[2] - kept[at, 2], new[3] - kept[at, 3]) <= 0:
            place = at
            break
        value = cost(aim, kept[at, 0], kept[at, 1], kept[at, 2], kept[at, 3])
        if count == len(kept) and value > highest:
            place, highest = at, value
    finds.used[0] += place == count
    for part in range(4):
        kept[place, part] = new[part]
    store(board, finds.rows[place])
