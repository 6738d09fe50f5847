"""A discrete-event simulation of a design, as a check on the analysis and a view of usual times."""

import heapq
from dataclasses import dataclass

import numpy as np

from moopt.core.arrays import Array
from moopt.problems.architecture.analysis import RUN, Timing, Workload

_RUNS = 5
_LONGEST_PERIODS = 10
_MOST_JOBS = 200_000
# A job this near its end, as a share of the time, has only rounding left to do.
_FINISHED = 1e-11


def simulate(workload: Workload, timing: Timing) -> list[list[float]]:
    """Each scenario's response times in ms, over several runs of every mode.

    All scenarios start at once in the first run, and at seeded random offsets in the others.
    """
    rng = np.random.default_rng(0)
    responses: list[list[float]] = [[] for _ in workload.period]
    for mode in workload.modes:
        scenarios = np.flatnonzero(mode)
        periods = workload.period[scenarios]
        jobs_per_ms = (2 * np.diff(workload.first_step)[scenarios] / periods).sum()
        affordable = _MOST_JOBS / (_RUNS * len(workload.modes) * jobs_per_ms)
        span = min(_LONGEST_PERIODS * periods.max(), affordable)
        for run in range(_RUNS):
            offsets = rng.random(len(periods)) * periods.clip(max=span / 2) * bool(run)
            arrivals = [
                (float(time), int(scenario))
                for scenario, offset, period in zip(scenarios, offsets, periods, strict=True)
                for time in np.arange(offset, span, period)
            ]
            _Run(workload.first_step, timing, responses).play(sorted(arrivals, reverse=True))
    return responses


@dataclass(order=True, slots=True)
class _Job:
    """Ordered by priority, and then first come, first served."""

    task: int
    arrival: float
    scenario: int
    left: float


class _Run:
    def __init__(self, first_step: Array, timing: Timing, responses: list[list[float]]) -> None:
        self._first_task = (2 * first_step).tolist()
        self._resource, self._run = timing.resource.tolist(), timing.tasks[:, RUN].tolist()
        self._responses = responses
        self._queues: dict[int, list[_Job]] = {}
        self._now = 0.0

    def play(self, arrivals: list[tuple[float, int]]) -> None:
        """Run until all is done. `arrivals` has times and scenarios, the latest first."""
        while True:
            busy = [queue for queue in self._queues.values() if queue]
            if not busy and not arrivals:
                return
            until_arrival = arrivals[-1][0] - self._now if arrivals else np.inf
            elapsed = max(min([until_arrival, *(queue[0].left for queue in busy)]), 0.0)
            self._now += elapsed
            for queue in busy:
                queue[0].left -= elapsed
            ended = [heapq.heappop(q) for q in busy if q[0].left <= _FINISHED * self._now]
            for job in ended:
                self._release(job.task + 1, job.arrival, job.scenario)
            if elapsed >= until_arrival:
                self._now, scenario = arrivals.pop()
                self._release(self._first_task[scenario], self._now, scenario)

    def _release(self, first: int, arrival: float, scenario: int) -> None:
        """Queue a scenario's next task that takes time, or else note its response."""
        for task in range(first, self._first_task[scenario + 1]):
            if self._run[task]:
                queue = self._queues.setdefault(self._resource[task], [])
                heapq.heappush(queue, _Job(task, arrival, scenario, self._run[task]))
                return
        self._responses[scenario].append(self._now - arrival)
