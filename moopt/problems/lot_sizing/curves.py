"""The cheapest plan under caps on each period's emissions, by dynamic programming over stock.

The least cost of ending a period with a given stock is a rising curve of straight pieces, with
jumps. Each period's curve is the lowest of three made from the one before: making nothing, making
as much as the cap allows, and making any amount from a stock at which that curve has a corner.

A curve has a row for each piece: the stock at which it ends, the cost there, and its slope. A
piece includes its end but not its start, and a finished curve begins with the single stock 0.
"""

import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.lot_sizing.caps import affordable, most_kept, most_made
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon

END, COST, SLOPE = 0, 1, 2
MOST_PIECES = 3_000_000


def cheapest_by_curves(horizon: Horizon, rates: Array, cap: Array) -> tuple[Array, Array] | None:
    """Setups and starting stocks, for caps that can be met. None if the curves grow too long."""
    data = horizon.demand, rates, horizon.emission, cap, horizon.dust
    pieces, starts = np.empty((MOST_PIECES, 3)), np.zeros(len(cap) + 2, np.int64)
    later = np.append(horizon.remaining[1:], 0.0)
    if not _all_curves(*data, later, pieces, starts):
        return None
    setups, carried = np.zeros(len(cap)), np.zeros(len(cap))
    return (setups, carried) if _trace(*data, pieces, starts, setups, carried) else None


@kernel
def _all_curves(
    demand: Array,
    rates: Array,
    emission: Array,
    cap: Array,
    dust: float,
    later: Array,
    pieces: Array,
    starts: Array,
) -> bool:
    """Fill in the curve of the stock that each period starts with, from `starts[t]` on."""
    pieces[0, END], pieces[0, COST], pieces[0, SLOPE], starts[1] = 0.0, 0.0, 0.0, 1
    for t in range(len(demand)):
        before = pieces[starts[t] : starts[t + 1]]
        top = min(later[t], affordable(cap[t], emission[HOLDING, t]))
        curve = _idle(before, demand[t], top)
        top = min(later[t], most_kept(emission, t, cap[t], math.inf))
        if top >= 0:
            making = _from_corners(before, demand[t], rates, emission, t, cap[t], top)
            curve = _lowest(curve, making, dust)
            if emission[UNIT, t] > 0 and cap[t] < math.inf:
                making = _at_cap(before, demand[t], rates, emission, t, cap[t], top)
                curve = _lowest(curve, making, dust)
        if starts[t + 1] + len(curve) >= len(pieces):
            return False
        size = _finish(curve, rates[HOLDING, t], dust, pieces[starts[t + 1] :])
        starts[t + 2] = starts[t + 1] + size
    return True


@kernel(allocates=False, inline=True)
def _zero() -> int:
    """Starts a counter. A literal would compile each kernel that it is passed to twice."""
    return int(np.int64(0))


@kernel(allocates=False)
def _put(curve: Array, size: int, end: float, cost: float, slope: float, top: float) -> int:
    """Append a piece, cut off at the stock `top`, and give the new number of pieces."""
    if end > top:
        end, cost = top, cost - slope * (end - top)
    if size:
        width = end - curve[size - 1, END]
        if width <= 0:
            return size
        jump = math.fabs(cost - slope * width - curve[size - 1, COST])
        if slope == curve[size - 1, SLOPE] and cost < math.inf and jump <= 1e-14 * cost:
            size -= 1
    curve[size, END], curve[size, COST], curve[size, SLOPE] = end, cost, slope
    return size + 1


@kernel
def _idle(before: Array, demand: float, top: float) -> Array:
    curve, size = np.empty((len(before), 3)), _zero()
    for k in range(len(before)):
        size = _put(curve, size, before[k, END] - demand, before[k, COST], before[k, SLOPE], top)
    return curve[:size]


@kernel
def _at_cap(
    before: Array, demand: float, rates: Array, emission: Array, t: int, cap: float, top: float
) -> Array:
    curve, size = np.empty((len(before), 3)), _zero()
    room, unit = max(cap - emission[SETUP, t], 0.0), emission[UNIT, t]
    stretch = 1 + emission[HOLDING, t] / unit
    for k in range(len(before)):
        left = before[k, END] - demand
        end = (room / unit + left) / stretch
        cost = before[k, COST] + rates[SETUP, t] + rates[UNIT, t] * (end - left)
        slope = before[k, SLOPE] * stretch + rates[UNIT, t] * (1 - stretch)
        # Below the first end a full lot would be too much, even with no stock to start from.
        size = _put(curve, size, end, cost if k else math.inf, slope if k else 0.0, top)
    return curve[:size]


