"""`exact` on a line: the MILP, started from an annealed plan."""

import dataclasses
import math

import numpy as np

from moopt.core.arrays import Array
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Problem
from moopt.core.proof import Proof
from moopt.core.tally import Tally
from moopt.problems.lot_sizing.exact import milp_effort, under_floors
from moopt.problems.lot_sizing.lines.milp import LineMilp
from moopt.problems.lot_sizing.lines.obstacles import check_line, refuse
from moopt.problems.lot_sizing.lines.operators import LineOperators
from moopt.problems.lot_sizing.lines.search import search
from moopt.solvers.epsilon import Goal, GoalSolver, epsilon_front

_EASY_CELLS = 60
_SEARCH_SHARE = 0.05
_PERIOD_SAMPLE = 30


def prove(
    evaluator: Evaluator, problem: Problem, operators: LineOperators, points: int | None
) -> Proof:
    line, measure = operators.line, operators.measure
    check_line(line)
    evaluator.note_uncounted_work()
    easy = line.demand.size <= _EASY_CELLS
    row = None if easy else _annealed(evaluator, problem, operators)
    milp = LineMilp(evaluator, line, measure == "peak", heuristics=not easy)
    goals, start = (
        milp.goals(measure == "per-period"),
        None if row is None else milp.to_columns(row),
    )
    if len(goals) == 2:
        effort = milp_effort(evaluator, points)
        proof = epsilon_front(
            evaluator, milp.program, goals, milp.to_row, points, start=start, **effort
        )
    else:
        proof = _sample(evaluator, milp, goals, points, start)
    if not evaluator.evaluations and proof.complete:
        if not evaluator.bounds:
            refuse(evaluator, line)
        row = operators.first_plan(evaluator)
    if not evaluator.evaluations and row is not None:
        evaluator.evaluate(row[None])
    proof = under_floors(evaluator) or proof
    return dataclasses.replace(proof, figures={"method": "MILP", **proof.figures})


def _annealed(evaluator: Evaluator, problem: Problem, operators: LineOperators) -> Array | None:
    """The cheapest plan within the bounds that a short search finds, outside the run's archive."""
    seconds = evaluator.seconds_left / 4 if evaluator.budget.seconds else None
    moves = int(_SEARCH_SHARE * problem.search_evaluations)
    tally = Tally(problem, Budget(moves, seconds), evaluator.bounds)
    aside = Evaluator(
        tally, problem.scores, [lambda own: own.stop("interrupted") if evaluator.done else None]
    )
    search(aside, operators, np.random.default_rng(0), solving=False)
    front = aside.archive()
    return front.x[front.f[:, 0].argmin()] if len(front) else None


def _sample(
    evaluator: Evaluator, milp: LineMilp, goals: list[Goal], points: int | None, start: Array | None
) -> Proof:
    """Each objective's best, and then the best under random weights."""
    solver = GoalSolver(evaluator, milp.program, goals, milp.to_row)
    highest, rng = evaluator.limits()[1], np.random.default_rng(0)
    sizes = np.array([np.abs(goal.vector).max() or 1.0 for goal in goals])
    patience = milp_effort(evaluator, points)["patience"]
    for turn in range(2 * (points or 0) + len(goals) + _PERIOD_SAMPLE):
        if len(evaluator.archive()) >= (points or math.inf) or (
            turn and evaluator.seconds > patience
        ):
            break
        limits, weights = highest.copy(), (rng.dirichlet(np.ones(len(goals))) + 0.01) / sizes
        found = solver.minimise(turn, limits, start) if turn < len(goals) else None
        if found is None or (found.status == "optimal" and found.x is not None):
            if found is not None:
                limits[turn], start = found.value + 1e-10 * abs(found.value), found.x
            found = solver.weighted(weights, limits, start)
        if found.status == "infeasible" and not turn:
            within = " within the bounds" if evaluator.bounds else ""
            return Proof(True, True, f"It is proved that no solution is feasible{within}.")
        if found.x is not None:
            evaluator.evaluate(milp.to_row(start := found.x)[None])
        if found.status != "optimal":
            return Proof(False, False, "Stopped before the last plan was proved efficient.")
    return Proof(
        True,
        False,
        "Every point is proved efficient. They are each objective's best and then a random "
        "sample, with no bound on how far other efficient plans are from them.",
    )
