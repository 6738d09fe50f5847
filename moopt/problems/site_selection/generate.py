"""The built-ins: customers in towns or spread evenly, over a square of 100 by 100."""

import math

import numpy as np

from moopt.kit import Array, Builtin, Rng

from .formats import check_size
from .instance import Places, Region, SiteSelectionSettings

_SIDE = 100.0
_RURAL_SHARE = 0.35


def _county(settings: SiteSelectionSettings, rng: Rng) -> Region:
    towns = rng.uniform(0.1 * _SIDE, 0.9 * _SIDE, (2 + settings.sites // 8, 2))
    sizes = rng.lognormal(0, 0.7, len(towns))

    def settle(count: int, rural: float) -> Array:
        town = rng.choice(len(towns), count, p=sizes / sizes.sum())
        spread = 0.12 * _SIDE * np.sqrt(sizes[town, None] / len(towns))
        at = towns[town] + spread * rng.normal(size=(count, 2))
        anywhere = (rng.random(count) < rural) | (np.abs(at - _SIDE / 2) > _SIDE / 2).any(axis=1)
        return np.where(anywhere[:, None], rng.uniform(0, _SIDE, (count, 2)), at)

    sites, customers = settle(settings.sites, 0.7), settle(settings.customers, _RURAL_SHARE)
    cost = 5 * rng.integers(10, 41, settings.sites)
    return _region(
        settings, sites, customers, cost, np.arange(settings.sites) < len(cost) // 20, rng
    )


def _plain(settings: SiteSelectionSettings, rng: Rng) -> Region:
    sites, customers = (rng.uniform(0, _SIDE, (n, 2)) for n in (settings.sites, settings.customers))
    return _region(settings, sites, customers, np.ones(len(sites)), np.zeros(len(sites), bool), rng)


def _region(
    settings: SiteSelectionSettings,
    sites: Array,
    customers: Array,
    cost: Array,
    existing: Array,
    rng: Rng,
) -> Region:
    check_size(len(sites), len(customers), "settings sites and customers")
    # Larger instances are also denser: a customer has 4 sites in reach among 40, 8 among 300.
    usual = round(_SIDE * math.sqrt(1.2 * len(sites) ** (-2 / 3) / math.pi), 1)
    return Region(
        sites=tuple(f"S{number + 1}" for number in range(len(sites))),
        cost=np.where(existing, 0.0, cost),
        existing=existing,
        radius=np.full(len(sites), usual if settings.radius is None else settings.radius),
        customers=tuple(f"C{number + 1}" for number in range(len(customers))),
        demand=np.ceil(rng.lognormal(4, 0.8, len(customers))),
        places=Places(sites.round(2), customers.round(2), False),
    )


BUILTINS = {
    "county": Builtin("towns and countryside; sites differ in cost, and a few exist", _county),
    "plain": Builtin("customers spread evenly; every site costs 1", _plain),
}
