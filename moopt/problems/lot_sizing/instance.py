"""A planning horizon with its demands and rates, and the settings of the problem."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from moopt.core.arrays import Array
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_PERIODS = 10_000
MOST_OBJECTIVE_PERIODS = 1000

# The rows of a table of rates, which has a column for each period.
SETUP, UNIT, HOLDING = 0, 1, 2

Measure = Literal["total", "peak", "per-period"]


@dataclass(frozen=True)
class LotSizingSettings(Settings):
    emissions: Measure = option(
        "total", "total: their sum. peak: the worst period's. per-period: an objective for each."
    )
    periods: int | None = generator_option(None, "the number of periods.", low=1, high=MOST_PERIODS)
    opening_stock: float | None = option(
        None,
        "The stock before the first period; the default is the file's, or 0.",
        low=0,
        high=1e12,
    )
    products: int | None = generator_option(None, "the number of products.", low=1, high=10_000)


@dataclass(frozen=True)
class Horizon:
    periods: tuple[str, ...]
    demand: Array
    cost: Array
    """Rates: for a setup, for a unit made, and for a unit in stock at the end of the period."""
    emission: Array
    """Rates, as for cost."""
    cap: Array
    """The most that each period may emit; infinite where there is no cap."""

    @property
    def capped(self) -> bool:
        return bool(np.isfinite(self.cap).any())

    @property
    def remaining(self) -> Array:
        """The demand of each period and all later ones."""
        return np.cumsum(self.demand[::-1])[::-1]

    @property
    def dust(self) -> float:
        """A quantity so small that it can only be rounding."""
        return 1e-12 * float(self.demand.sum())

    def weighted(self, weights: Array) -> Array:
        """The rates of a weighted sum of cost and total emissions."""
        return weights[0] * self.cost + weights[1] * self.emission
