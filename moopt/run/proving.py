"""One run of a problem's exact method."""

from collections.abc import Sequence

from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator, Watcher
from moopt.core.fingerprint import fingerprint
from moopt.core.interrupts import stop_on_interrupt
from moopt.core.objectives import Bound
from moopt.core.problem import Problem
from moopt.core.proof import Proof
from moopt.core.scoring import Scorer
from moopt.core.tally import Tally
from moopt.models.model import Model
from moopt.pareto.thinning import spread_subset
from moopt.run.methods import RunOptions
from moopt.run.outcome import Outcome, outcome_of
from moopt.run.scoring import ModelScorer
from moopt.run.stations import Station


def exact_identity(
    problem: Problem, bounds: Sequence[Bound], points: int | None, seconds: float | None
) -> str:
    revised = [problem.revision] if problem.revision > 1 else []
    where = sorted(map(str, bounds))
    return fingerprint(problem.origin.hash, "exact", where, points, seconds, *revised)


def run_exact(
    problem: Problem,
    bounds: Sequence[Bound] = (),
    points: int | None = None,
    seconds: float | None = None,
    watchers: Sequence[Watcher] = (),
) -> Outcome:
    """`proved` is true for a whole front, or for the optimum when one point was asked for."""
    tally = Tally(problem, Budget(seconds=seconds), bounds, front_size=0)
    scorer: Scorer | ModelScorer = Scorer(problem)
    if isinstance(problem, Model) and problem.call:
        scorer = ModelScorer(problem, RunOptions(), tally, Station(problem.call), None)
    evaluator = Evaluator(tally, scorer, watchers)
    proof = Proof(False, False, "Interrupted before anything was proved.")
    with stop_on_interrupt(lambda: evaluator.stop("interrupted")):
        proof = problem.exact(evaluator, points)
    front, complete, statement = evaluator.archive(), proof.complete, proof.statement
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
    return outcome_of(problem, tally, scorer, front, record)