@kernel
def _from_corners(
    before: Array, demand: float, rates: Array, emission: Array, t: int, cap: float, top: float
) -> Array:
    """Each corner gives a line over the stocks that one lot can reach. All are parallel."""
    curve, size = np.empty((2 * len(before) + 1, 3)), _zero()
    # The corners in reach, of which each outlasts those before it but lies above them.
    queue, heights = np.empty(len(before), np.int64), np.empty(len(before))
    unit, head, tail = rates[UNIT, t], 0, 0
    for k in range(len(before) + 1):
        opens = min(before[k, END] - demand, top) if k < len(before) else top
        while head < tail:
            closes = most_kept(emission, t, cap, before[queue[head], END] - demand)
            end = min(closes, opens)
            size = _put(curve, size, end, heights[head] + unit * end, unit, top)
            if closes >= opens:
                break
            head += 1
        if head == tail:
            size = _put(curve, size, opens, math.inf, 0.0, top)
        if opens >= top:
            break
        height = before[k, COST] + rates[SETUP, t] - unit * opens
        while head < tail and heights[tail - 1] >= height:
            tail -= 1
        queue[tail], heights[tail], tail = k, height, tail + 1
    return curve[:size]


@kernel(allocates=False, inline=True)
def _cost_at(curve: Array, k: int, stock: float) -> float:
    if k == len(curve):
        return math.inf
    return curve[k, COST] - curve[k, SLOPE] * (curve[k, END] - stock)


@kernel
def _lowest(a: Array, b: Array, dust: float) -> Array:
    """The lower of two curves at each stock, from just below 0."""
    curve, size = np.empty((2 * (len(a) + len(b)), 3)), _zero()
    i, j, left = _zero(), _zero(), -2 * dust - 1e-300
    while i < len(a) or j < len(b):
        right = min(a[i, END] if i < len(a) else math.inf, b[j, END] if j < len(b) else math.inf)
        if right > left:
            low, k, high, m = a, i, b, j
            if _cost_at(b, j, right) < _cost_at(a, i, right) or i == len(a):
                low, k, high, m = b, j, a, i
            cost = _cost_at(low, k, right)
            # Both gaps are NaN or infinite where there is no plan, and then nothing crosses.
            lead = _cost_at(low, k, left) - _cost_at(high, m, left)
            if lead > 1e-14 * cost:
                at = left + (right - left) * lead / (lead + _cost_at(high, m, right) - cost)
                size = _put(curve, size, at, _cost_at(high, m, at), high[m, SLOPE], math.inf)
            size, left = _put(curve, size, right, cost, low[k, SLOPE], math.inf), right
        i += i < len(a) and a[i, END] <= right
        j += j < len(b) and b[j, END] <= right
    return curve[:size]


@kernel(allocates=False)
def _finish(curve: Array, holding: float, dust: float, out: Array) -> int:
    """Keep the stocks from 0 on that a plan reaches, less slivers, and charge for holding them."""
    size = 0
    for k in range(len(curve)):
        end, cost, slope = curve[k, END], curve[k, COST], curve[k, SLOPE]
        if end < -dust or cost == math.inf:
            continue
        if size == 0:
            out[0, END], out[0, COST], out[0, SLOPE], size = 0.0, cost - slope * end, 0.0, 1
        if end > out[size - 1, END] + dust / 100:
            out[size, END], out[size, COST] = end, cost + holding * end
            out[size, SLOPE], size = slope + holding, size + 1
    return size


@kernel(allocates=False)
def _trace(
    demand: Array,
    rates: Array,
    emission: Array,
    cap: Array,
    dust: float,
    pieces: Array,
    starts: Array,
    setups: Array,
    carried: Array,
) -> bool:
    """From the last period back, choose the cheapest stock to start with."""
    stock = 0.0
    for t in range(len(demand) - 1, -1, -1):
        need, least = stock + demand[t], math.inf
        most = most_made(emission, t, cap[t], max(stock - dust / 10, 0.0))
        fewest = need - max(most_made(emission, t, cap[t], stock), 0.0)
        for k in range(starts[t], starts[t + 1]):
            end = pieces[k, END]
            for start in (end, fewest):
                begins = pieces[k - 1, END] + dust if k > starts[t] else 0.0
                within = start == end or begins < start < end - dust
                if within and most > 0 and need - most - dust <= start < need:
                    cost = _cost_at(pieces, k, start) + rates[SETUP, t]
                    if (cost := cost + rates[UNIT, t] * (need - start)) < least:
                        least, setups[t], carried[t] = cost, 1.0, start
            if end >= need - dust:
                if _cost_at(pieces, k, need) <= least * (1 + 1e-14):
                    least, setups[t], carried[t] = 0.0, 0.0, need
                break
        if least == math.inf:
            return False
        stock = carried[t]
    return True
