"""Rows and the plans that they stand for.

A row says which periods set up, and how much stock each of those starts with. With none, a lot
covers whole demands up to the next; with some, it is made while stock remains, and shares a
demand with the lot before it. Rows are read from the last period back, which meets every demand,
and are bent to meet the caps. For peak emissions a last gene sets a ceiling on all periods.
"""

import functools
import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.core.space import Space
from moopt.core.variables import Binary, Real
from moopt.problems.lot_sizing.caps import least_level, most_made, stock_limits
from moopt.problems.lot_sizing.instance import SETUP, UNIT, Horizon, Measure
from moopt.problems.lot_sizing.scoring import Ledger, ledger


class Encoding:
    def __init__(self, horizon: Horizon, measure: Measure) -> None:
        self.horizon, self.measure, self.count = horizon, measure, len(horizon.periods)
        # Negative stock counts as none, so that generic operators reach none as well.
        stocks = [Real(-most, most) for most in horizon.remaining.tolist()]
        self.space = Space([Binary(self.count), *stocks, *[Real(0, 1)] * (measure == "peak")])

    def rows(self, setups: Array, carried: Array | float = 0.0) -> Array:
        """One row or many, with no ceiling."""
        x = np.zeros((*setups.shape[:-1], self.space.width))
        x[..., : self.count] = setups
        x[..., self.count : 2 * self.count] = carried
        return self.repair(np.clip(x, self.space.low, self.space.high))

    def repair(self, x: Array) -> Array:
        """Clear the genes that have no effect."""
        setups, carried = x[..., : self.count], x[..., self.count : 2 * self.count]
        setups[..., 0], carried[..., 0] = 1, 0
        carried[(carried <= 0) | (setups == 0)] = 0
        return x

    def production(self, x: Array) -> Array:
        horizon = self.horizon
        x = np.ascontiguousarray(x, dtype=np.float64)
        data = horizon.demand, horizon.emission, horizon.cap, horizon.dust
        return _decode(x, self._ceilings(x), *data)

    def ledger(self, x: Array) -> Ledger:
        return ledger(self.horizon, self.production(x))

    def totals(self, row: Array) -> Array:
        """The cost and total emissions of one row."""
        return self.ledger(row[None]).totals[0, :2]

    def _ceilings(self, x: Array) -> Array:
        """The gene runs from no ceiling at 0 to the least peak that any plan has at 1."""
        ceilings = np.full(len(x), math.inf)
        if self.measure == "peak" and (held := x[:, -1] > 1e-9).any():
            least, usual = self._peak_scale
            ceilings[held] = least + usual * (1 / x[held, -1] - 1)
        return ceilings

    @functools.cached_property
    def _peak_scale(self) -> tuple[float, float]:
        horizon = self.horizon
        least = least_level(horizon, horizon.cap)
        lot_for_lot = horizon.emission[SETUP] + horizon.emission[UNIT] * horizon.demand
        return least, least or float(lot_for_lot.mean()) or 1.0


@kernel
def _decode(
    x: Array, ceilings: Array, demand: Array, emission: Array, cap: Array, dust: float
) -> Array:
    count = len(demand)
    production, limits = np.zeros((len(x), count)), np.empty(count)
    for row in range(len(x)):
        if row == 0 or ceilings[row] != ceilings[row - 1]:
            stock_limits(demand, emission, cap, ceilings[row], dust, limits)
        stock = 0.0
        for t in range(count - 1, -1, -1):
            need = carried = stock + demand[t]
            if x[row, t] > 0 or need > limits[t] + 2 * dust:
                most = max(most_made(emission, t, min(cap[t], ceilings[row]), stock), 0.0)
                carried = max(x[row, count + t], 0.0) if x[row, t] > 0 else 0.0
                if need - carried > most + 2 * dust:
                    carried = need - most
                if carried > limits[t] + 2 * dust or t == 0:
                    carried = limits[t]
                if need - carried <= 2 * dust:
                    carried = need
            production[row, t], stock = need - carried, carried
    return production
