"""Annealing on a weighted sum, which keeps every efficient order that it passes.

A step takes one job, scores it in 16 places at once (inserted there, or exchanged with the job
there), and draws one of them by its Boltzmann weight. Steps sweep the order from its start, so the
times of the jobs before the first place, Taillard's heads, are known and never computed again.
"""

import math
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, inner, kernel
from moopt.core.streams import below, uniform
from moopt.problems.flow_shop.instance import FLOWTIME, MAKESPAN, TARDINESS, WEIGHTED_TARDINESS
from moopt.problems.flow_shop.lanes import (
    LANES,
    blocks_for,
    by_sign,
    lane_array,
    larger,
    load,
    spread,
    store,
)
from moopt.problems.flow_shop.scoring import DUE, WEIGHT, append_job

_EXCHANGES = 0.3
_WIDE_STEPS = 0.4
_UNLIKELY = 12.0
"""A place this many temperatures worse than the best is never drawn."""


class Aim(NamedTuple):
    """Each has a value for every criterion."""

    weights: Array
    low: Array
    high: Array
    penalty: Array
    """For each unit outside the bounds `low` and `high`."""
    used: Array
    """1 for an objective, else 0."""


class Front(NamedTuple):
    """Points that no other dominates, with 0 for each criterion that is no objective."""

    points: Array
    orders: Array
    fresh: Array
    """Marks the points that the walk added. Only they have their order."""
    size: Array
    """The rows in use, and the row that last covered a candidate."""


class Walker(NamedTuple):
    order: Array
    best: Array
    least: Array
    """The value of `best`."""
    stream: Array
    free: Array
    scores: Array
    """With `free`, the state of the line after the jobs that a step leaves alone."""
    lane_free: Array
    lane_scores: Array
    places: Array
    values: Array


def new_walker(order: Array, machines: int, stream: Array) -> Walker:
    heads = np.zeros(machines, np.float32), np.zeros(4, np.float32)
    lanes = lane_array(machines), lane_array(4), lane_array(), np.zeros(LANES)
    return Walker(order.copy(), order.copy(), np.full(1, np.inf), stream, *heads, *lanes)


def new_front(points: Array, room: int, jobs: int) -> Front:
    held = np.zeros((len(points) + room, 4), np.float32)
    held[: len(points)] = points
    orders = np.empty((len(held), jobs), np.int32)
    return Front(held, orders, np.zeros(len(held), bool), np.array([len(points), 0]))


