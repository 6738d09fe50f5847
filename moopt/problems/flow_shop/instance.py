"""A line of machines with its jobs, and the settings of the problem."""

from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.options import option
from moopt.problems.family import Settings, generator_option

MOST_JOBS = 5000
MOST_MACHINES = 200
LARGEST = 1e10

CRITERIA = ("makespan", "flowtime", "tardiness", "weighted_tardiness")
"""Kernels score all four, in this order. The objectives are some of them."""
MAKESPAN, FLOWTIME, TARDINESS, WEIGHTED_TARDINESS = 0, 1, 2, 3


@dataclass(frozen=True)
class FlowShopSettings(Settings):
    objectives: tuple[str, ...] = option(CRITERIA[:2], f"Two or more of {', '.join(CRITERIA)}.")
    route: tuple[str, ...] | None = option(
        None,
        "A table's columns that are machines, in the line's order; default all, as they stand.",
    )
    number: int | None = option(None, "Which instance of a Taillard file with several.", low=1)
    jobs: int | None = generator_option(None, "the number of jobs.", low=1, high=MOST_JOBS)
    machines: int | None = generator_option(
        None, "the number of machines.", low=1, high=MOST_MACHINES
    )


@dataclass(frozen=True)
class Shop:
    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    times: Array
    """A row for each job, with its time on each machine."""
    due: Array
    """Infinite for a job without a due date."""
    weight: Array
    unit: str = ""
    """Of times, where the file states one."""

    @property
    def dated(self) -> bool:
        return bool(np.isfinite(self.due).any())


def check_size(source: object, jobs: int, machines: int) -> None:
    for count, most, what in ((jobs, MOST_JOBS, "jobs"), (machines, MOST_MACHINES, "machines")):
        if count > most:
            raise InputError(f"{source}: {count:,} {what}; the limit is {most:,}")


def numbered_shop(times: Array, due: Array | None = None, weight: Array | None = None) -> Shop:
    """Jobs 1, 2, ... on the machines M1, M2, ..."""
    jobs, machines = times.shape
    return Shop(
        jobs=tuple(str(job + 1) for job in range(jobs)),
        machines=tuple(f"M{machine + 1}" for machine in range(machines)),
        times=np.array(times, dtype=np.float64, order="C"),
        due=np.full(jobs, np.inf) if due is None else np.array(due, dtype=np.float64),
        weight=np.ones(jobs) if weight is None else np.array(weight, dtype=np.float64),
    )
