"""The built-in shops."""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.problems.family import Builtin
from moopt.problems.flow_shop.instance import FlowShopSettings, Shop, numbered_shop

_MODULUS = 2**31 - 1
_MULTIPLIER = 16807


def _with_due_dates(times: Array, rng: Rng) -> Shop:
    """Due between a job's own work and about the end, so that some jobs must be late."""
    work = times.sum(axis=1)
    due = work + np.rint(rng.random(len(times)) * times.sum(axis=0).max())
    return numbered_shop(times, due, rng.integers(1, 11, len(times)))


def _workshop(jobs: int, machines: int, rng: Rng) -> Shop:
    size, pace = rng.uniform(0.5, 1.5, (jobs, 1)), rng.uniform(0.85, 1.15, machines)
    return _with_due_dates(np.ceil(size * pace * rng.uniform(2, 80, (jobs, machines))), rng)


def workshop(settings: FlowShopSettings, rng: Rng) -> Shop:
    return _workshop(settings.jobs or 30, settings.machines or 8, rng)


def small(settings: FlowShopSettings, rng: Rng) -> Shop:
    return _workshop(settings.jobs or 10, settings.machines or 5, rng)


def taillard(settings: FlowShopSettings, rng: Rng) -> Shop:
    """Taillard's (1993) generator, so that a published time seed gives that instance's times."""
    times = np.empty((settings.machines or 10, settings.jobs or 50))
    state = settings.seed % _MODULUS or 1
    for at in range(times.size):
        state = state * _MULTIPLIER % _MODULUS
        times.flat[at] = 1 + 99 * state // _MODULUS
    return _with_due_dates(times.T, rng)


BUILTINS = {
    "workshop": Builtin("30 large and small jobs on 8 machines", workshop),
    "small": Builtin("10 such jobs on 5 machines, which exact solves at once", small),
    "taillard": Builtin("50 jobs on 10 machines, with times from Taillard's generator", taillard),
}
