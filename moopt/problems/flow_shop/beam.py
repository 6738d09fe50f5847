"""Beam search for the least makespan or flowtime (Libralesso, Focke, Secardin and Jost).

A partial order is judged first by the idle time that it leaves, and by its objective more and more
as it grows. For the flowtime it grows at its end. For the makespan it grows from both ends, on
the side where a bound leaves fewer choices.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.evaluator import Evaluator
from moopt.core.kernels import inner, kernel
from moopt.core.threads import side_by_side
from moopt.problems.flow_shop.lanes import (
    LANES,
    blocks_for,
    lane_array,
    larger,
    load,
    spread,
    store,
)

# The rows of a partial order's state, each by machine. The first two and the next two are by side.
_SPAN, _IDLE, _WORK = 0, 2, 4
_TINY = 1e-9
_LEAST_SHARE = 500


class Beam(NamedTuple):
    orders: Array
    """The jobs that are placed stand at the two ends."""
    state: Array
    """How long each end keeps each machine, how much of that is idle, and the work left."""
    fronts: Array
    """How many jobs are placed at the front."""
    costs: Array
    """The flowtime so far, and the idle time as the flowtime's guide weighs it."""
    sides: Array
    """Where each is to grow: 0 at the front, 1 at the back."""


class Goal(NamedTuple):
    ceiling: float
    """The makespan to beat; 0 in a search for the flowtime."""
    haste: float
    """The weight of idle time. Beside the flowtime, more of it gives shorter makespans."""
    wary: bool = False
    """For the makespan: shun bounds near the ceiling. That suits lines with few machines."""


