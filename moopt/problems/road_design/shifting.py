"""Link times, and shifting flow among known routes until none is slower than another."""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner, kernel
from moopt.problems.road_design.routes import Routes, enlarged
from moopt.problems.road_design.sums import pairwise_sum

# A link's time is `fixed + delay * (flow * per_capacity) ** power`: the columns of `curves`.
FIXED, DELAY, PER_CAPACITY, POWER = range(4)
_LEAST_LOAD = 1e-9
_RETREATS = 30
_ROUNDS, _SETTLING, _WATCHED = 8, 14, 4


class Traffic(NamedTuple):
    """The state of each link."""

    curves: Array
    flows: Array
    times: Array
    slopes: Array


class Forks(NamedTuple):
    """Two routes between the same zones, and the links on which they differ."""

    routes: Array
    """Fork f is the entries 2f and 2f + 1."""
    first_link: Array
    """The links that only `routes[k]` has are `links[first_link[k] : first_link[k + 1]]`."""
    links: Array


@inlined
def _retime(traffic: Traffic, link: int) -> None:
    curves, power = traffic.curves, traffic.curves[link, POWER]
    load = max(traffic.flows[link], 0.0) * curves[link, PER_CAPACITY]
    if power == 4:
        rise = load * load * load
    elif power == 1:
        rise = 1.0
    else:  # below a power of 1, an empty link's slope would be infinite
        rise = (load if load > 0 else _LEAST_LOAD) ** (power - 1)
    traffic.times[link] = curves[link, FIXED] + curves[link, DELAY] * rise * load
    traffic.slopes[link] = curves[link, DELAY] * rise * power * curves[link, PER_CAPACITY]


@inner
def set_times(traffic: Traffic) -> float:
    """Bring times and slopes up to date with the flows. Gives the total travel time."""
    total = 0.0
    for link in range(len(traffic.flows)):
        _retime(traffic, link)
        if traffic.flows[link] > 0:
            total += traffic.flows[link] * traffic.times[link]
    return total


@kernel(no_cpython_wrapper=True)
def find_forks(routes: Routes, links: int) -> Forks:
    """Set each route against the busiest between its zones."""
    used = routes.first_route[-1]
    sides, first_link = np.empty(2 * used, np.int64), np.empty(2 * used + 1, np.int64)
    first_link[0] = 0
    room, marks = np.empty(routes.first_link[used] + links, np.uint32), np.empty(links, np.bool_)
    while True:
        count = _list_forks(routes, marks, Forks(sides, first_link, room))
        if count >= 0:
            end = 2 * count
            return Forks(sides[:end], first_link[: end + 1], room[: first_link[end]])
        room = enlarged(room)


@inner
def _list_forks(routes: Routes, marks: Array, forks: Forks) -> int:
    """Gives the number of forks, or -1 if there is no room for their links."""
    count = end = 0
    for pair in range(len(routes.first_route) - 1):
        first, last = routes.first_route[pair], routes.first_route[pair + 1]
        main = first
        for route in range(first + 1, last):
            if routes.flow[route] > routes.flow[main]:
                main = route
        for route in range(first, last):
            if route == main:
                continue
            if end + len(marks) >= len(forks.links):
                return -1
            for side in range(2):
                own, other = (main, route) if side else (route, main)
                links = routes.links[routes.first_link[own] : routes.first_link[own + 1]]
                for link in links:
                    marks[link] = True
                for link in routes.links[routes.first_link[other] : routes.first_link[other + 1]]:
                    marks[link] = False
                for link in links:
                    forks.links[np.uint64(end)] = link
                    end += marks[link]
                forks.routes[2 * count + side], forks.first_link[2 * count + side + 1] = own, end
            count += 1
    return count


@kernel(no_cpython_wrapper=True)
def balance(
    traffic: Traffic, forks: Forks, flow: Array, enough: float, repeats: int, halt: Array
) -> None:
    """Shift flow until the time that drivers lose on the forks is no more than `enough`.

    After each sweep, the forks that it changed get `repeats` more.
    """
    count = len(forks.routes) // 2
    changed, moved = np.empty(count, np.int64), np.empty(count, np.float64)
    for turn in range(2 * _ROUNDS):
        for fork in range(count):
            moved[fork] = flow[forks.routes[2 * fork]]
        sweeps = _WATCHED if turn % 2 else _SETTLING
        if halt[0] or _sweep(traffic, forks, flow, enough, sweeps, repeats, changed):
            return
        if turn % 2:
            for fork in range(count):
                moved[fork] -= flow[forks.routes[2 * fork]]
            _extrapolate(traffic, forks, flow, moved)


