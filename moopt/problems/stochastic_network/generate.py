"""Generated regions: dear roads that exist, cheaper links that could, and correlated demand."""

import functools
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.problems.family import Builtin
from moopt.problems.stochastic_network.instance import (
    CUSTOMER,
    MOST_DEMANDS,
    PLANT,
    TRANSIT,
    Network,
    StochasticNetworkSettings,
)

_SPACING = 20.0
_OLD_ROAD, _NEW_LINK = 0.16, 0.07  # per unit and unit of distance
_BUILDING = 9.0


@dataclass(frozen=True)
class _Size:
    plants: int
    customers: int
    candidates: int
    scenarios: int


def _generate(usual: _Size, settings: StochasticNetworkSettings, rng: Rng) -> Network:
    given = {name: value for name, value in vars(settings).items() if value is not None}
    size = _Size(**{name: given.get(name, value) for name, value in vars(usual).items()})
    if size.scenarios * size.customers > MOST_DEMANDS:
        raise InputError(f"settings scenarios and customers: over {MOST_DEMANDS:,} demands in all")
    counts = size.plants, size.customers, size.customers // 3
    kind = np.repeat([PLANT, CUSTOMER, TRANSIT], counts)
    places = _places(len(kind), rng)
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    roads = _roads(distance)
    arcs = np.concatenate([roads, _candidates(distance, kind, roads, size.candidates, rng)])
    new = np.arange(len(arcs)) >= len(roads)
    length = distance[arcs[:, 0], arcs[:, 1]] * rng.uniform(0.85, 1.25, (2, len(arcs)))

    mean, shares = rng.uniform(30, 140, size.customers), rng.uniform(0.5, 1.5, size.plants)
    supply = np.zeros(len(kind))
    supply[: size.plants] = np.ceil(mean.sum() * shares / shares.sum())
    figures = rng.uniform([[20], [4], [18]], [[28], [12], [30]], (3, len(kind))).round(1)
    price, shortage, surplus = figures * (kind == CUSTOMER)
    return Network(
        nodes=tuple(
            f"{a}{n + 1}" for a, count in zip("PCT", counts, strict=True) for n in range(count)
        ),
        kind=kind,
        supply=supply,
        price=price,
        shortage_penalty=shortage,
        surplus_penalty=surplus,
        tails=arcs[:, 0].copy(),
        heads=arcs[:, 1].copy(),
        unit_cost=np.round(length[0] * np.where(new, _NEW_LINK, _OLD_ROAD), 2),
        build_cost=new * 10 * np.ceil(_BUILDING * length[1] / 10),
        scenarios=tuple(f"s{number + 1}" for number in range(size.scenarios)),
        probability=np.full(size.scenarios, 1 / size.scenarios),
        demand=_demands(mean, size.scenarios, rng),
        places=places,
    )


def _places(count: int, rng: Rng) -> Array:
    """Shaken points of a grid that is wider than high, so that no two nodes coincide."""
    across = int(np.ceil(np.sqrt(1.8 * count)))
    cells = rng.permutation(across * int(np.ceil(1.2 * count / across)))[:count]
    grid = np.column_stack([cells % across, cells // across])
    return np.round(_SPACING * (grid + rng.uniform(0.2, 0.8, grid.shape)), 1)


def _roads(distance: Array) -> Array:
    """A minimum spanning tree, in both directions."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    tree = minimum_spanning_tree(distance).toarray()
    return np.argwhere(tree + tree.T)


def _candidates(distance: Array, kind: Array, roads: Array, count: int, rng: Rng) -> Array:
    """Mostly short links, longer from plants. Few run beside a road, and none to a plant."""
    pairs = np.argwhere((distance > 0) & (kind != PLANT))
    if count > len(pairs):
        raise InputError(
            f"setting candidates: found {count:,}, but these nodes allow at most {len(pairs):,}; "
            "raise the setting customers"
        )
    reluctance = distance * rng.lognormal(0, 0.35, distance.shape)
    reluctance[kind == PLANT] *= 0.6
    reluctance[roads[:, 0], roads[:, 1]] *= 2.5
    return pairs[np.sort(reluctance[pairs[:, 0], pairs[:, 1]].argsort(kind="stable")[:count])]


def _demands(mean: Array, scenarios: int, rng: Rng) -> Array:
    spread = rng.uniform(0.15, 0.4, len(mean))
    shocks = rng.normal(size=(scenarios, 1 + len(mean)))
    mixed = 0.6 * shocks[:, :1] + 0.8 * shocks[:, 1:]
    return np.round(mean * np.exp(spread * mixed - spread**2 / 2), 2)


def _builtin(summary: str, size: _Size) -> Builtin[Network, StochasticNetworkSettings]:
    return Builtin(summary, functools.partial(_generate, size))


BUILTINS = {
    "region": _builtin("30 nodes, 119 candidate arcs, 100 scenarios", _Size(4, 20, 119, 100)),
    "district": _builtin("10 nodes, 12 candidate arcs, small enough for exact", _Size(2, 6, 12, 8)),
}
