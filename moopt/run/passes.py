"""One pass of a search over its budget, from the start or from what a folder holds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.errors import InputError, ScoringError
from moopt.core.evaluator import Evaluator, Watcher
from moopt.core.interrupts import stop_on_interrupt
from moopt.core.population import Population, join, novel_rows
from moopt.core.scoring import Scorer
from moopt.core.tally import Tally
from moopt.models.model import Model
from moopt.models.records import Records
from moopt.pareto.dominance import front_mask, front_ranks
from moopt.pareto.thinning import spread_subset
from moopt.run.checkpoints import Bookmark, Checkpoints, Earlier
from moopt.run.log import LOG, Log
from moopt.run.outcome import Outcome, outcome_of
from moopt.run.request import Job
from moopt.run.scoring import ModelScorer
from moopt.run.stagnation import Stagnation
from moopt.run.stations import Station

_MOST_KNOWN_PARENTS = 2000


class Pass:
    def __init__(
        self,
        job: Job,
        watchers: Sequence[Watcher],
        jobs: int,
        model: Model | None = None,
        station: Station | None = None,
        log: Log | None = None,
    ) -> None:
        options = job.method.options
        self.job, self.jobs, self.rng = job, jobs, np.random.default_rng(job.seed)
        self.watchers = list(watchers)
        if options.stagnation:
            self.watchers.append(Stagnation(options.stagnation))
        self.tally = Tally(model or job.problem, job.budget, job.bounds, options.front_size)
        self.scorer: Scorer | ModelScorer
        if model and station:
            self.scorer = self.model_scorer = ModelScorer(model, options, self.tally, station, log)
        else:
            self.scorer = Scorer(job.problem, options.cache, options.on_error == "infeasible", jobs)

    def with_checkpoints(
        self, path: Path | None, earlier: Earlier | None, logged: Records | None = None
    ) -> Outcome:
        job, checkpoints = self.job, None
        if path:
            exact = job.method.algorithm.resumes_exactly
            checkpoints = Checkpoints(path, job.stamp(), self.tally, self.rng, exact)
            self.watchers.append(checkpoints.watch)
            if earlier:
                checkpoints.resume(earlier)
        if logged:
            self.model_scorer.count_in(logged)
            self.model_scorer.replay(logged, in_order=False)
        final = self._search(self.tally.nothing, checkpoints, starts=not self.tally.evaluations)
        if checkpoints and self.tally.stop_reason == "interrupted":
            checkpoints.keep_interrupted()
        return self.outcome(final, {})

    def through_log(self, path: Path, records: Records, base: int, spent: float) -> Outcome | None:
        """None if the search does not ask for the logged candidates again.

        That happens under another budget or by the clock. It then has to start from all of them.
        """
        scorer, tally = self.model_scorer, self.tally
        bookmark = Bookmark(path, self.job.stamp(), tally, base, spent)
        bookmark.write()
        self.model_scorer.count_in(records)
        first, later = records[range(base)], records[range(base, len(records))]
        start = scorer.know(scorer.standing(first), counted=True)
        scorer.replay(scorer.standing(later), in_order=True, when_done=bookmark.catch_up)
        self.watchers.append(bookmark.watch)
        try:
            final = self._search(start, None, starts=True)
        except (InputError, ScoringError) as error:
            bookmark.write(ended_by_error=True, fruitless=not scorer.failures.any_success)
            if scorer.failures.any_success:
                safe = f"Finished scores are in {path.with_name(LOG)}; resume goes on from them."
                error.args = (f"{error}\n{safe}",)
            raise
        if scorer.replaying and tally.stop_reason != "interrupted":
            return None
        bookmark.write()
        return self.outcome(final, {"base": base})

    def _search(
        self, start: Population, checkpoints: Checkpoints | None, starts: bool
    ) -> Population | None:
        job, tally, final = self.job, self.tally, None
        offer, expect = (
            checkpoints.offer if checkpoints else None,
            getattr(self.scorer, "expect", None),
        )
        evaluator = Evaluator(tally, self.scorer, self.watchers, offer, self.jobs, expect)
        with (
            stop_on_interrupt(lambda: evaluator.stop("interrupted")),
            evaluator.running(job.problem.present),
        ):
            if job.known:
                start = join(start, self.model_scorer.know(job.known))
            if starts:
                tally.start = self._start(_best_known(start), evaluator)
            try:
                algorithm = job.method.algorithm
                final = (
                    tally.start
                    if evaluator.done
                    else algorithm.run(job.problem, evaluator, self.rng)
                )
            except SystemExit as ended:
                raise ScoringError(f"an operator or callback called exit({ended.code})") from ended
        if not evaluator.done:
            evaluator.stop("exhausted")
        if isinstance(self.scorer, ModelScorer):
            self.scorer.finish()
        return final

    def _start(self, known: Population, evaluator: Evaluator) -> Population:
        job, tally = self.job, self.tally
        if (x := job.start) is None:
            return known
        if job.start_values is None:
            given = evaluator.evaluate(x[novel_rows(x, known.x)])
        else:
            given = tally.keep(tally.judge(x, job.start_values, np.zeros((len(x), 0))))
        if job.start_details and isinstance(self.scorer, ModelScorer):
            self.scorer.inherit(x, job.start_details)
        return join(known, given)

    def outcome(self, final: Population | None, more: dict[str, Any]) -> Outcome:
        job, tally, options = self.job, self.tally, self.job.method.options
        tally.take_snapshot()
        front = tally.archive.members()
        if options.front == "final" and final is not None and len(feasible := final.feasible()):
            front = feasible[front_mask(feasible.f)]
        front = front[spread_subset(front.f, options.front_size)]
        record = {"algorithm": job.method.describe(job.budget), "seed": job.seed, **job.stamp()}
        record |= {"request": job.request(), "revision": job.revision(), **more}
        if job.known and job.known.files:
            record["known_files"] = list(job.known.files)
        return outcome_of(job.problem, tally, self.scorer, front, record)


def _best_known(known: Population) -> Population:
    """Survival compares all pairs in some algorithms, so a long table is cut down first."""
    if len(known) <= _MOST_KNOWN_PARENTS:
        return known
    ties = np.random.default_rng(0).random(len(known))
    return known[np.lexsort((ties, front_ranks(known.f), known.violation))[:_MOST_KNOWN_PARENTS]]
