"""Worst-case response times under preemptive fixed priority, by busy windows with jitter.

Step s is task 2s, and its message task 2s + 1. That is also the order of priority, and a task's
jitter comes from tasks before it, so one pass in that order bounds them all.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.problems.architecture.encoding import (
    NO_BUS,
    Tables,
    bus_at,
    carrier,
    floats,
    processor_at,
    starts,
)
from moopt.problems.architecture.instance import ROUNDING, System

NOWHERE = -1
"""The resource of a message that stays on its node, or that no bus can carry."""
# A window still open after this many iterations gets the closed-form bound, which is safe.
_MOST_ITERATIONS = 20_000

# The columns of `Timing.tasks` and `Timing.windows`.
RUN, _PERIOD, _JITTER = range(3)
_LOAD, _BURST, _WORK, _HORIZON = range(4)


class Workload(NamedTuple):
    first_step: Array
    component: Array
    instructions: Array
    bits: Array
    period: Array
    deadline: Array
    modes: Array
    """For each mode and scenario, whether it runs."""


class Timing(NamedTuple):
    """What `analyse` found, and its working space. Times are in ms."""

    response: Array
    """Each scenario's bound; infinite where a resource is overloaded."""
    load: Array
    """Each resource's, in its busiest mode."""
    resource: Array
    tasks: Array
    above: Array
    """The task of next higher priority on the same resource."""
    lowest: Array
    """The last task that was put on each resource."""
    windows: Array
    """For each resource: in a window of length w its tasks ask for at most burst + load * w,
    and in the window as far as it is known for `work`, which holds up to `horizon`."""


def build_workload(system: System) -> Workload:
    steps = [step for scenario in system.scenarios for step in scenario.steps]
    return Workload(
        first_step=starts(len(scenario.steps) for scenario in system.scenarios),
        component=np.array([step.component for step in steps], np.int64),
        instructions=floats(step.instructions for step in steps),
        bits=floats(8 * step.sends_bytes for step in steps),
        period=floats(scenario.period_ms for scenario in system.scenarios),
        deadline=floats(scenario.deadline_ms for scenario in system.scenarios),
        modes=np.array([np.isin(np.arange(len(system.scenarios)), mode) for mode in system.modes]),
    )


def new_timing(tables: Tables, workload: Workload) -> Timing:
    tasks, resources = 2 * len(workload.component), tables.layout.nodes + tables.layout.buses
    return Timing(
        response=np.empty(len(workload.period)),
        load=np.empty(resources),
        resource=np.empty(tasks, np.int64),
        tasks=np.empty((tasks, 3)),
        above=np.empty(tasks, np.int64),
        lowest=np.empty(resources, np.int64),
        windows=np.empty((resources, 4)),
    )


@kernel(allocates=False)
def analyse(tables: Tables, workload: Workload, row: Array, timing: Timing) -> int:
    """Fill `timing` for one design. Gives the number of messages that no bus can carry."""
    stranded = _place_tasks(tables, workload, row, timing)
    windows = timing.windows
    for mode in range(len(workload.modes)):
        for resource in range(len(windows)):
            windows[resource, _LOAD] = windows[resource, _BURST] = windows[resource, _WORK] = 0.0
            windows[resource, _HORIZON], timing.lowest[resource] = np.inf, -1
        for scenario in range(len(workload.period)):
            if not workload.modes[mode, scenario]:
                continue
            response = jitter = 0.0
            first, end = workload.first_step[scenario], workload.first_step[scenario + 1]
            for task in range(2 * first, 2 * end):
                run = timing.tasks[task, RUN]
                if run:
                    bound = _add_task(timing, task, workload.period[scenario], jitter)
                    response += bound
                    jitter += bound - run
            timing.response[scenario] = max(timing.response[scenario], response)
        for resource in range(len(windows)):
            worst = timing.load[resource] if mode else 0.0
            timing.load[resource] = max(worst, windows[resource, _LOAD])
    return stranded


