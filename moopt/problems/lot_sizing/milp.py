"""The problem as a MILP, for what the faster methods do not cover."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.problems.lot_sizing.encoding import Encoding
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT
from moopt.problems.lot_sizing.scoring import ledger
from moopt.solvers.linear import NO_HEURISTICS, Builder

_SOURCES = 6
_OPTIONS = {"mip_feasibility_tolerance": 1e-8, "mip_abs_gap": 1e-9, **NO_HEURISTICS}


class Milp:
    """Quantities count in mean demands, which suits the solver's absolute tolerances."""

    def __init__(self, evaluator: Evaluator, encoding: Encoding, cap: Array) -> None:
        horizon, count = encoding.horizon, encoding.count
        self._encoding, self._unit = encoding, float(horizon.demand.mean()) or 1.0
        demand, remaining = horizon.demand / self._unit, horizon.remaining / self._unit
        self._builder = builder = Builder()
        self._setups = builder.columns(count, high=1, integer=True)
        self._made = builder.columns(count)
        self._stock = builder.columns(count, high=np.append(remaining[1:], 0))

        balance = builder.rows(count, demand, demand)
        builder.add(balance, self._made, 1)
        builder.add(balance, self._stock, -1)
        builder.add(balance[1:], self._stock[:-1], 1)

        emission = self._scaled(horizon.emission)
        room, largest = np.maximum(cap - emission[SETUP], 0), np.full(count, np.inf)
        np.divide(room, emission[UNIT], out=largest, where=emission[UNIT] > 0)
        needs_setup = builder.rows(count, high=0)
        builder.add(needs_setup, self._made, 1)
        builder.add(needs_setup, self._setups, -np.minimum(remaining, largest))

        size = np.where(emission.any(axis=0), emission.max(axis=0), 1.0)
        builder.add(builder.rows(count, high=cap / size), self._columns(), emission / size)
        self._trace_sources(demand)
        self.program = builder.build(evaluator, **_OPTIONS)

    def _trace_sources(self, demand: Array) -> None:
        """Say which of the last few periods makes each demand. This tightens the relaxation."""
        builder, count = self._builder, len(demand)
        period, age = np.nonzero(np.arange(count)[:, None] >= np.arange(_SOURCES))
        supplied = builder.columns(len(period))
        self._demand, self._sources = demand, (supplied, period - age, period)
        needs_setup = builder.rows(len(period), high=0)
        builder.add(needs_setup, supplied, 1)
        builder.add(needs_setup, self._setups[period - age], -demand[period])
        within_lot = builder.rows(count, high=0)
        builder.add(within_lot[period - age], supplied, 1)
        builder.add(within_lot, self._made, -1)
        met = builder.rows(count, low=demand)
        builder.add(met[period], supplied, 1)
        builder.add(met[_SOURCES:], self._stock[:-_SOURCES], 1)

    def _columns(self) -> Array:
        return np.array([self._setups, self._made, self._stock])

    def _scaled(self, rates: Array) -> Array:
        return np.array([rates[SETUP], rates[UNIT] * self._unit, rates[HOLDING] * self._unit])

    def vector(self, rates: Array) -> Array:
        return self._builder.vector((self._columns(), self._scaled(rates)))

    def to_columns(self, row: Array) -> Array:
        """Each demand comes from the oldest stock."""
        production = self._encoding.production(row[None])
        stock = ledger(self._encoding.horizon, production).stock
        plan = np.vstack([production > 0, production / self._unit, stock / self._unit])
        made, needed = (np.append(0, amounts.cumsum()) for amounts in (plan[1], self._demand))
        supplied, source, period = self._sources
        ends = np.minimum(made[source + 1], needed[period + 1])
        overlap = np.maximum(ends - np.maximum(made[source], needed[period]), 0)
        return self._builder.vector((self._columns(), plan), (supplied, overlap))

    def to_row(self, columns: Array) -> Array:
        carried = np.append(0, columns[self._stock[:-1]])
        carried[carried < 1e-9] = 0
        return self._encoding.rows(np.rint(columns[self._setups]), carried * self._unit)