@kernel(no_cpython_wrapper=True)
def _extrapolate(traffic: Traffic, forks: Forks, flow: Array, moved: Array) -> None:
    """Go on in the direction of the last sweeps, as far as the Beckmann function falls.

    Forks that share a steep link undo each other's steps on it, and so only creep by themselves.
    """
    size = len(traffic.flows)
    change, start = np.zeros(size, np.float64), np.empty(size, np.float64)
    on_routes, terms = np.zeros(len(flow), np.float64), np.empty(size, np.float64)
    for side in range(len(forks.routes)):
        amount = moved[side // 2] if side % 2 else -moved[side // 2]
        on_routes[forks.routes[side]] += amount
        for at in range(forks.first_link[side], forks.first_link[side + 1]):
            change[forks.links[at]] += amount
    for link in range(size):
        start[link] = traffic.flows[link]
    descent = _along(traffic.times, change, np.int64(1), terms)
    step = -descent / _along(traffic.slopes, change, np.int64(2), terms)
    for route in range(len(flow)):
        if on_routes[route] < 0:
            step = min(step, flow[route] / -on_routes[route])
    for _ in range(_RETREATS if descent < 0 < step < np.inf else 0):
        _set_flows(traffic, start, change, step)
        if _along(traffic.times, change, np.int64(1), terms) < -0.5 * descent:
            for route in range(len(flow)):
                flow[route] = max(flow[route] + step * on_routes[route], 0.0)
            return
        step /= 2
    _set_flows(traffic, start, change, 0.0)


@kernel(no_cpython_wrapper=True)
def _along(values: Array, change: Array, power: np.int64, terms: Array) -> float:
    """The sum of the values times the change, or its square, over the links that change."""
    count = 0
    for link in range(len(change)):
        if change[link]:
            terms[count] = values[link] * (
                change[link] * change[link] if power > 1 else change[link]
            )
            count += 1
    return pairwise_sum(terms[:count])


@inner
def _set_flows(traffic: Traffic, start: Array, change: Array, step: float) -> None:
    for link in range(len(start)):
        traffic.flows[link] = start[link] + step * change[link]
    set_times(traffic)


@inner
def _sweep(
    traffic: Traffic,
    forks: Forks,
    flow: Array,
    enough: float,
    sweeps: int,
    repeats: int,
    changed: Array,
) -> bool:
    """Give each fork a Newton step, time after time. True once drivers lose little enough."""
    count = len(forks.routes) // 2
    negligible = 0.3 * enough / max(count, 1)
    due = 0
    for sweep in range(sweeps):
        whole = sweep % (repeats + 1) == 0
        total, listed = 0.0, 0
        for turn in range(count if whole else due):
            fork = turn if whole else changed[turn]
            lead = slope = 0.0
            middle = forks.first_link[2 * fork + 1]
            for at in range(forks.first_link[2 * fork], forks.first_link[2 * fork + 2]):
                link = forks.links[np.uint64(at)]
                lead += traffic.times[link] if at < middle else -traffic.times[link]
                slope += traffic.slopes[link]
            movable = flow[forks.routes[2 * fork + (lead < 0)]]
            total += abs(lead) * movable
            if abs(lead) * movable > negligible:
                step = min(abs(lead) / slope, movable)
                _shift(traffic, forks, fork, flow, step if lead > 0 else -step, lead)
                changed[listed] = fork
                listed += 1
        due = listed
        if whole and not total > enough:
            return True
    return False


@inlined
def _shift(
    traffic: Traffic, forks: Forks, fork: int, flow: Array, step: float, lead: float
) -> None:
    """Move flow from a fork's first route, which takes `lead` longer, to its second.

    Newton's step can go far wrong on a steep or a concave curve. While the routes end up
    nearly as far apart the other way, half of what was moved goes back.
    """
    moved, middle = step, forks.first_link[2 * fork + 1]
    for _ in range(_RETREATS):
        flow[forks.routes[2 * fork]] -= step
        flow[forks.routes[2 * fork + 1]] += step
        after = 0.0
        for at in range(forks.first_link[2 * fork], forks.first_link[2 * fork + 2]):
            link, sign = forks.links[np.uint64(at)], 1.0 if at < middle else -1.0
            traffic.flows[link] -= sign * step
            _retime(traffic, link)
            after += sign * traffic.times[link]
        if after / lead > -0.9:
            break
        moved /= 2
        step = -moved