@kernel(allocates=False)
def anneal(
    table: Array, walker: Walker, aim: Aim, front: Front, evaluations: int, hot: float, cold: float
) -> None:
    """Score exactly this many orders, while the temperature falls from `hot` to `cold`."""
    order, stream, jobs = walker.order, walker.stream, len(table)
    left, settled = evaluations, jobs
    centre = below(stream, jobs)
    while left:
        centre = (centre + 1) % jobs
        first = max(min(centre - LANES // 2, jobs - LANES), 0)
        if first < settled:
            walker.free.fill(0)
            walker.scores.fill(0)
            settled = 0
        while settled < first:
            append_job(table[order[settled]], walker.free, walker.scores)
            settled += 1
        stride = 1
        if uniform(stream) < _WIDE_STEPS:
            stride += below(stream, blocks_for(jobs - first))
        count = min(LANES, (jobs - 1 - first) // stride + 1, left)
        for lane in range(LANES):
            walker.places[lane] = first + stride * min(lane, count - 1)
        source = first + stride * below(stream, count)
        exchange = uniform(stream) < _EXCHANGES
        score_places(table, walker, first, source, exchange)
        _judge(walker, aim, front, count, source, exchange)
        lane = _draw(walker.values, count, cold + (hot - cold) * left / evaluations, stream)
        _move(order, source, int(walker.places[lane]), exchange)
        left -= count


@kernel(allocates=False)
def score_places(table: Array, walker: Walker, first: int, source: int, exchange: bool) -> None:
    """Fill `lane_scores`: the job at `source` in each of `places`, none before `first`."""
    order, free, scores = walker.order, walker.lane_free, walker.lane_scores
    jobs, moved = len(order), table[walker.order[source]]
    for machine in range(len(free)):
        store(free[machine], spread(walker.free[machine]))
    for criterion in range(4):
        store(scores[criterion], spread(walker.scores[criterion]))
    for at in range(first, jobs):
        if exchange and at == source:
            for lane in range(LANES):
                append_job(table[order[int(walker.places[lane])]], free[:, lane], scores[:, lane])
            continue
        # The job at this position, in the lanes where the moved one came before or comes after.
        behind = table[order[at if exchange or at > source else max(at - 1, 0)]]
        ahead = table[order[at if exchange or at < source else min(at + 1, jobs - 1)]]
        side, finish = load(walker.places) - at, spread(0)
        for machine in range(len(free)):
            time = by_sign(side, behind[machine], moved[machine], ahead[machine])
            finish = larger(finish, load(free[machine])) + time
            store(free[machine], finish)
        late = larger(finish - by_sign(side, behind[DUE], moved[DUE], ahead[DUE]), 0)
        weighted = late * by_sign(side, behind[WEIGHT], moved[WEIGHT], ahead[WEIGHT])
        store(scores[MAKESPAN], finish)
        store(scores[FLOWTIME], load(scores[FLOWTIME]) + finish)
        store(scores[TARDINESS], load(scores[TARDINESS]) + late)
        store(scores[WEIGHTED_TARDINESS], load(scores[WEIGHTED_TARDINESS]) + weighted)


@inner
def _judge(walker: Walker, aim: Aim, front: Front, count: int, source: int, exchange: bool) -> None:
    """Give each lane its value, and keep its order if it is the best yet or efficient."""
    scores = walker.lane_scores
    for criterion in range(4):
        store(scores[criterion], load(scores[criterion]) * aim.used[criterion])
    for lane in range(count):
        value = outside = 0.0
        for k in range(4):
            score = scores[k, lane]
            value += aim.weights[k] * score
            outside += aim.penalty[k] * max(score - aim.high[k], aim.low[k] - score, 0.0)
        walker.values[lane] = value = value + outside
        place = int(walker.places[lane])
        if value < walker.least[0]:
            walker.least[0] = value
            _copy_moved(walker.order, walker.best, source, place, exchange)
        if not outside and not _is_covered(front, scores[:, lane]):
            row = _admit(front, scores[:, lane])
            if row >= 0:
                _copy_moved(walker.order, front.orders[row], source, place, exchange)


@inlined
def _no_worse(a: Array, b: Array) -> bool:
    return (a[0] <= b[0]) & (a[1] <= b[1]) & (a[2] <= b[2]) & (a[3] <= b[3])


@inlined
def _is_covered(front: Front, point: Array) -> bool:
    """The point that covered the last candidate is likely to cover this one, so it goes first."""
    size, last = front.size[0], front.size[1]
    if last < size and _no_worse(front.points[last], point):
        return True
    for row in range(size):
        if _no_worse(front.points[row], point):
            front.size[1] = row
            return True
    return False


@inner
def _admit(front: Front, point: Array) -> int:
    """Give a point the row of one that it dominates, or a new one; -1 if there is no room."""
    row = 0
    while row < front.size[0] and not _no_worse(point, front.points[row]):
        row += 1
    if row == len(front.points):
        return -1
    front.size[0] = max(front.size[0], row + 1)
    front.fresh[row] = True
    for criterion in range(4):
        front.points[row, criterion] = point[criterion]
    return row


@inlined
def _draw(values: Array, count: int, temperature: float, stream: Array) -> int:
    least = values[0]
    for lane in range(count):
        least = min(least, values[lane])
    total = 0.0
    for lane in range(count):
        gap = values[lane] - least
        if gap <= _UNLIKELY * temperature:
            total += math.exp(-gap / temperature) if gap else 1.0
        values[lane] = total
    drawn, lane = uniform(stream) * total, 0
    while lane < count - 1 and values[lane] <= drawn:
        lane += 1
    return lane


@inner
def _copy_moved(order: Array, copy: Array, source: int, place: int, exchange: bool) -> None:
    for at in range(len(order)):
        copy[at] = order[at]
    _move(copy, source, place, exchange)


@inner
def _move(order: Array, source: int, place: int, exchange: bool) -> None:
    job, step = order[source], 1 if place > source else -1
    if exchange:
        order[source] = order[place]
    else:
        for at in range(source, place, step):
            order[at] = order[at + step]
    order[place] = job
