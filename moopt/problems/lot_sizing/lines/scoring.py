"""What plans on a line cost, emit and break. A plan is a table of what is made."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.lot_sizing.instance import HOLDING, SETUP, UNIT, Measure
from moopt.problems.lot_sizing.lines.instance import Line
from moopt.solvers.rounding import rounded

CONSTRAINTS = ("demand", "emission_cap", "capacity", "min_lot", "safety_stock")
TOLERANCE = 1e-9


class Accounts(NamedTuple):
    """A first axis for the plans. Stock is negative for late demand."""

    stock: Array
    load: Array
    costs: Array
    emissions: Array
    """By period, as are load and costs."""
    faults: tuple[Array, ...]
    """For each constraint, by how much it is broken in each period, or product and period."""

    @property
    def breaches(self) -> Array:
        """The most that each product is ever late, and the sums of the other faults."""
        late, *others = self.faults
        amounts = [late.max(axis=2), *others]
        return np.column_stack([a.sum(axis=tuple(range(1, a.ndim))) for a in amounts])

    def objectives(self, measure: Measure) -> Array:
        emitted = self.emissions
        if measure != "per-period":
            emitted = emitted.sum(axis=1) if measure == "total" else emitted.max(axis=1)
        return rounded(np.column_stack([self.costs.sum(axis=1), emitted]), digits=12)


def account(line: Line, made: Array) -> Accounts:
    stock = line.opening_stock[:, None] + (made - line.demand).cumsum(axis=2)
    dust = TOLERANCE * line.volume
    stock[np.abs(stock) <= dust] = 0.0
    on, held = made > 0, np.maximum(stock, 0.0)
    costs, emissions = (
        (rates[SETUP] * on + rates[UNIT] * made + rates[HOLDING] * held).sum(axis=1)
        for rates in (line.cost, line.emission)
    )
    load = (line.setup_time[:, None] * on + line.unit_time[:, None] * made).sum(axis=1)
    faults = (
        held - stock,
        _above(emissions - line.cap, TOLERANCE * line.cap),
        _above(load - line.capacity, TOLERANCE * line.capacity),
        _above(on * line.min_lot - made, dust),
        _above(line.safety_stock - held, dust),
    )
    return Accounts(stock, load, costs, emissions, faults)


def _above(excess: Array, tolerance: Array) -> Array:
    return np.where(excess > tolerance, excess, 0.0)
