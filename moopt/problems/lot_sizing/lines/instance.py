"""Products that share a line, over a horizon."""

import functools
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.lot_sizing.instance import Horizon

MOST_CELLS = 200_000
"""Products times periods."""


@dataclass(frozen=True)
class Line:
    """Tables have a row for each product and a column for each period."""

    products: tuple[str, ...]
    """Empty for a horizon's one product, which has no name."""
    periods: tuple[str, ...]
    demand: Array
    cost: Array
    """Three tables of rates, as in a horizon."""
    emission: Array
    cap: Array
    capacity: Array
    """Each period's time on the line; infinite where there is no limit."""
    unit_time: Array
    setup_time: Array
    min_lot: Array
    safety_stock: Array
    opening_stock: Array

    @classmethod
    def of(cls, horizon: Horizon) -> "Line":
        """The same problem, with nothing added."""
        none = np.zeros((1, len(horizon.periods)))
        return cls(
            products=(),
            periods=horizon.periods,
            demand=horizon.demand[None],
            cost=horizon.cost[:, None],
            emission=horizon.emission[:, None],
            cap=horizon.cap,
            capacity=np.full(none.size, np.inf),
            unit_time=np.ones(1),
            setup_time=np.zeros(1),
            min_lot=none,
            safety_stock=none,
            opening_stock=np.zeros(1),
        )

    @property
    def capped(self) -> bool:
        return bool(np.isfinite(self.cap).any())

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @functools.cached_property
    def need(self) -> Array:
        """What must have been made by the end of each period."""
        lacking = self.safety_stock - self._unaided
        return np.maximum.accumulate(np.where(lacking > self._dust, lacking, 0.0), axis=1)

    @functools.cached_property
    def net_demand(self) -> Array:
        return np.diff(self.need, axis=1, prepend=0.0)

    @functools.cached_property
    def least_stock(self) -> Array:
        """The stock that no plan avoids: what is left of the opening stock, or the safety stock."""
        return np.maximum(self._unaided + self.need, 0.0)

    @functools.cached_property
    def volume(self) -> Array:
        """The size of each product's quantities, as a column. Tolerances are shares of it."""
        total = self.demand.sum(axis=1) + self.safety_stock.max(axis=1)
        return np.where(total > 0, total, 1.0)[:, None]

    @functools.cached_property
    def most(self) -> Array:
        """More of each product than any plan has use for, as a column."""
        return 2 * (self.volume + self.min_lot.max(axis=1, keepdims=True))

    @property
    def _dust(self) -> Array:
        return 1e-12 * self.volume

    @property
    def _unaided(self) -> Array:
        return self.opening_stock[:, None] - self.demand.cumsum(axis=1)

    def starts_with_stock(self, stock: Array) -> Array:
        """Where a period begins with more than the least stock."""
        above = stock > self.least_stock + 4 * self._dust
        return np.pad(above[:, :-1], ((0, 0), (1, 0)))

    def place(self, product: int, period: int) -> str:
        name = self.periods[period]
        return f"{self.products[product]} in {name}" if self.products else name
