"""`auto`: short annealing runs from points of the front, many after a change of hardware.

New hardware pays only once the components are spread over it afresh, which single mutations
seldom survive to see. So a run changes the nodes first, and then holds them fixed.
"""

from typing import NamedTuple

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.kernels import kernel
from moopt.core.population import join
from moopt.core.streams import new_stream, uniform
from moopt.operators.local_search import best_by_weights
from moopt.pareto.points import unit_scaled
from moopt.problems.architecture.encoding import new_spare, repair_rows
from moopt.problems.architecture.exact import count_designs, enumerate_designs
from moopt.problems.architecture.operators import (
    ALL_MOVES,
    ALLOCATION_MOVES,
    BUS_MOVES,
    NODE_MOVES,
    DesignOperators,
    change_rows,
)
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

_ENUMERATED = 100_000
_FIRST_BATCH = 32
_FIXED_NODE_MOVES = np.concatenate([ALLOCATION_MOVES, ALLOCATION_MOVES, BUS_MOVES])
_NEW_HARDWARE = 0.8
_STEPS_PER_COMPONENT = 30
_LEAST_RUNS = 40
_HEAT = (1e-4, 4e-3)
_HEAT_WHILE_INFEASIBLE = (1e-3, 0.5)
_COOLING = 0.1
_PENALTY = 2.0
_BY_WEIGHTS = 0.7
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


def search(evaluator: Evaluator, scoring: Scoring, operators: DesignOperators, rng: Rng) -> None:
    tables = scoring.tables
    operators.check_possible()
    if count_designs(tables) <= min(evaluator.remaining, _ENUMERATED):
        enumerate_designs(evaluator, tables)
        return
    first = evaluator.evaluate(operators.repair(operators.sample(_FIRST_BATCH, rng)))
    row = best_by_weights(join(evaluator.start, first), np.array([1.0, 0.0, 1.0])).x[0].copy()
    scores = np.empty((1, FIRST_DEADLINE + len(scoring.workload.period)))
    walk = _Walk(
        row, row[None].copy(), new_spare(tables), scores, new_findings(scoring), new_stream(rng)
    )
    low, high = evaluator.limits(slack=True)
    while not evaluator.done:
        weights, moves = rng.dirichlet([0.7, 0.7, 0.7]), ALL_MOVES
        front = evaluator.archive()
        if len(front):
            row[:] = front.x[_choose(front.f, weights, rng)]
        elif (draw := rng.random()) < 0.2:
            row[:] = operators.repair(operators.sample(1, rng))[0]
        elif draw < 0.5:
            row[:] = evaluator.least_violating.x[0]
        if rng.random() < _NEW_HARDWARE and len(front):
            row[:] = operators.repair(operators.change(row[None], NODE_MOVES, 0.5, rng))[0]
            moves = _FIXED_NODE_MOVES
        _run(evaluator, scoring, walk, _Aim(weights, low, high, moves), rng)


def _choose(f: Array, weights: Array, rng: Rng) -> int:
    """The point that suits the weights best, or any point."""
    if rng.random() < _BY_WEIGHTS:
        return int((unit_scaled(f) * weights).max(axis=1).argmin())
    return int(rng.integers(len(f)))


def _run(evaluator: Evaluator, scoring: Scoring, walk: _Walk, aim: _Aim, rng: Rng) -> None:
    """One annealing run, in slices short enough to stop between."""
    length = _STEPS_PER_COMPONENT * scoring.tables.layout.components
    length = min(length, max((evaluator.evaluations + evaluator.remaining) // _LEAST_RUNS, 20))
    heats = _HEAT if len(evaluator.archive()) else _HEAT_WHILE_INFEASIBLE
    heat = np.exp(rng.uniform(*np.log(heats)))
    cooling = _COOLING ** (1 / length)
    tasks = len(walk.findings.timing.resource) * len(scoring.workload.modes)
    while length and not evaluator.done:
        steps = min(length, evaluator.remaining, _SLICE_TASKS // tasks + 2)
        front = np.concatenate([evaluator.archive().f, np.empty((_MOST_FOUND, 3))])
        found = np.empty((_MOST_FOUND, len(walk.row)), np.int32)
        steps, count = _anneal(scoring, walk, aim, steps, heat, cooling, front, found)
        evaluator.record(steps, np.concatenate([found[:count], walk.row[None]]))
        length, heat = length - steps, heat * cooling**steps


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
