"""User equilibrium: no driver can save time by taking another route."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.core.threads import check_time, droppable
from moopt.problems.road_design.instance import Links, Trips
from moopt.problems.road_design.routes import Routes, load, no_routes, renewed
from moopt.problems.road_design.shifting import Traffic, balance, find_forks, set_times
from moopt.problems.road_design.sums import pairwise_sum
from moopt.solvers.graphs import Graph, Tree, build_graph, distances, new_tree

# The links that the iterations allowed may visit, without a time limit or Ctrl-C waiting long.
_BRIEF_WORK = 40_000_000
# With more pairs of zones, finding and balancing routes dominate, and short cuts pay.
_MANY_PAIRS = 1500
_MOST_ORDERED = 50_000_000
_NO_ORDERS = np.empty((0, 0), np.uint32)


class _Pace(NamedTuple):
    share_left: float
    """Known routes are balanced until this share of the last gap is left."""
    repeats: int
    """Sweeps over only the forks that changed, after each over all."""
    choosy: bool
    """A new route must save a larger share of its time than the last gap."""


_THOROUGH, _HASTY = _Pace(0.03, 0, False), _Pace(0.07, 4, True)
_FIRST_SAVING = 1e-3
_ORDERED_AFTER = 3


@dataclass(frozen=True)
class Equilibrium:
    flows: Array
    times: Array
    travel_time: float
    gap: float
    """The share of the travel time that drivers would save on the routes now fastest."""
    iterations: int
    routes: Routes

    @property
    def stranded(self) -> Array:
        """Which pairs of zones have no path."""
        return self.routes.first_route[1:] == self.routes.first_route[:-1]


def link_curves(links: Links) -> Array:
    """The links' times as `Traffic` holds them. A constant time has no delay and a power of 1."""
    delay = links.free_flow_time * links.b
    grows = delay * links.power > 0
    per_capacity = grows / np.where(grows, links.capacity, 1.0)
    fixed = links.free_flow_time + delay * ~grows
    return np.column_stack([fixed, delay * grows, per_capacity, np.where(grows, links.power, 1.0)])


class Assignment:
    """Gradient projection on routes (Jayakrishnan and others, 1994).

    An iteration adds each pair's fastest route, which also measures the gap, and then balances
    the known routes many times over, since that is far cheaper than finding more.
    """

    def __init__(self, nodes: int, first_through: int, tails: Array, heads: Array, trips: Trips):
        self.graph, self.trips = build_graph(nodes, tails, heads, first_through), trips
        self._nodes = nodes
        self.large = len(trips.origin) > _MANY_PAIRS
        self._pace = _HASTY if self.large else _THOROUGH
        self._work = len(np.unique(trips.origin)) * (len(tails) + nodes) + 50 * len(trips.origin)

    def solve(
        self,
        curves: Array,
        gap: float,
        iterations: int,
        start: Routes | None = None,
        orders: Array = _NO_ORDERS,
    ) -> Equilibrium:
        """`start` is left as it was. It may use no link that is closed, by an infinite time."""
        routes, before = start or no_routes(len(self.trips.origin)), 0
        if self.large and not start and iterations > _ORDERED_AFTER:
            rough = self.solve(curves, gap, _ORDERED_AFTER)
            routes, orders, before = rough.routes, self.orders(rough.times), rough.iterations
        traffic, halt = Traffic(curves, *np.empty((3, len(curves)))), np.zeros(1, np.bool_)
        state = self.graph, self.trips, traffic, new_tree(self._nodes), orders, routes, self._pace
        arguments = *state, float(gap), iterations - before, halt
        try:
            check_time()
            brief = self._work * iterations <= _BRIEF_WORK
            found = _iterate(*arguments) if brief else droppable(_iterate, *arguments)
        finally:
            halt[0] = True
        total, lost, made, routes = found
        reached = lost / (total or 1.0) if math.isfinite(total + lost) else math.inf
        return Equilibrium(traffic.flows, traffic.times, total, reached, before + made, routes)

    def orders(self, times: Array) -> Array:
        """For a large network, each origin's nodes by distance: a guide for similar times."""
        origins = np.unique(self.trips.origin).tolist()
        if not self.large or (origins[-1] + 1) * self._nodes > _MOST_ORDERED:
            return _NO_ORDERS
        orders = np.zeros((origins[-1] + 1, self._nodes), np.uint32)
        for origin in origins:
            orders[origin] = distances(self.graph, times, origin).argsort(kind="stable")
        return orders


@kernel
def _iterate(
    graph: Graph,
    trips: Trips,
    traffic: Traffic,
    tree: Tree,
    orders: Array,
    routes: Routes,
    pace: _Pace,
    gap: float,
    iterations: int,
    halt: Array,
) -> tuple[float, float, int, Routes]:
    """Gives the travel time, the part of it that drivers lose, the iterations and the routes.

    It is one call, so that designs solved side by side do not queue for the interpreter's lock.
    """
    excess, slight, made = np.empty(len(trips.origin), np.float64), _FIRST_SAVING * pace.choosy, 0
    while True:
        load(routes, traffic.flows)
        total = set_times(traffic)
        more = renewed(graph, trips, traffic.times, tree, orders, slight, routes, excess)
        lost = max(pairwise_sum(excess), 0.0)
        if not lost > gap * total or made == iterations or halt[0]:
            return total, lost, made, routes
        routes, made = more, made + 1
        if lost < np.inf:  # else some trips have only now been loaded, and times are stale
            enough = max(pace.share_left * lost, 0.3 * gap * total)
            forks = find_forks(routes, len(traffic.flows))
            balance(traffic, forks, routes.flow, enough, pace.repeats, halt)
            slight = max(lost / total, 0.3 * gap) * pace.choosy
