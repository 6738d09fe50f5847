"""The built-ins: Braess's network, and a city grid that is cut in two by a river."""

import dataclasses
import itertools
from typing import TypeAlias

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, warn
from moopt.problems.family import Builtin
from moopt.problems.road_design.formats import with_coordinates
from moopt.problems.road_design.instance import (
    NEW,
    USUAL_B,
    USUAL_POWER,
    Charges,
    Links,
    Project,
    RoadDesignSettings,
    Roads,
    Trips,
)
from moopt.problems.road_design.projects import read_projects
from moopt.problems.road_design.tntp import read_trips
from moopt.solvers.graphs import EVERY_NODE, build_graph, new_tree, shortest_paths

Ends: TypeAlias = tuple[int, int]

# Vehicles an hour, and minutes for the length of a block.
_STREET, _AVENUE = (900, 1.5), (1800, 1.0)
_ZONES_PER_SIDE = 3
_MEAN_LOAD = 0.65


def _braess(settings: RoadDesignSettings, rng: Rng) -> Roads:
    """Six drivers take 83 minutes each, and 92 once the short cut is built (Braess, 1968)."""
    # A time of 10 times the flow is the limit of this form as the free-flow time vanishes.
    narrow, long = (1, 1e-12, 1e13, 1), (1, 50, 0.02, 1)
    links = Links.from_rows([(0, 2, *narrow), (0, 3, *long), (2, 1, *long), (3, 1, *narrow)])
    short_cut = Project("short cut", 1.0, Links.from_rows([2, 3, 1, 10, 0.1, 1]), np.array([NEW]))
    trips = Trips(np.array([0]), np.array([1]), np.array([6.0]))
    at = np.array([[0.0, 0.0], [3.0, 0.0], [1.5, 1.0], [1.5, -1.0]])
    return _with_settings(Roads(4, 2, 0, links, trips, (short_cut,), at), settings)


def _city(settings: RoadDesignSettings, rng: Rng) -> Roads:
    side = settings.size
    node = rng.permutation(side * side).reshape(side, side)  # zones come first, so lie anywhere
    at = np.empty((side * side, 2))
    at[node] = np.indices((side, side)).T + rng.uniform(-0.15, 0.15, (side, side, 2))
    at = at.round(2)
    rows: list[tuple[float, ...]] = []
    crossings: list[Ends] = []
    for line, step in itertools.product(range(side), range(side - 1)):
        kind = _AVENUE if line % 3 == 1 else _STREET
        rows += _both_ways((node[step, line], node[step + 1, line]), kind, at)
        across = node[line, step], node[line, step + 1]
        if step == (side - 1) // 2 and kind is _STREET:
            crossings.append(across)
        else:
            rows += _both_ways(across, kind, at)
    links, zones = Links.from_rows(rows), min(side * side, _ZONES_PER_SIDE * side)
    trips, flows = _trips(links, at, zones, rng)
    projects = _projects(links, flows, crossings, node, at, settings.candidates, rng)
    return _with_settings(Roads(side * side, zones, 0, links, trips, projects, at), settings)


def _both_ways(ends: Ends, kind: tuple[int, float], at: Array) -> list[tuple[float, ...]]:
    minutes = round(kind[1] * float(np.hypot(*(at[ends[0]] - at[ends[1]]))), 2)
    return [(*way, kind[0], minutes, USUAL_B, USUAL_POWER) for way in (ends, ends[::-1])]


def _trips(links: Links, at: Array, zones: int, rng: Rng) -> tuple[Trips, Array]:
    """A gravity model scaled to a rush hour, and its flows if nobody avoided the queues."""
    apart = np.linalg.norm(at[:zones, None] - at[:zones], axis=2)
    homes, jobs = rng.lognormal(0, 0.4, (2, zones))
    amounts = np.outer(homes, jobs) * np.exp(-apart / apart.mean()) * (apart > 0)
    graph, tree = build_graph(len(at), links.tail, links.head), new_tree(len(at))
    flows = np.zeros(len(links.tail))
    for origin in range(zones):
        shortest_paths(graph, links.free_flow_time, origin, EVERY_NODE, tree)
        passing = np.pad(amounts[origin], (0, len(at) - zones))
        for node in tree.order[:0:-1]:
            flows[tree.via[node]] += passing[node]
            passing[links.tail[tree.via[node]]] += passing[node]
    scale = _MEAN_LOAD * links.capacity.sum() / flows.sum()
    amounts = np.ceil(amounts * scale)
    origins, destinations = np.divmod(np.flatnonzero(amounts), zones)
    return Trips(origins, destinations, amounts[origins, destinations]), flows * scale


def _projects(
    links: Links, flows: Array, crossings: list[Ends], node: Array, at: Array, count: int, rng: Rng
) -> tuple[Project, ...]:
    """Bridges, widenings of the fullest roads and diagonal avenues, in turn. Costs are millions."""

    def project(kind: str, ends: Ends, rows: object, upgrades: object, price: float) -> Project:
        cost = round(price * float(np.hypot(*(at[ends[0]] - at[ends[1]]))) * rng.uniform(0.7, 1.4))
        name = f"{kind} {min(ends) + 1}-{max(ends) + 1}"
        return Project(name, float(cost), Links.from_rows(rows), np.array(upgrades))

    def new(kind: str, ends: Ends, price: float) -> Project:
        return project(kind, ends, _both_ways(ends, _AVENUE, at), [NEW, NEW], price)

    def widening(road: int) -> Project:
        pair = [2 * road, 2 * road + 1]
        wider = links._replace(capacity=links.capacity + _STREET[0]).rows()[pair]
        return project("widen", (links.tail[pair[0]], links.head[pair[0]]), wider, pair, 15)

    blocks = rng.permutation(np.argwhere(np.ones(node[1:, 1:].shape)))
    blocks = blocks[blocks[:, 1] != (len(node) - 1) // 2]
    corners = [(node[r + (r + c) % 2, c], node[r + 1 - (r + c) % 2, c + 1]) for r, c in blocks]
    fullest = (-flows / links.capacity).reshape(-1, 2).sum(axis=1).argsort(kind="stable")
    kinds = (
        (new("bridge", crossings[k], 60) for k in rng.permutation(len(crossings))),
        map(widening, fullest),
        (new("avenue", ends, 25) for ends in corners),
    )
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*kinds))
    projects = tuple(itertools.islice(filter(None, in_turn), count))
    if len(projects) < count:
        raise InputError(
            f"setting candidates: a city of size {len(node)} has room for {len(projects)}; "
            "ask for fewer, or a larger size"
        )
    return projects


def _with_settings(roads: Roads, settings: RoadDesignSettings) -> Roads:
    roads = dataclasses.replace(roads, time_unit=settings.time_unit or "")
    factors = np.array([settings.toll_factor or 0.0, settings.distance_factor or 0.0])
    if factors.any():
        warn("the built-in networks have no tolls or lengths for drivers to weigh")
    if settings.trips:
        roads = dataclasses.replace(roads, trips=read_trips(settings.trips, roads.zones))
    if settings.projects:
        charges = Charges(factors, np.zeros((len(roads.links.tail), 2)))
        projects = read_projects(
            settings.projects, dataclasses.replace(roads, projects=()), charges
        )
        roads = dataclasses.replace(roads, projects=projects)
    return with_coordinates(roads, settings.nodes) if settings.nodes else roads


BUILTINS = {
    "city": Builtin("a grid with a river, and bridges, widenings and avenues to build", _city),
    "braess": Builtin("four nodes, where building the short cut makes everyone slower", _braess),
}