def widest(times: Array) -> int:
    """The width at which a beam takes about 80 MB, or one step a fifth of a second."""
    jobs, machines = times.shape
    return max(min(10**7 // (jobs + 5 * machines), 3 * 10**8 // times.size), 1)


def beam_search(
    evaluator: Evaluator, times: Array, goal: Goal, width: int, until: float
) -> Array | None:
    """The orders that a beam of this width ends with, best first.

    None once the share `until` of the budget is spent. A partial order counts as an evaluation.
    """
    jobs, machines = times.shape
    times = times.astype(np.float32)
    by_lane = lane_array(blocks_for(jobs), machines)
    by_lane.transpose(0, 2, 1)[np.divmod(np.arange(jobs), LANES)] = times
    beam, spare = _new_beam(width, times), _new_beam(width, times)
    beam.orders[0], beam.state[0, _WORK], size = np.arange(jobs), times.sum(axis=0), 1
    for placed in range(jobs):
        count = size * (jobs - placed) * (2 if goal.ceiling else 1)
        if count > evaluator.remaining or evaluator.done or evaluator.progress > until:
            return None
        children = _best_children(by_lane, beam, size, placed, goal, width, evaluator.jobs)
        _grow(times, beam, spare, children, placed)
        beam, spare, size = spare, beam, len(children)
        evaluator.record(count)
        if not size:
            break
    makespans = (beam.state[:size, _SPAN] + beam.state[:size, _SPAN + 1]).max(axis=1)
    return beam.orders[
        np.argsort(makespans if goal.ceiling else beam.costs[:size, 0], kind="stable")
    ]


def _new_beam(width: int, times: Array) -> Beam:
    jobs, machines = times.shape
    state, costs = np.zeros((width, 5, machines), np.float32), np.zeros((width, 2))
    fronts, sides = np.zeros((2, width), np.int64)
    return Beam(np.empty((width, jobs), np.int32), state, fronts, costs, sides)


def _best_children(
    times: Array, beam: Beam, size: int, placed: int, goal: Goal, width: int, threads: int
) -> Array:
    """Each as its parent's row times the number of jobs, plus its job's position there."""

    def among(parents: Array) -> tuple[Array, Array]:
        guides = np.empty(2 * width + 4 * beam.orders.shape[1], np.float32)
        children, work = np.empty(len(guides), np.int64), lane_array(2, 2, len(times))
        parent, kept, cutoff = parents[0], 0, np.inf
        while parent <= parents[-1]:
            parent, kept = _list_children(
                times, beam, parent, parents[-1], placed, goal, work, guides, children, kept, cutoff
            )
            if kept >= width:
                best = _least(guides[:kept], width)
                guides[:width], children[:width], kept = guides[best], children[best], width
                cutoff = float(guides[:width].max())
        return guides[:kept], children[:kept]

    shares = np.array_split(np.arange(size), min(threads, size // _LEAST_SHARE + 1))
    found = side_by_side(among, shares, len(shares))
    guides, children = map(np.concatenate, zip(*found, strict=True))
    return children[_least(guides, width)]


def _least(values: Array, count: int) -> Array:
    """The places of the least values, in order. Of equal ones the first stay."""
    if len(values) <= count:
        return np.arange(len(values))
    cutoff = np.partition(values, count - 1)[count - 1]
    chosen = values < cutoff
    chosen[np.flatnonzero(values == cutoff)[: count - np.count_nonzero(chosen)]] = True
    return np.flatnonzero(chosen)


@kernel(allocates=False)
def _list_children(
    times: Array,
    beam: Beam,
    parent: int,
    last: int,
    placed: int,
    goal: Goal,
    work: Array,
    guides: Array,
    children: Array,
    kept: int,
    cutoff: float,
) -> tuple[int, int]:
    """Add those below the cutoff while there is room. Gives the next parent, and the count."""
    jobs = beam.orders.shape[1]
    while parent <= last and kept + jobs <= len(guides):
        first, side = beam.fronts[parent], 0
        waiting = beam.orders[parent, first : first + jobs - placed]
        grown = (placed + 1) / jobs
        if goal.ceiling:
            for end in range(2):
                _judge_makespan(times, beam.state[parent], end, grown, goal, work[end])
            side = beam.sides[parent] = _narrower_side(work, waiting, goal.ceiling)
        else:
            _judge_flowtime(times, beam.state[parent], beam.costs[parent], grown, goal, work[0])
        for at, job in enumerate(waiting):
            block, lane = divmod(job, LANES)
            guide, bound = work[side, 0, block, lane], work[side, 1, block, lane]
            guides[kept], children[kept] = guide, parent * jobs + first + at
            kept += (guide < cutoff) & ((bound < goal.ceiling) | (goal.ceiling == 0))
        parent += 1
    return parent, kept


@inner
def _judge_makespan(
    times: Array, state: Array, side: int, grown: float, goal: Goal, out: Array
) -> None:
    """For each job on this side: the guide, and a bound on the makespan."""
    machines, other = state.shape[1], 1 - side
    opposite = 0.0
    for machine in range(machines):
        span = state[_SPAN + other, machine]
        opposite += state[_IDLE + other, machine] / span if span else 1.0
    for block in range(len(times)):
        finish, bound, idle_shares = spread(0), spread(0), spread(opposite)
        for step in range(machines):
            machine = machines - 1 - step if side else step
            span = state[_SPAN + side, machine]
            start = larger(finish, span)
            finish = start + load(times[block, machine])
            bound = larger(bound, start + (state[_WORK, machine] + state[_SPAN + other, machine]))
            idle_shares += (start + (state[_IDLE + side, machine] - span)) / (finish + _TINY)
        room = larger(1 - bound / goal.ceiling, _TINY) if goal.wary else spread(1 - grown)
        urgency = 1 / room if goal.wary else spread(grown)
        store(out[0, block], bound * (urgency + room * goal.haste * idle_shares))
        store(out[1, block], bound)


@inner
def _narrower_side(work: Array, waiting: Array, ceiling: float) -> int:
    """The one with fewer children under the ceiling, or else with their higher bounds."""
    more, higher = 0, 0.0
    for job in waiting:
        front, back = work[0, 1, job // LANES, job % LANES], work[1, 1, job // LANES, job % LANES]
        more += int(front < ceiling) - int(back < ceiling)
        higher += min(front, ceiling) - min(back, ceiling)
    return int(more > 0 or (more == 0 and higher < 0))


@inner
def _judge_flowtime(
    times: Array, state: Array, costs: Array, grown: float, goal: Goal, out: Array
) -> None:
    machines = state.shape[1]
    for block in range(len(times)):
        finish, idle = spread(0), spread(costs[1])
        for machine in range(machines):
            start = larger(finish, state[_SPAN, machine])
            idle += (start - state[_SPAN, machine]) * _idle_weight(machine, machines, grown)
            finish = start + load(times[block, machine])
        store(out[0, block], grown * (finish + costs[0]) + (1 - grown) * goal.haste * idle)


@inner
def _idle_weight(machine: int, machines: int, grown: float) -> float:
    """Waiting early in the line delays more of what follows."""
    return ((1 + grown) * (machines - machine) + machines) / 2


@kernel(allocates=False)
def _grow(times: Array, parents: Beam, beam: Beam, children: Array, placed: int) -> None:
    jobs, machines = times.shape
    for row, child in enumerate(children):
        parent, position = divmod(child, jobs)
        order, state, side = beam.orders[row], beam.state[row], parents.sides[parent]
        for at in range(jobs):
            order[at] = parents.orders[parent, at]
        for part in range(5):
            for machine in range(machines):
                state[part, machine] = parents.state[parent, part, machine]
        front, job = parents.fronts[parent], order[position]
        place = jobs - 1 - (placed - front) if side else front
        order[position], order[place] = order[place], job
        finish, idle = np.float32(0), 0.0
        for step in range(machines):
            machine = machines - 1 - step if side else step
            start = max(finish, state[_SPAN + side, machine])
            wait, finish = start - state[_SPAN + side, machine], start + times[job, machine]
            state[_SPAN + side, machine] = finish
            state[_IDLE + side, machine] += wait
            state[_WORK, machine] -= times[job, machine]
            idle += wait * _idle_weight(machine, machines, (placed + 1) / jobs)
        beam.fronts[row] = front + 1 - side
        beam.costs[row, 0] = parents.costs[parent, 0] + finish
        beam.costs[row, 1] = parents.costs[parent, 1] + idle
