"""The makespan alone, by insertions with Taillard's (1990) acceleration.

From the heads and tails of an order, a job's every place is scored in the time of three orders.
"""

import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inner, kernel
from moopt.core.streams import below, shuffle, uniform

_REMOVED = 4


@kernel(allocates=False)
def best_place(
    times: Array, order: Array, count: int, job: int, tails: Array, stream: Array
) -> tuple[int, float]:
    """Where among the first `count` of `order` a job gives the least makespan, and that makespan.

    `tails` is room for a row more than there are jobs. Chance settles ties.
    """
    machines = times.shape[1]
    tails[count].fill(0)
    for at in range(count - 1, -1, -1):
        tail = 0.0
        for machine in range(machines - 1, -1, -1):
            tail = max(tail, tails[at + 1, machine]) + times[order[at], machine]
            tails[at, machine] = tail
    heads = tails[-1]
    heads.fill(0)
    best, least, ties = 0, np.inf, 0
    for at in range(count + 1):
        finish = head = makespan = 0.0
        for machine in range(machines):
            finish = max(finish, heads[machine]) + times[job, machine]
            makespan = max(makespan, finish + tails[at, machine])
            head = max(head, heads[machine]) + times[order[at], machine]
            heads[machine] = head
        if makespan <= least:
            ties = ties + 1 if makespan == least else 1
            if below(stream, ties) == 0:
                best, least = at, makespan
    return best, least


@kernel(allocates=False)
def insert_jobs(
    times: Array, order: Array, first: int, last: int, tails: Array, stream: Array
) -> float:
    """Put the jobs from `first` to before `last`, in turn, at their best place among the earlier.

    On jobs by falling total time, this is the heuristic of Nawaz, Enscore and Ham.
    """
    makespan = np.inf
    for count in range(first, last):
        job = order[count]
        place, makespan = best_place(times, order, count, job, tails, stream)
        for at in range(count, place, -1):
            order[at] = order[at - 1]
        order[place] = job
    return makespan


@kernel
def iterated_greedy(
    times: Array, order: Array, best: Array, makespans: Array, insertions: int, stream: Array
) -> int:
    """Ruiz and Stützle's (2007) search, for at most this many insertions. Gives the places scored.

    `makespans` holds those of `order` and `best`. All three are kept up to date.
    """
    jobs, temperature = len(order), 0.04 * times.mean()
    tails, trial, turns = np.empty((jobs + 1, times.shape[1])), order.copy(), order.copy()
    removed, scored = min(_REMOVED, jobs), 0
    while insertions >= removed:
        _copy(order, trial)
        for taken in range(removed):
            _send_last(trial, trial[below(stream, jobs - taken)])
        makespan = insert_jobs(times, trial, jobs - removed, jobs, tails, stream)
        insertions -= removed
        scored += removed * (2 * jobs - removed + 1) // 2
        shuffle(stream, turns)
        idle = 0
        while idle < jobs and insertions:
            _send_last(trial, turns[insertions % jobs])
            before, makespan = makespan, insert_jobs(times, trial, jobs - 1, jobs, tails, stream)
            idle = 0 if makespan < before * (1 - 1e-12) else idle + 1
            insertions, scored = insertions - 1, scored + jobs
        if makespan <= makespans[0] - temperature * math.log(1 - uniform(stream)):
            makespans[0] = makespan
            _copy(trial, order)
        if makespan < makespans[1]:
            makespans[1] = makespan
            _copy(trial, best)
    return scored


@inner
def _send_last(order: Array, job: int) -> None:
    passed = False
    for at in range(len(order) - 1):
        passed |= order[at] == job
        order[at] = order[at + passed]
    order[-1] = job


@inner
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]
