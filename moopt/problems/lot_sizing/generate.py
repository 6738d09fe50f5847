"""The built-in horizons."""

import dataclasses
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, warn
from moopt.problems.family import Builtin
from moopt.problems.lot_sizing.instance import SETUP, UNIT, Horizon, LotSizingSettings
from moopt.problems.lot_sizing.lines.instance import MOST_CELLS, Line

_USUAL_PERIODS = 36
_USUAL_PRODUCTS, _LINE_PERIODS = 6, 13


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
    if settings.products:
        warn("the setting products is for the built-in line; this one has one product")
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


def limited(settings: LotSizingSettings, rng: Rng) -> Line:
    horizon = conflicting(settings, rng)
    ones = np.ones((1, len(horizon.periods)))
    return dataclasses.replace(
        Line.of(horizon),
        capacity=260 * ones[0],
        min_lot=80 * ones,
        safety_stock=20 * ones,
        opening_stock=np.array([60.0]),
    )


def shared_line(settings: LotSizingSettings, rng: Rng) -> Line:
    """Setups are dear and stock is dirty. Making each demand when due would overload the line."""
    products, count = settings.products or _USUAL_PRODUCTS, settings.periods or _LINE_PERIODS
    if products * count > MOST_CELLS:
        raise InputError(
            f"settings products and periods: their product may be at most {MOST_CELLS:,}"
        )
    season = 1 - 0.15 * np.cos(2 * np.pi * np.arange(count) / 13)
    usual = rng.integers(40, 160, (products, 1))
    demand = np.rint(usual * season * rng.uniform(0.5, 1.5, (products, count)))
    demand *= rng.random(demand.shape) > 0.1
    rates = rng.integers(
        [[300], [8], [1], [80], [2], [2]], [[1200], [20], [5], [400], [6], [9]], (6, products)
    )
    every = np.repeat(rates[:, :, None], count, axis=2) * 1.0
    unit_time, setup_time = rng.integers(2, 7, products) / 4, rng.integers(2, 10, products) * 5.0
    # Enough for making each period's demand with two setups in three, if the work is levelled.
    work = unit_time @ demand + setup_time @ (demand > 0) * max(2 / 3, 2 / products)
    capacity = np.ceil((work.cumsum() / np.arange(1, count + 1)).max() * 1.05 / 10) * 10
    ones = np.ones(demand.shape)
    return Line(
        products=tuple(f"P{number + 1}" for number in range(products)),
        periods=tuple(f"W{number + 1}" for number in range(count)),
        demand=demand,
        cost=every[:3],
        emission=every[3:],
        cap=np.full(count, np.inf),
        capacity=np.full(count, capacity),
        unit_time=unit_time,
        setup_time=setup_time,
        min_lot=usual // 20 * 10 * ones,
        safety_stock=usual // 10 * ones,
        opening_stock=usual[:, 0] * 1.0,
    )


BUILTINS: dict[str, Builtin[Any, LotSizingSettings]] = {
    "conflicting": Builtin("36 periods in which cheap production is dirty", conflicting),
    "agreeing": Builtin("36 periods in which both prefer the latest source", agreeing),
    "capped": Builtin("as conflicting, with a cap on each period's emissions", capped),
    "wagner-whitin": Builtin("the 12 periods of 1958, with a setup emission", wagner_whitin),
    "limited": Builtin("as conflicting, with a capacity, minimum lot and safety stock", limited),
    "line": Builtin("6 products share a line with setup times over 13 weeks", shared_line),
}
