"""The routes in use between each pair of zones, and adding the fastest ones to them."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel
from moopt.problems.road_design.instance import Trips
from moopt.solvers.graphs import EVERY_NODE, Graph, Tree, paths_in_order, shortest_paths, trace_path

# A route that is faster by less than rounding is not a new one.
_ROUNDING = 4e-15


class Routes(NamedTuple):
    first_route: Array
    """Pair p uses the routes from `first_route[p]` up to `first_route[p + 1]`."""
    first_link: Array
    """Route r is `links[first_link[r] : first_link[r + 1]]`."""
    links: Array
    flow: Array


def no_routes(pairs: int) -> Routes:
    links = np.empty(0, np.uint32)  # unsigned, so kernels test for no negative index
    return Routes(np.zeros(pairs + 1, np.int64), np.zeros(1, np.int64), links, np.empty(0))


@kernel(no_cpython_wrapper=True)
def enlarged(links: Array) -> Array:
    larger = np.empty(3 * len(links) // 2 + 4096, np.uint32)
    for at in range(len(links)):
        larger[at] = links[at]
    return larger


@inner
def load(routes: Routes, flows: Array) -> None:
    """Add up the routes' flows on each link."""
    for link in range(len(flows)):
        flows[link] = 0.0
    for route in range(routes.first_route[-1]):
        flow = routes.flow[route]
        for link in routes.links[routes.first_link[route] : routes.first_link[route + 1]]:
            flows[link] += flow


@kernel(no_cpython_wrapper=True)
def renewed(
    graph: Graph,
    trips: Trips,
    times: Array,
    tree: Tree,
    orders: Array,
    slight: float,
    old: Routes,
    excess: Array,
) -> Routes:
    """The routes that carry flow, and each pair's fastest where that is missing.

    `excess` gets the time that a pair's drivers lose against its fastest route; infinite for
    a pair that gets its first route. `orders` is empty, or has each origin's nodes roughly by
    distance. A route that saves a `slight` share is not added.
    """
    room, pair = old.first_route[-1] + len(excess), np.int64(0)
    first_route, first_link = np.empty(len(excess) + 1, np.int64), np.empty(room + 1, np.int64)
    first_route[0] = first_link[0] = 0
    links, flow = np.empty(len(old.links), np.uint32), np.empty(room, np.float64)
    while True:
        new = Routes(first_route, first_link, links, flow)
        pair = _renew(graph, trips, times, tree, orders, slight, old, new, pair, excess)
        if pair == len(excess):
            return new
        links = enlarged(links)


@inner
def _renew(
    graph: Graph,
    trips: Trips,
    times: Array,
    tree: Tree,
    orders: Array,
    slight: float,
    old: Routes,
    new: Routes,
    start: np.int64,
    excess: Array,
) -> np.int64:
    """From the pair `start` on. Gives the number of pairs, or that at which `new.links` is full."""
    origin = -1
    for pair in range(start, len(excess)):
        first, last = old.first_route[pair], old.first_route[pair + 1]
        route = new.first_route[pair]
        end = new.first_link[route]
        most_links = old.first_link[last] - old.first_link[first] + len(tree.via)
        if end + most_links > len(new.links):
            return np.int64(pair)
        if trips.origin[pair] != origin:
            origin = trips.origin[pair]
            if len(orders):
                paths_in_order(graph, times, origin, orders[origin], tree)
            else:
                shortest_paths(graph, times, origin, np.int64(EVERY_NODE), tree)  # type: ignore[arg-type]
        fastest, best, lost = tree.distance[trips.destination[pair]], np.inf, 0.0
        for kept in range(first, last):
            if old.flow[kept] > 0:
                time = 0.0
                for link in old.links[old.first_link[kept] : old.first_link[kept + 1]]:
                    new.links[np.uint64(end)] = link
                    time += times[link]
                    end += 1
                best, lost = min(best, time), lost + old.flow[kept] * (time - fastest)
                new.flow[route], new.first_link[route + 1] = old.flow[kept], end
                route += 1
        if fastest * (1 + _ROUNDING + slight) < best:
            end += trace_path(graph, tree, trips.destination[pair], new.links[end:])
            new.flow[route], new.first_link[route + 1] = 0.0, end
            if route == new.first_route[pair]:
                new.flow[route], lost = trips.amount[pair], np.inf
            route += 1
        new.first_route[pair + 1], excess[pair] = route, lost
    return np.int64(len(excess))
