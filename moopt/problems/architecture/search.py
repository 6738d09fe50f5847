"""`auto` and `improve`: short annealing runs from points of the front, many on new hardware.

New hardware pays only once the components are spread over it afresh, which single mutations
seldom survive to see. So a run changes the nodes first, and then holds them fixed.
"""

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.operators.local_search import best_by_weights
from moopt.pareto.points import unit_scaled
from moopt.problems.architecture.annealing import Annealer
from moopt.problems.architecture.exact import count_designs, enumerate_designs
from moopt.problems.architecture.operators import (
    ALL_MOVES,
    ALLOCATION_MOVES,
    BUS_MOVES,
    NODE_MOVES,
    DesignOperators,
)
from moopt.problems.architecture.scoring import Scoring
from moopt.solvers.breeding import unseen
from moopt.solvers.lanes import Lane, lane_count, run_lanes

_ENUMERATED = 100_000
_BATCH = 32
_SAMPLED, _SAMPLED_SHARE = 300, 0.3
_BRED = 5000
_FIXED_NODE_MOVES = np.concatenate([ALLOCATION_MOVES, ALLOCATION_MOVES, BUS_MOVES])
_NEW_HARDWARE = 0.8
_STEPS_PER_COMPONENT = 30
_LEAST_RUNS = 40
_RUNS_PER_LANE = 100
_BY_WEIGHTS = 0.7


def search(evaluator: Evaluator, scoring: Scoring, operators: DesignOperators, rng: Rng) -> None:
    tables = scoring.tables
    operators.check_possible()
    if count_designs(tables) <= min(evaluator.remaining, _ENUMERATED):
        enumerate_designs(evaluator, tables)
        return
    first = join(evaluator.start, _open(evaluator, operators, rng))
    row = best_by_weights(first, np.array([1.0, 0.0, 1.0])).x[0]
    length = _STEPS_PER_COMPONENT * tables.layout.components
    length = min(length, max((evaluator.evaluations + evaluator.remaining) // _LEAST_RUNS, 20))

    def lane(annealer: Annealer) -> Lane:
        while not evaluator.done:
            weights, front = rng.dirichlet([0.7, 0.7, 0.7]), evaluator.archive()
            if len(front):
                annealer.row[:] = front.x[_choose(front.f, weights, rng)]
            elif (draw := rng.random()) < 0.2:
                annealer.row[:] = operators.repair(operators.sample(1, rng))[0]
            elif draw < 0.5:
                annealer.row[:] = evaluator.least_violating.x[0]
            moves = _moves(annealer.row, operators, rng) if len(front) else ALL_MOVES
            yield from annealer.run(weights, moves, length)

    lanes = lane_count(evaluator, _RUNS_PER_LANE * length)
    run_lanes(evaluator, [lane(Annealer(evaluator, scoring, row, rng)) for _ in range(lanes)])


def _open(evaluator: Evaluator, operators: DesignOperators, rng: Rng) -> Population:
    """Samples, and then children of the front, none scored twice. Gives the first samples.

    A run spends many evaluations on one spot, so these do better while there have been few.
    """
    seen = set[int]()
    sampled = min(_SAMPLED, _SAMPLED_SHARE * evaluator.remaining)
    first = evaluator.evaluate(unseen(operators.repair(operators.sample(_BATCH, rng)), seen))
    while (
        evaluator.evaluations < _BRED and not evaluator.done and len(front := evaluator.archive())
    ):
        x = operators.sample(_BATCH, rng)
        if evaluator.evaluations >= sampled:
            parents = front.x[rng.integers(len(front), size=(2, 2 * _BATCH))]
            mothers, fathers = parents[:, : _BATCH // 2]
            crossed = operators.crossover(mothers, fathers, rng)[0]
            x = np.concatenate([operators.mutate(parents[0], rng), crossed, x[: _BATCH // 8]])
        if not len(x := unseen(operators.repair(x), seen)):
            break
        evaluator.evaluate(x)
    return first


def improve(
    scoring: Scoring,
    operators: DesignOperators,
    evaluator: Evaluator,
    start: Population,
    weights: Array,
    evaluations: int,
    rng: Rng,
) -> Population:
    annealer = Annealer(evaluator, scoring, start.x[0], rng)
    moves = ALL_MOVES if start.violation[0] else _moves(annealer.row, operators, rng)
    # The weights of the logarithms that have the same slope there. An overload has none.
    known = evaluator.archive().f if start.violation[0] else start.f
    slopes = weights * known.mean(axis=0) + 1e-12 if len(known) else rng.dirichlet([0.7, 0.7, 0.7])
    length = min(evaluations, _STEPS_PER_COMPONENT * scoring.tables.layout.components)
    run_lanes(evaluator, [annealer.run(slopes / slopes.sum(), moves, length)])
    return join(annealer.found, start)


def _moves(row: Array, operators: DesignOperators, rng: Rng) -> Array:
    """Those of a run from this row, which mostly gets new hardware for it."""
    if rng.random() >= _NEW_HARDWARE:
        return ALL_MOVES
    row[:] = operators.repair(operators.change(row[None], NODE_MOVES, 0.5, rng))[0]
    return _FIXED_NODE_MOVES


def _choose(f: Array, weights: Array, rng: Rng) -> int:
    """The point that suits the weights best, or any point."""
    if rng.random() < _BY_WEIGHTS:
        return int((unit_scaled(f) * weights).max(axis=1).argmin())
    return int(rng.integers(len(f)))
