"""One run of a problem's exact method."""

from collections.abc import Sequence

from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator, RunOptions
from moopt.core.fingerprint import fingerprint
from moopt.core.interrupts import stop_on_interrupt
from moopt.core.objectives import Bound
from moopt.core.problem import Problem, Proof
from moopt.pareto.thinning import spread_subset
from moopt.study.outcome import Outcome, outcome_of
from moopt.study.running import Watcher


def exact_identity(
    problem: Problem, bounds: Sequence[Bound], points: int | None, seconds: float | None
) -> str:
    return fingerprint(problem.origin.hash, "exact", sorted(map(str, bounds)), points, seconds)


def run_exact(
    problem: Problem,
    bounds: Sequence[Bound] = (),
    points: int | None = None,
    seconds: float | None = None,
    watchers: Sequence[Watcher] = (),
) -> Outcome:
    """`proved` is true for a whole front, or for the optimum when one point was asked for."""
    evaluator = Evaluator(problem, Budget(seconds=seconds), bounds, RunOptions(front_size=0))
    evaluator.watchers += watchers
    proof = Proof(False, False, "Interrupted before anything was proved.")
    with stop_on_interrupt(lambda: evaluator.stop("interrupted")):
        proof = problem.exact(evaluator, points)
    front, complete, statement = evaluator.archive.members(), proof.complete, proof.statement
    if points and len(front) > points:
        if complete:
            statement = f"These are {points} of the {len(front)} points of the proved front."
        front, complete = front[spread_subset(front.f, points)], False
    evaluator.stop("complete" if complete else "points" if points else "sampled")
    record = {
        "algorithm": {"name": "exact", "points": points},
        "seed": None,
        "identity": exact_identity(problem, bounds, points, seconds),
        "proved": proof.optimal and (complete or points == 1),
        "complete": complete,
        "points_optimal": proof.optimal,
        "proof": statement,
        **proof.figures,
    }
    return outcome_of(evaluator, front, record)
