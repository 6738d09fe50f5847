"""The polynomial cases of van den Heuvel, Romeijn, Romero Morales and Wagelmans, by section."""

import math
from collections.abc import Iterator

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.lot_sizing.caps import LEEWAY, affordable, most_made
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon

_MOST_COUNTED_PERIODS = 600
_MOST_STATES = 10_000_000


def _stationary(*rows: Array) -> bool:
    return all(np.allclose(row, row[:1], rtol=1e-12, atol=0) for row in rows)


def counting_section(horizon: Horizon) -> str | None:
    """The section by which the cheapest plan with each number of setups makes up the front."""
    cost, emission = horizon.cost, horizon.emission
    if len(horizon.demand) > _MOST_COUNTED_PERIODS or not _stationary(*emission[:HOLDING]):
        return None
    held, emitted = cost[HOLDING, :-1], emission[HOLDING, :-1]
    if not emitted.any():
        return "3.1" if emission[SETUP].any() else "3.2"
    proportional = held.any() and np.allclose(
        emitted * held.sum(), held * emitted.sum(), rtol=1e-12, atol=0
    )
    return "3.3" if proportional and _stationary(*cost[:HOLDING]) else None


def cheapest_by_count(horizon: Horizon) -> Iterator[Array]:
    """The setups of the cheapest plan with one setup, with two, and so on."""
    demand, cost, count = horizon.demand, horizon.cost, len(horizon.demand)
    lots = np.full((count + 1, count + 1), math.inf)  # by their end, then their start
    for s in range(count):
        units = np.append(cost[UNIT, s], cost[HOLDING, s:-1]).cumsum()
        lots[s + 1 :, s] = cost[SETUP, s] + (units * demand[s:]).cumsum()
    least = np.where(np.append(0, demand.cumsum()) == 0, 0, math.inf)
    sources = []
    for _ in range(count):
        totals = lots + least
        sources.append(totals.argmin(axis=1))
        least = totals.min(axis=1)
        setups, node = np.zeros(count), count
        for source in reversed(sources):
            node = source[node]
            setups[node] = 1
        yield setups


def cheapest_in_class(
    horizon: Horizon, rates: Array, cap: Array
) -> tuple[str, tuple[Array, Array]] | None:
    """The section, setups and starting stocks, if section 4 covers these caps and they hold."""
    if found := _production_levels(horizon, cap):
        section, levels = found
        levels = np.unique(np.clip(levels, 0, horizon.demand.cumsum()[-1]))
        if len(levels) * len(cap) <= _MOST_STATES:
            data = horizon.demand, rates, horizon.emission, cap, horizon.dust
            return section, _over_levels(levels, *data)
    no_speculation = rates[UNIT, 1:] <= (rates[UNIT] + rates[HOLDING])[:-1] * (1 + 1e-14)
    falling = np.diff(rates[SETUP]) <= 0
    if _stationary(cap, *horizon.emission) and no_speculation.all() and falling.all():
        return "4.4", _by_subplans(horizon.demand, rates, horizon.emission, cap[0], horizon.dust)
    return None


def _production_levels(horizon: Horizon, cap: Array) -> tuple[str, Array] | None:
    """The values that total production so far takes in some cheapest plan."""
    setup, unit, holding = horizon.emission
    served = np.append(0, horizon.demand.cumsum())
    if not unit.any() and not holding.any():
        return "4.1", served
    if not setup.any() and not unit.any():
        # Between any two lots, stock is once empty or full (Love, 1973).
        held = holding > 0
        return "4.3", np.append(served, served[1:][held] + cap[held] / holding[held])
    if not setup.any() and not holding.any() and unit.all() and _stationary(cap / unit):
        # Between two empty stocks, all lots but one are full (Florian and Klein, 1971).
        lot = min(cap[0] / unit[0], served[-1])
        full = min(int(served[-1] / lot) if lot else 0, len(cap))
        if len(served) * (2 * full + 1) <= _MOST_STATES:
            return "4.2", np.add.outer(served, lot * np.arange(-full, full + 1))
    return None


@kernel
def _over_levels(
    levels: Array, demand: Array, rates: Array, emission: Array, cap: Array, dust: float
) -> tuple[Array, Array]:
    """A shortest path through the levels of total production, a period at a time."""
    count, size = len(demand), len(levels)
    least, source = np.full(size, math.inf), np.empty((count, size), np.int32)
    queue, heights = np.empty(size, np.int64), np.empty(size)
    served = np.zeros(count + 1)
    least[0] = 0.0
    for t in range(count):
        served[t + 1], head, tail = served[t] + demand[t], 0, 0
        for k in range(size):
            stock, height = levels[k] - served[t + 1], least[k] - rates[UNIT, t] * levels[k]
            most = most_made(emission, t, cap[t], max(stock - dust, 0.0))
            while head < tail and levels[k] - levels[queue[head]] > most + dust:
                head += 1
            source[t, k] = k
            if head < tail and most > 0 and heights[head] + rates[SETUP, t] < height:
                least[k] = heights[head] + rates[SETUP, t] + rates[UNIT, t] * levels[k]
                source[t, k] = queue[head]
            least[k] += rates[HOLDING, t] * stock
            if not -dust <= stock <= affordable(cap[t], emission[HOLDING, t]) + dust:
                least[k] = math.inf
            while head < tail and heights[tail - 1] >= height:
                tail -= 1
            queue[tail], heights[tail], tail = k, height, tail + 1
    setups, carried, k = np.zeros(count), np.zeros(count), size - 1
    for t in range(count - 1, -1, -1):
        setups[t], k = source[t, k] != k, source[t, k]
        carried[t] = levels[k] - served[t] if levels[k] - served[t] > dust else 0.0
    return setups, carried


@kernel
def _by_subplans(
    demand: Array, rates: Array, emission: Array, cap: float, dust: float
) -> tuple[Array, Array]:
    """Section 4.4. Between two empty stocks, every lot but the first is full and late."""
    count = len(demand)
    least, end = np.full(count + 1, math.inf), np.zeros(count, np.int64)
    least[count] = 0.0
    for v in range(count, 0, -1):
        total, stock = least[v], 0.0
        for t in range(v - 1, -1, -1):
            need, most = stock + demand[t], most_made(emission, t, cap, stock)
            if emission[HOLDING, t] * stock > cap * LEEWAY or (need > 0 and most <= 0):
                break
            total += rates[HOLDING, t] * stock
            if need > max(most, 0.0) + dust:
                total, stock = total + rates[SETUP, t] + rates[UNIT, t] * most, need - most
                continue
            closed = total + (rates[SETUP, t] + rates[UNIT, t] * need if need > 0 else 0.0)
            if closed < least[t]:
                least[t], end[t] = closed, v
            stock = need
    setups, carried, u = np.zeros(count), np.zeros(count), 0
    while u < count:
        setups[u], stock = 1.0, 0.0
        for t in range(end[u] - 1, u, -1):
            most = most_made(emission, t, cap, stock)
            stock += demand[t]
            if stock > max(most, 0.0) + dust:
                stock -= most
                setups[t], carried[t] = 1.0, stock
        u = max(end[u], u + 1)
    return setups, carried
