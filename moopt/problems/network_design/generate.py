"""Generated networks: towns on a map, and the random groups of Kratica and others."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.problems.family import Builtin
from moopt.problems.network_design.instance import Network, NetworkDesignSettings, check_size
from moopt.solvers.graphs import EVERY_NODE, new_tree, shortest_paths


class _Size(NamedTuple):
    commodities: int
    nodes: int
    arcs: int


_GROUPS = {
    "MA": _Size(10, 5, 15),
    "MB": _Size(10, 10, 32),
    "MC": _Size(10, 15, 50),
    "MD": _Size(10, 20, 70),
    "ME": _Size(10, 30, 120),
    "MF": _Size(50, 30, 120),
    "MG": _Size(10, 50, 250),
    "MH": _Size(50, 50, 250),
    "MI": _Size(10, 100, 700),
    "MJ": _Size(50, 100, 700),
}
_UNIT_COSTS, _FIXED_COSTS = (1, 3), (2, 6)


def _sized(usual: _Size, settings: NetworkDesignSettings, two_way: bool) -> _Size:
    """More nodes bring more arcs, unless those are set too."""
    nodes, commodities = settings.nodes or usual.nodes, settings.commodities or usual.commodities
    least, most = 2 * (nodes - 1) if two_way else nodes, nodes * (nodes - 1)
    arcs = settings.arcs or min(max(usual.arcs * nodes // usual.nodes, least), most)
    if not least <= arcs <= most:
        raise InputError(
            f"setting arcs: found {arcs:,}; expected {least:,} to {most:,} for {nodes:,} nodes"
        )
    groups = min(nodes, commodities) if two_way else commodities
    check_size("the settings", nodes, arcs, commodities, groups)
    return _Size(commodities, nodes, arcs)


def _group(usual: _Size, settings: NetworkDesignSettings, rng: Rng) -> Network:
    """The paper does not say how it drew arcs. Here they are a random ring, and random pairs."""
    commodities, nodes, arcs = _sized(usual, settings, two_way=False)
    ring = rng.permutation(nodes)
    drawn = _pairs(rng.choice(nodes * (nodes - 1), arcs, replace=False), nodes)
    pairs = np.vstack([np.column_stack([ring, np.roll(ring, 1)]), drawn])
    tails, heads = np.unique(_first_distinct(pairs, arcs), axis=0).T.copy()
    costs = rng.uniform(*_UNIT_COSTS, (commodities, arcs)).round(3)
    sums = costs.sum(axis=0)
    dearness = (sums - sums.min()) / (np.ptp(sums) or 1)
    wanted = rng.choice(nodes * (nodes - 1), commodities, replace=commodities > nodes * (nodes - 1))
    origins, destinations = _pairs(wanted, nodes).T.copy()
    return Network(
        nodes=tuple(str(node + 1) for node in range(nodes)),
        tails=tails,
        heads=heads,
        fixed_cost=(_FIXED_COSTS[1] - dearness * np.ptp(_FIXED_COSTS)).round(3),  # equation 7
        capacity=np.full(arcs, np.inf),
        unit_costs=np.vstack([costs.mean(axis=0).round(3), costs]),
        origins=origins,
        destinations=destinations,
        demand=np.ones(commodities),
        tariff=1 + np.arange(commodities),
    )


def _pairs(numbers: Array, nodes: int) -> Array:
    """The ordered pairs of different nodes that have these numbers."""
    first, step = np.divmod(numbers, nodes - 1)
    return np.column_stack([first, (first + step + 1) % nodes])


def _first_distinct(pairs: Array, count: int) -> Array:
    return pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])[:count]]


def _geographic(usual: _Size, settings: NetworkDesignSettings, rng: Rng) -> Network:
    """Costs grow with distance, and demand with the size of the towns at its ends."""
    commodities, nodes, arcs = _sized(usual, settings, two_way=True)
    places = _towns(nodes, rng)
    tails, heads = np.unique(_roads(places, arcs), axis=0).T.copy()
    length = np.hypot(*(places[tails] - places[heads]).T) * rng.uniform(1, 1.3, arcs)
    weight = rng.lognormal(0, 0.7, nodes)
    origins, destinations = rng.choice(nodes, (2, commodities), p=weight / weight.sum())
    same = origins == destinations
    destinations[same] = (origins[same] + rng.integers(1, nodes, same.sum())) % nodes
    mass = np.sqrt(weight[origins] * weight[destinations]) * rng.uniform(0.5, 1.5, commodities)
    network = Network(
        nodes=tuple(str(node + 1) for node in range(nodes)),
        tails=tails,
        heads=heads,
        fixed_cost=(200 + 12 * length * rng.uniform(0.7, 1.3, arcs)).round(),
        capacity=np.full(arcs, np.inf),
        unit_costs=np.ceil(length / 10)[None],
        origins=origins,
        destinations=destinations,
        demand=np.ceil(20 * mass / mass.mean()),
        tariff=np.zeros(commodities, np.int64),
        places=places,
    )
    # Shortest paths always fit, so everything can be served; bundling them soon fills arcs.
    load = _shortest_path_loads(network)
    usual_capacity = max(load.sum() / (2 * nodes), 2 * load[load > 0].mean()) * rng.uniform(
        0.7, 1.3, arcs
    )
    return dataclasses.replace(network, capacity=np.maximum(load, usual_capacity.round()))


def _towns(count: int, rng: Rng) -> Array:
    """One in each of some cells of a grid, so that none crowd; from the centre outward."""
    rows = int(np.ceil(count**0.5))
    columns = rows + rows // 2
    cells = np.column_stack(np.divmod(rng.choice(rows * columns, count, replace=False), rows))
    places = (50 * (cells + rng.uniform(0.2, 0.8, (count, 2)))).round()
    return places[np.hypot(*(places - places.mean(axis=0)).T).argsort(kind="stable")]


def _roads(places: Array, arcs: int) -> Array:
    """Both ways: a tree that joins each town to one nearer the centre, then nearest neighbours."""
    from scipy.spatial import KDTree

    towns = np.arange(len(places))
    inward = [((places[:town] - places[town]) ** 2).sum(axis=1).argmin() for town in towns[1:]]
    ranks = np.arange(2, min(arcs // len(places) + 2, len(places)) + 1)
    near = KDTree(places).query(places, ranks)[1].T
    links = np.column_stack([np.r_[towns[1:], np.tile(towns, len(near))], np.r_[inward, near.flat]])
    return _first_distinct(np.hstack([links, links[:, ::-1]]).reshape(-1, 2), arcs)


def _shortest_path_loads(network: Network) -> Array:
    load, tree = np.zeros(len(network.tails)), new_tree(len(network.nodes))
    for origin in np.unique(network.origins):
        shortest_paths(network.graph, network.unit_costs[0], origin, EVERY_NODE, tree)
        for commodity in np.flatnonzero(network.origins == origin):
            node = network.destinations[commodity]
            while (arc := tree.via[node]) >= 0:
                load[arc] += network.demand[commodity]
                node = network.tails[arc]
    return load


def _describe(size: _Size) -> str:
    return f"{size.nodes} nodes, {size.arcs} arcs and {size.commodities} commodities"


_REGION, _DISTRICT = _Size(30, 16, 80), _Size(6, 6, 18)

BUILTINS: dict[str, Builtin[Network, NetworkDesignSettings]] = {
    "geographic": Builtin(
        f"{_describe(_REGION)} on a map, with capacities", functools.partial(_geographic, _REGION)
    ),
    "small": Builtin(
        f"the same with {_describe(_DISTRICT)}, for exact",
        functools.partial(_geographic, _DISTRICT),
    ),
    **{
        name: Builtin(f"{_describe(size)}, uncapacitated", functools.partial(_group, size))
        for name, size in _GROUPS.items()
    },
}
