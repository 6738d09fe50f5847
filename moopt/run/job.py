"""One run of one algorithm on one problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.budget import Budget
from moopt.core.errors import ScoringError
from moopt.core.evaluator import Evaluator, Watcher
from moopt.core.fingerprint import fingerprint
from moopt.core.interrupts import stop_on_interrupt
from moopt.core.objectives import Bound
from moopt.core.population import Population, novel_rows
from moopt.core.problem import Problem
from moopt.core.scoring import Scorer
from moopt.core.tally import Tally
from moopt.pareto.dominance import front_mask
from moopt.pareto.thinning import spread_subset
from moopt.run.checkpoints import Checkpoints
from moopt.run.methods import Method
from moopt.run.outcome import Outcome, outcome_of

_LEAST_GAIN = 1e-3


@dataclass(frozen=True)
class Job:
    """All that decides a run's result."""

    problem: Problem
    method: Method
    budget: Budget
    seed: int
    bounds: tuple[Bound, ...] = ()
    start: Array | None = None
    start_values: Array | None = None
    """The known scores of `start`, where the budget cannot pay for them again."""

    def request(self) -> str:
        """A hash of what is asked for, whichever revision of the code answers."""
        where = sorted(map(str, self.bounds))
        parts = (self.method.hash(), self.budget, self.seed, where, self.start)
        return fingerprint(self.problem.origin.hash, *parts)

    def revision(self) -> dict[str, int]:
        algorithm, problem = self.method.algorithm, self.problem
        own = problem.search_revision - 1 if self.method.name == "auto" else 0
        return {"algorithm": algorithm.revision + own, "model": problem.revision}

    def identity(self) -> str:
        first = max(self.revision().values()) == 1
        return self.request() if first else fingerprint(self.request(), self.revision())


def budget_or_default(budget: Budget, method: Method, problem: Problem) -> Budget:
    if budget.evaluations or budget.seconds:
        return budget
    return Budget(evaluations=method.algorithm.default_evaluations(problem))


def run_job(
    job: Job,
    watchers: Sequence[Watcher] = (),
    checkpoint: Path | None = None,
    resume: bool = False,
    jobs: int = 1,
) -> Outcome:
    """Ctrl-C ends the search with the stop reason `interrupted`, and keeps what it found."""
    options, identity = job.method.options, job.identity()
    rng = np.random.default_rng(job.seed)
    tally = Tally(job.problem, job.budget, job.bounds, options.front_size)
    scorer = Scorer(job.problem, options.cache, options.on_error == "infeasible", jobs)
    watchers = [*watchers, *([_Stagnation(options.stagnation)] if options.stagnation else [])]
    checkpoints, final = None, None
    if checkpoint:
        exact = job.method.algorithm.resumes_exactly
        checkpoints = Checkpoints(checkpoint, identity, tally, rng, exact)
        watchers.append(checkpoints.watch)
        if resume:
            checkpoints.resume()
    evaluator = Evaluator(tally, scorer, watchers, checkpoints.offer if checkpoints else None, jobs)
    with stop_on_interrupt(lambda: evaluator.stop("interrupted")):
        final = _search(job, tally, evaluator, rng)
    if not evaluator.done:
        evaluator.stop("exhausted")
    if checkpoints and tally.stop_reason == "interrupted":
        checkpoints.keep_interrupted()
    tally.take_snapshot()
    front = _front(evaluator, final if options.front == "final" else None, options.front_size)
    record = {"algorithm": job.method.describe(job.budget), "seed": job.seed, "identity": identity}
    record |= {"request": job.request(), "revision": job.revision()}
    return outcome_of(tally, scorer, front, record)


def _search(job: Job, tally: Tally, evaluator: Evaluator, rng: Rng) -> Population | None:
    if (x := job.start) is not None and not evaluator.evaluations:
        if job.start_values is None:
            tally.start = evaluator.evaluate(x[novel_rows(x, x[:0])])
        else:
            tally.start = tally.keep(tally.judge(x, job.start_values, np.zeros((len(x), 0))))
    try:
        return (
            evaluator.start
            if evaluator.done
            else job.method.algorithm.run(job.problem, evaluator, rng)
        )
    except SystemExit as ended:
        raise ScoringError(f"an operator or callback called exit({ended.code})") from ended


def _front(evaluator: Evaluator, final: Population | None, size: int) -> Population:
    front = evaluator.archive()
    if final is not None and len(feasible := final.feasible()):
        front = feasible[front_mask(feasible.f)]
    return front[spread_subset(front.f, size)]


class _Stagnation:
    """Stops a run when a whole window of evaluations has hardly moved its front."""

    def __init__(self, window: int) -> None:
        self._window = self._next = window
        self._front: Array | None = None
        self._violation = np.inf

    def __call__(self, evaluator: Evaluator) -> None:
        if evaluator.evaluations < self._next:
            return
        self._next = evaluator.evaluations + self._window
        front, before = evaluator.archive().f, self._front
        violation = evaluator.least_violating.violation.min(initial=np.inf)
        if before is not None and not len(front):
            stalled = violation >= (1 - _LEAST_GAIN) * self._violation
        elif before is not None and len(before):
            slack = _LEAST_GAIN * np.ptp(np.concatenate([front, before]), axis=0)
            stalled = all((before <= point + slack).all(axis=1).any() for point in front)
        else:
            stalled = False
        if stalled:
            evaluator.stop("stagnation")
        self._front, self._violation = front, violation