@kernel(allocates=False, inline=True)
def _place_tasks(tables: Tables, workload: Workload, row: Array, timing: Timing) -> int:
    layout = tables.layout
    stranded = 0
    for scenario in range(len(workload.period)):
        timing.response[scenario] = 0.0
        end = workload.first_step[scenario + 1]
        for step in range(workload.first_step[scenario], end):
            node = row[workload.component[step]]
            mips = tables.mips[row[processor_at(layout, node)]]
            timing.resource[2 * step] = node
            timing.tasks[2 * step, RUN] = workload.instructions[step] / (1000 * mips)
            resource, run = NOWHERE, 0.0
            receiver = row[workload.component[min(step + 1, end - 1)]]
            if receiver != node:
                bus = carrier(layout, tables.kbit_per_s, row, node, receiver)
                if bus == NO_BUS:
                    stranded += 1
                else:
                    resource = layout.nodes + bus
                    run = workload.bits[step] / tables.kbit_per_s[row[bus_at(layout, bus)]]
            timing.resource[2 * step + 1], timing.tasks[2 * step + 1, RUN] = resource, run
    return stranded


@kernel(allocates=False, inline=True)
def _add_task(timing: Timing, task: int, period: float, jitter: float) -> float:
    """Put a task below all that are on its resource, and give its response bound."""
    resource, run = timing.resource[task], timing.tasks[task, RUN]
    window = timing.windows[resource]
    load, burst = window[_LOAD] + run / period, window[_BURST] + run * (1 + jitter / period)
    bound = np.inf
    if load <= 1 + ROUNDING and window[_LOAD] < 1 and burst < np.inf:
        bound = _bound(timing, resource, run, period, jitter)
    window[_LOAD], window[_BURST] = load, burst
    timing.tasks[task, _PERIOD], timing.tasks[task, _JITTER] = period, jitter
    timing.above[task], timing.lowest[resource] = timing.lowest[resource], task
    return bound


@kernel(allocates=False, inline=True)
def _bound(timing: Timing, resource: int, run: float, period: float, jitter: float) -> float:
    """The longest response of any job in the busy window, each from its own release.

    A task's window contains that of the task above it, so the iteration goes on from there, and
    the tasks above are counted again only when the window outgrows its horizon.
    """
    window = timing.windows[resource]
    jobs = np.floor(jitter / period) + 1  # these can all be released at once
    worst = 0.0
    for _ in range(_MOST_ITERATIONS):
        finish = window[_WORK] + jobs * run
        if finish > window[_HORIZON]:
            _count_releases(timing, resource, finish)
        else:
            worst = max(worst, finish - max((jobs - 1) * period - jitter, 0.0))
            closed = finish + jitter <= jobs * period * (1 + ROUNDING)
            if closed or _ceiling(window, jobs + 1, run, period, jitter) <= worst:
                break
            jobs += 1
    else:
        worst = max(worst, _ceiling(window, jobs, run, period, jitter))
        worst = max(worst, _ceiling(window, jobs + 1, run, period, jitter))
    window[_WORK] += jobs * run
    window[_HORIZON] = min(window[_HORIZON], jobs * period * (1 + ROUNDING) - jitter)
    return worst


@kernel(allocates=False, inline=True)
def _ceiling(window: Array, job: float, run: float, period: float, jitter: float) -> float:
    """A bound on a job's response in closed form. Past the first releases, it falls job by job."""
    finish = (window[_BURST] + job * run) / (1 - window[_LOAD])
    return finish - max((job - 1) * period - jitter, 0.0)


@kernel(allocates=False, inline=True)
def _count_releases(timing: Timing, resource: int, length: float) -> None:
    work, horizon = 0.0, np.inf
    task = timing.lowest[resource]
    while task >= 0:
        period, jitter = timing.tasks[task, _PERIOD] * (1 + ROUNDING), timing.tasks[task, _JITTER]
        releases = np.ceil((length + jitter) / period)
        work += releases * timing.tasks[task, RUN]
        horizon = min(horizon, releases * period - jitter)
        task = timing.above[task]
    timing.windows[resource, _WORK] = work
    timing.windows[resource, _HORIZON] = max(horizon, length)
