"""When each job leaves each machine, and what an order scores."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import inlined, kernel
from moopt.problems.flow_shop.instance import (
    FLOWTIME,
    MAKESPAN,
    TARDINESS,
    WEIGHTED_TARDINESS,
    Shop,
)
from moopt.solvers.rounding import rounded

DUE, WEIGHT = -2, -1


def job_table(shop: Shop) -> Array:
    """What kernels know of a shop: a row for each job with its times, `DUE` and `WEIGHT`."""
    return np.ascontiguousarray(np.column_stack([shop.times, shop.due, shop.weight]))


def criteria(table: Array, orders: Array) -> Array:
    """All four for each order. Rounding makes equal sums tie, whatever their terms' order."""
    scores = np.zeros((len(orders), 4))
    _score(table, np.ascontiguousarray(orders, np.int32), np.empty(table.shape[1] - 2), scores)
    sizes = scores[:, [MAKESPAN, FLOWTIME, FLOWTIME, FLOWTIME]]
    sizes[:, WEIGHTED_TARDINESS] *= table[:, WEIGHT].max()
    return rounded(scores, np.maximum(sizes, scores))


def finish_times(shop: Shop, order: Array) -> Array:
    """A row for each job in this order, with the time at which it leaves each machine."""
    times = shop.times[order]
    finish, arrival = np.empty_like(times), np.zeros(len(order))
    for machine, column in enumerate(times.T):
        work = column.cumsum()
        arrival = finish[:, machine] = work + np.maximum.accumulate(arrival - (work - column))
    return rounded(finish, finish[-1:, -1:])


@inlined
def append_job(job: Array, free: Array, scores: Array) -> None:
    """Send a job's row down the line. `free` holds when each machine is done with those before."""
    finish = free[0]
    for machine in range(len(free)):
        finish = max(finish, free[machine]) + job[machine]
        free[machine] = finish
    scores[MAKESPAN] = finish
    scores[FLOWTIME] += finish
    late = finish - min(job[DUE], finish)
    scores[TARDINESS] += late
    scores[WEIGHTED_TARDINESS] += late * job[WEIGHT]


@kernel(allocates=False)
def _score(table: Array, orders: Array, free: Array, scores: Array) -> None:
    for row in range(len(orders)):
        for machine in range(len(free)):
            free[machine] = 0.0
        for job in orders[row]:
            append_job(table[job], free, scores[row])
