"""What caps on each period's emissions allow.

Less stock never emits more, so the stock that a period can end with runs from 0 up to a limit.
Those limits settle exactly whether caps can be met.
"""

import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InfeasibleError, quoted
from moopt.core.kernels import kernel
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon
from moopt.solvers.rounding import rounded

# A cap copied from a result has been rounded, and must still admit that result.
LEEWAY = 1 + 1e-11


@kernel(allocates=False, inline=True)
def affordable(room: float, rate: float) -> float:
    return room / rate if rate > 0 else math.inf


@kernel(allocates=False, inline=True)
def most_made(emission: Array, t: int, cap: float, stock: float) -> float:
    """The largest lot of a period that ends with this stock; negative if it cannot set up."""
    fixed = emission[SETUP, t] + emission[HOLDING, t] * stock
    if fixed > cap * LEEWAY:
        return -1.0
    return affordable(max(cap - fixed, 0.0), emission[UNIT, t])


@kernel(allocates=False, inline=True)
def most_kept(emission: Array, t: int, cap: float, left: float) -> float:
    """The most stock that a period can end with if it sets up, and would else end with `left`."""
    if emission[SETUP, t] > cap * LEEWAY:
        return -math.inf
    room, unit = max(cap - emission[SETUP, t], 0.0), emission[UNIT, t]
    if left >= math.inf:
        return affordable(room, emission[HOLDING, t])
    making = affordable(room + unit * left, unit + emission[HOLDING, t])
    return min(making, affordable(room, emission[HOLDING, t]))


@kernel(allocates=False)
def stock_limits(
    demand: Array, emission: Array, cap: Array, ceiling: float, dust: float, limits: Array
) -> int:
    """Fill in the most stock that each period can start with, under its cap and the ceiling.

    Gives the first period whose demand cannot be met, or -1.
    """
    stock, first_short = 0.0, -1
    for t in range(len(demand)):
        limits[t] = stock
        allowed, left = min(cap[t], ceiling), stock - demand[t]
        idle = min(left, affordable(allowed, emission[HOLDING, t]))
        stock = max(idle, most_kept(emission, t, allowed, left))
        if stock < -dust and first_short < 0:
            first_short = t
        stock = max(stock, 0.0)
    return first_short


def can_meet(horizon: Horizon, cap: Array, dust: float) -> bool:
    limits = np.empty(len(cap))
    return stock_limits(horizon.demand, horizon.emission, cap, math.inf, dust, limits) < 0


def lowered(cap: Array, periods: Array | slice, level: float) -> Array:
    cap = cap.copy()
    cap[periods] = np.minimum(cap[periods], level)
    return cap


def least_level(horizon: Horizon, cap: Array, periods: Array | slice = slice(None)) -> float:
    """The lowest further cap on these periods that can be met, given that `cap` can."""
    if can_meet(horizon, lowered(cap, periods, 0.0), horizon.dust):
        return 0.0
    rates = horizon.emission
    low, high = (
        0.0,
        float((rates[SETUP] + (rates[UNIT] + rates[HOLDING]) * horizon.remaining).max()),
    )
    # Rounding is forgiven only if it has to be, or the search would live off it.
    dust = 0.0 if can_meet(horizon, cap, 0.0) else horizon.dust
    while low < (middle := (low + high) / 2) < high:
        if can_meet(horizon, lowered(cap, periods, middle / LEEWAY), dust):
            high = middle
        else:
            low = middle
    for level in rounded(np.array([high / LEEWAY, high])):
        if can_meet(horizon, lowered(cap, periods, level), horizon.dust):
            return float(level)
    return high


def shortfall(horizon: Horizon, cap: Array) -> str:
    """Why these caps cannot be met; empty if they can."""
    limits, rates = np.empty(len(cap)), horizon.emission
    t = stock_limits(horizon.demand, rates, cap, math.inf, horizon.dust, limits)
    if t < 0:
        return ""
    lacking = horizon.demand[t] - limits[t]
    stock = f"the caps let it start with at most {limits[t]:,.6g} in stock"
    return (
        f"period {quoted(horizon.periods[t])} has a demand of {horizon.demand[t]:,.10g} and "
        f"{stock if t else 'starts with no stock'}; making {lacking:,.6g} emits "
        f"{rates[SETUP, t] + rates[UNIT, t] * lacking:,.10g}, above its cap of {cap[t]:,.10g}"
    )


def check_caps(horizon: Horizon) -> None:
    if horizon.capped and (cause := shortfall(horizon, horizon.cap)):
        raise InfeasibleError(f"no plan can meet emission_cap: {cause}")
