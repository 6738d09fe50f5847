"""One annealing run on a weighted sum of the objectives' logarithms."""

import functools
from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.kernels import kernel
from moopt.core.population import Population, join
from moopt.core.streams import new_stream, uniform
from moopt.problems.architecture.encoding import new_spare, repair_rows
from moopt.problems.architecture.operators import change_rows
from moopt.problems.architecture.scoring import (
    COST,
    FIRST_DEADLINE,
    LATE,
    OVERLOAD,
    Findings,
    Scoring,
    fill_scores,
    new_findings,
)
from moopt.solvers.lanes import Lane

_HEAT = (1e-4, 4e-3)
_HEAT_WHILE_INFEASIBLE = (1e-3, 0.5)
_COOLING = 0.1
_PENALTY = 2.0
_SLICE_TASKS = 2_000_000
_MOST_FOUND = 512


class _Aim(NamedTuple):
    weights: Array
    """Of the logarithms of the objectives."""
    low: Array
    high: Array
    moves: Array
    again: float = 0.0
    """The chance of one more move in a step."""


class _Walk(NamedTuple):
    row: Array
    trials: Array
    """A batch of one row, as is `scores`."""
    spare: Array
    scores: Array
    findings: Findings
    stream: Array


class Annealer:
    def __init__(self, evaluator: Evaluator, scoring: Scoring, row: Array, rng: Rng) -> None:
        self._evaluator, self._scoring, self._rng = evaluator, scoring, rng
        self.row = row.copy()
        """Where the next run starts, and the last one ended."""
        self.found: Population = evaluator.nothing
        """The last run's finds and end."""
        scores = np.empty((1, FIRST_DEADLINE + len(scoring.workload.period)))
        spare, findings = new_spare(scoring.tables), new_findings(scoring)
        self._walk = _Walk(self.row, row[None].copy(), spare, scores, findings, new_stream(rng))
        self._tasks = len(findings.timing.resource) * len(scoring.workload.modes)

    def run(self, weights: Array, moves: Array, length: int) -> Lane:
        """In slices short enough to stop between."""
        evaluator, self.found = self._evaluator, self._evaluator.nothing
        aim = _Aim(weights, *evaluator.limits(slack=True), moves)
        heats = _HEAT if len(evaluator.archive()) else _HEAT_WHILE_INFEASIBLE
        heat, cooling = np.exp(self._rng.uniform(*np.log(heats))), _COOLING ** (1 / length)
        while length and not evaluator.done:
            work = functools.partial(self._slice, aim, heat, cooling, evaluator.archive().f)
            steps, found = yield min(length, _SLICE_TASKS // self._tasks + 2), work
            if steps:
                self.found = join(self.found, evaluator.record(steps, found))
            length, heat = length - steps, heat * cooling**steps

    def _slice(
        self, aim: _Aim, heat: float, cooling: float, known: Array, steps: int
    ) -> tuple[int, Array]:
        front = np.concatenate([known, np.empty((_MOST_FOUND, 3))])
        found = np.empty((_MOST_FOUND, len(self.row)), np.int32)
        steps, count = _anneal(self._scoring, self._walk, aim, steps, heat, cooling, front, found)
        return steps, np.concatenate([found[:count], self.row[None]])


@kernel(allocates=False)
def _anneal(
    scoring: Scoring,
    walk: _Walk,
    aim: _Aim,
    steps: int,
    heat: float,
    cooling: float,
    front: Array,
    found: Array,
) -> tuple[int, int]:
    """Score `steps` designs, the first being the walk's own. Gives the numbers scored and found.

    Those that no point of `front` matches go into `found`; `front` ends in room for their points.
    """
    row, trials, spare, scores, findings, stream = walk
    trial, score = trials[0], scores[0]
    node_load, response = (
        findings.timing.load[: scoring.tables.layout.nodes],
        findings.timing.response,
    )
    known, count, current = len(front) - len(found), 0, np.inf
    for step in range(steps):
        _copy(row, trial)
        if step:
            change_rows(scoring.tables, trials, aim.moves, aim.again, stream)
            repair_rows(scoring.tables, trials, spare)
        fill_scores(scoring, trials, findings, scores)
        breach = _breach(score, aim)
        if not breach and _admit(front, known + count, score):
            _copy(trial, found[count])
            count += 1
        energy = (
            _energy(node_load, response, scoring.workload.deadline, score[COST], aim.weights)
            + _PENALTY * breach
        )
        if energy <= current - heat * np.log(1 - uniform(stream)):
            _copy(trial, row)
            current = energy
        heat *= cooling
        if count == len(found):
            return step + 1, count
    return steps, count


@kernel(allocates=False, inline=True)
def _copy(source: Array, target: Array) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@kernel(allocates=False, inline=True)
def _breach(score: Array, aim: _Aim) -> float:
    """The broken constraints and bounds. Lateness can be vast, so it counts by its logarithm."""
    lateness, total = score[LATE], 0.0
    for column in range(OVERLOAD, FIRST_DEADLINE):
        total += score[column]
    for column in range(FIRST_DEADLINE, len(score)):
        lateness += score[column]
    for objective in range(LATE):
        value = score[objective]
        limit = min(max(value, aim.low[objective]), aim.high[objective])
        if value != limit:
            total += 2 * abs(value - limit) / (abs(value) + abs(limit))
    return total + np.log1p(lateness)


@kernel(allocates=False, inline=True)
def _energy(load: Array, response: Array, deadline: Array, cost: float, weights: Array) -> float:
    """Norms stand in for the two maxima, so that easing the second busiest counts as a gain."""
    loads = ratios = 1e-300
    for node in range(len(load)):
        loads += load[node] ** 16
    for scenario in range(len(response)):
        ratios += min(response[scenario] / deadline[scenario], 2.0) ** 16
    smoothed = (weights[0] * np.log(loads) + weights[2] * np.log(ratios)) / 16
    return smoothed + weights[1] * np.log(cost + 1e-9)


@kernel(allocates=False, inline=True)
def _admit(front: Array, size: int, score: Array) -> bool:
    """Append a point unless one is as good. That one moves up, being likely to match again."""
    for point in range(size):
        if (
            (front[point, 0] <= score[0])
            & (front[point, 1] <= score[1])
            & (front[point, 2] <= score[2])
        ):
            for objective in range(LATE):
                a, b = front[point, objective], front[point // 4, objective]
                front[point, objective], front[point // 4, objective] = b, a
            return False
    for objective in range(LATE):
        front[size, objective] = score[objective]
    return True
