"""The built-in horizons."""

import dataclasses

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import warn
from moopt.problems.family import Builtin
from moopt.problems.lot_sizing.instance import SETUP, UNIT, Horizon, LotSizingSettings

_USUAL_PERIODS = 36


def _horizon(demand: Array, cost: list[Array], emission: list[Array]) -> Horizon:
    count = len(demand)
    return Horizon(
        periods=tuple(str(period + 1) for period in range(count)),
        demand=demand.astype(np.float64),
        cost=np.array(cost, dtype=np.float64),
        emission=np.array(emission, dtype=np.float64),
        cap=np.full(count, np.inf),
    )


def _seasonal_demand(settings: LotSizingSettings, rng: Rng) -> Array:
    count = settings.periods or _USUAL_PERIODS
    season = 1 + 0.35 * np.sin(2 * np.pi * (np.arange(count) / 12 + rng.random()))
    return np.rint(100 * season * rng.uniform(0.5, 1.5, count))


def conflicting(settings: LotSizingSettings, rng: Rng) -> Horizon:
    """Units are cheap when energy is dirty, so the two prefer different sources."""
    demand = _seasonal_demand(settings, rng)
    count = len(demand)
    dirt = rng.random(count)
    unit_cost = np.rint(24 - 14 * dirt + rng.uniform(-2, 2, count))
    unit_emission = np.rint(4 + 16 * dirt + rng.uniform(-2, 2, count))
    cost = [rng.integers(400, 1600, count), unit_cost, rng.integers(1, 5, count)]
    emission = [rng.integers(200, 1200, count), unit_emission, rng.integers(1, 4, count)]
    return _horizon(demand, cost, emission)


def agreeing(settings: LotSizingSettings, rng: Rng) -> Horizon:
    """Both prefer the latest source of a unit; they differ only in how often to set up."""
    demand = _seasonal_demand(settings, rng)
    count = len(demand)
    cost = [rng.integers(1000, 4000, count), np.full(count, 15), rng.integers(1, 5, count)]
    emission = [rng.integers(100, 900, count), np.full(count, 8), rng.integers(2, 8, count)]
    return _horizon(demand, cost, emission)


def capped(settings: LotSizingSettings, rng: Rng) -> Horizon:
    """One cap for all periods, a little above what making each period's demand would need."""
    horizon = conflicting(settings, rng)
    lot_for_lot = horizon.emission[SETUP] + horizon.emission[UNIT] * horizon.demand
    cap = np.ceil(1.05 * lot_for_lot.max() / 100) * 100
    return dataclasses.replace(horizon, cap=np.full(len(lot_for_lot), cap))


def wagner_whitin(settings: LotSizingSettings, rng: Rng) -> Horizon:
    """The example of Wagner and Whitin (1958), with an emission of 100 for each setup."""
    if settings.periods:
        warn("the setting periods is for generated instances, not for wagner-whitin")
    demand = np.array([69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56])
    setup = np.array([85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114])
    none = np.zeros(len(demand))
    return _horizon(demand, [setup, none, none + 1], [none + 100, none, none])


BUILTINS = {
    "conflicting": Builtin("36 periods in which cheap production is dirty", conflicting),
    "agreeing": Builtin("36 periods in which both prefer the latest source", agreeing),
    "capped": Builtin("as conflicting, with a cap on each period's emissions", capped),
    "wagner-whitin": Builtin("the 12 periods of 1958, with a setup emission", wagner_whitin),
}
