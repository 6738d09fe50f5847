import itertools

import numpy as np
import pytest

import moopt


def simulate(shop, order):
    """All four criteria, by following each job down the line."""
    free, finished = [0.0] * len(shop.machines), {}
    for job in order:
        clock = 0.0
        for machine, time in enumerate(shop.times[job]):
            clock = free[machine] = max(clock, free[machine]) + time
        finished[job] = clock
    delays = {job: max(time - shop.due[job], 0) for job, time in finished.items()}
    return {
        "makespan": max(finished.values()),
        "flowtime": sum(finished.values()),
        "tardiness": sum(delays.values()),
        "weighted_tardiness": sum(shop.weight[job] * delay for job, delay in delays.items()),
    }


@pytest.fixture
def plain():
    return simulate


@pytest.fixture
def brute_force():
    def front(problem, allowed=lambda scores: True):
        orders = itertools.permutations(range(len(problem.shop.jobs)))
        scored = filter(allowed, (simulate(problem.shop, order) for order in orders))
        points = np.array([[scores[o.name] for o in problem.objectives] for scores in scored])
        points = np.unique(points.round(8), axis=0)
        return points[moopt.nondominated(points)]

    return front
