"""What a plan, given as each period's production, costs and emits."""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Horizon, Measure
from moopt.solvers.rounding import rounded

CAP_TOLERANCE = 1e-9


class Ledger(NamedTuple):
    """A row for each plan. Stock is at the end of the period, and negative for late demand."""

    stock: Array
    emissions: Array
    totals: Array
    """Cost, total emissions and peak emissions."""
    breaches: Array
    """The most demand that is ever late, and the sum of what is emitted above the caps."""

    def objectives(self, measure: Measure) -> Array:
        if measure == "per-period":
            return rounded(np.hstack([self.totals[:, :1], self.emissions]))
        return rounded(self.totals[:, [0, 1 if measure == "total" else 2]])


def ledger(horizon: Horizon, production: Array) -> Ledger:
    rates = horizon.cost, horizon.emission
    return Ledger(*_account(production, horizon.demand, *rates, horizon.cap, horizon.dust))


@kernel(allocates=False, inline=True)
def charge(rates: Array, t: int, made: float, stock: float) -> float:
    setup = rates[SETUP, t] if made > 0 else 0.0
    return setup + rates[UNIT, t] * made + rates[HOLDING, t] * stock


@kernel
def _account(
    production: Array, demand: Array, cost: Array, emission: Array, cap: Array, dust: float
) -> tuple[Array, Array, Array, Array]:
    stocks, emissions = np.empty(production.shape), np.empty(production.shape)
    totals, breaches = np.empty((len(production), 3)), np.empty((len(production), 2))
    for plan in range(len(production)):
        stock = spent = total = peak = late = excess = 0.0
        for t in range(len(demand)):
            made = production[plan, t]
            stock += made - demand[t]
            if math.fabs(stock) <= 4 * dust:
                stock = 0.0
            emitted = charge(emission, t, made, max(stock, 0.0))
            spent += charge(cost, t, made, max(stock, 0.0))
            total, peak, late = total + emitted, max(peak, emitted), max(late, -stock)
            if emitted > cap[t] * (1 + CAP_TOLERANCE):
                excess += emitted - cap[t]
            stocks[plan, t], emissions[plan, t] = stock, emitted
        totals[plan, 0], totals[plan, 1], totals[plan, 2] = spent, total, peak
        breaches[plan, 0], breaches[plan, 1] = late, excess
    return stocks, emissions, totals, breaches
