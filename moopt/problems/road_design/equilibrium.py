"""User equilibrium: no driver can save time by taking another route."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.threads import check_time
from moopt.problems.road_design.instance import Links, Trips
from moopt.problems.road_design.routes import Routes, enlarged, load, no_routes, renew
from moopt.problems.road_design.shifting import (
    Traffic,
    balance,
    find_forks,
    set_times,
)
from moopt.solvers.graphs import Tree, build_graph, distances, new_tree

# The links visited in one compiled call, which keeps it to about a tenth of a second.
_WORK = 5_000_000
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
        origins = np.flatnonzero(np.diff(trips.origin, prepend=-1))
        step = max(_WORK // (len(tails) + nodes + 50 * len(trips.origin) // len(origins)), 1)
        self._stops = [*origins[step::step].tolist(), len(trips.origin)]

    def solve(
        self,
        curves: Array,
        gap: float,
        iterations: int,
        start: Routes | None = None,
        orders: Array = _NO_ORDERS,
    ) -> Equilibrium:
        """`start` is left as it was. It may use no link that is closed, by an infinite time."""
        pairs, links = len(self.trips.origin), len(curves)
        routes = start or no_routes(pairs)
        traffic = Traffic(curves, np.empty(links), np.empty(links), np.empty(links))
        tree, slight = new_tree(self._nodes), _FIRST_SAVING * self._pace.choosy
        for iteration in range(iterations + 1):
            load(routes, traffic.flows)
            total = set_times(traffic)
            if iteration == _ORDERED_AFTER and not start:
                orders = self.orders(traffic.times)
            renewed, lost = self._renewed(routes, traffic.times, tree, orders, slight)
            if not lost > gap * total or iteration == iterations:
                break
            routes = renewed
            if lost < np.inf:  # else some trips have only now been loaded, and times are stale
                enough = max(self._pace.share_left * lost, 0.3 * gap * total)
                balance(
                    traffic,
                    find_forks(routes, links),
                    routes.flow,
                    enough,
                    _WORK,
                    self._pace.repeats,
                )
                slight = max(lost / total, 0.3 * gap) * self._pace.choosy
        reached = lost / (total or 1.0) if np.isfinite(total + lost) else np.inf
        return Equilibrium(traffic.flows, traffic.times, total, reached, iteration, routes)

    def orders(self, times: Array) -> Array:
        """For a large network, each origin's nodes by distance: a guide for similar times."""
        origins = np.unique(self.trips.origin).tolist()
        if not self.large or (origins[-1] + 1) * self._nodes > _MOST_ORDERED:
            return _NO_ORDERS
        orders = np.zeros((origins[-1] + 1, self._nodes), np.uint32)
        for origin in origins:
            orders[origin] = distances(self.graph, times, origin).argsort(kind="stable")
        return orders

    def _renewed(
        self, routes: Routes, times: Array, tree: Tree, orders: Array, slight: float
    ) -> tuple[Routes, float]:
        """The routes with the fastest added, and the time that drivers lose against those."""
        excess = np.empty(len(self.trips.origin))
        room = int(routes.first_route[-1]) + len(excess)
        new, pair = no_routes(len(excess), room, len(routes.links)), 0
        for stop in self._stops:
            check_time()
            while pair < stop:
                pair = renew(
                    self.graph,
                    self.trips,
                    times,
                    tree,
                    orders,
                    slight,
                    routes,
                    new,
                    pair,
                    stop,
                    excess,
                )
                if pair < stop:
                    new = new._replace(links=enlarged(new.links))
        return new, max(float(excess.sum()), 0.0)
