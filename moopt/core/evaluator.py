"""The one place where candidates are scored, counted and archived."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from moopt.core import clock
from moopt.core.archive import Archive
from moopt.core.arrays import Array
from moopt.core.budget import UNLIMITED, Budget
from moopt.core.history import Snapshot, next_share, snapshot
from moopt.core.objectives import Bound, signs
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.core.problem import Problem
from moopt.core.scoring import Scorer

# Work is cut into slices of about this length, so that a time limit or Ctrl-C is seen promptly.
SLICE_SECONDS = 0.1

State = dict[str, Array]


@dataclass(frozen=True)
class RunOptions:
    """The options that every algorithm has."""

    front: Literal["archive", "final"] = option(
        "archive", "archive: the best of all that was scored. final: the last population's."
    )
    front_size: int = option(1000, "The most points in the front; 0 keeps all.", low=0)
    cache: int | None = option(None, "Scores to remember; the default is the problem's.", low=0)
    stagnation: int | None = option(
        None, "Stop when this many evaluations move the front by under 0.1%.", low=1
    )
    on_error: Literal["raise", "infeasible"] = option(
        "raise", "What an exception in the problem's code does."
    )


class Evaluator:
    """Owns a run's budget, cache and archive. A search goes on until `done`."""

    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        bounds: Sequence[Bound] = (),
        options: RunOptions | None = None,
    ) -> None:
        options = options or RunOptions()
        self.problem, self.budget, self.bounds = problem, budget, tuple(bounds)
        self.signs = signs(problem.objectives)
        self.nothing = Population(
            np.empty((0, problem.space.width), problem.space.dtype),
            np.empty((0, len(self.signs))),
            np.empty(0),
        )
        cache_size = problem.cache_size if options.cache is None else options.cache
        self.scorer = Scorer(problem, cache_size, options.on_error == "infeasible")
        self.archive = Archive(self.nothing, options.front_size)
        self.history: list[Snapshot] = []
        self.evaluations = 0
        self.unscorable = 0
        """How many candidates scored NaN or infinity, or raised."""
        self.least_violating = self.nothing
        """The best candidate so far: one row, feasible as soon as any is."""
        self.broken: dict[str, float] = {}
        """The constraints that `least_violating` breaks, with the amounts."""
        self.start = self.nothing
        """Solutions to start from, already scored and archived."""
        self.watchers: list[Callable[[Evaluator], None]] = []
        """Called after every batch."""
        self.saved_state: State = {}
        """What the search last gave to `offer_state`, when a run is resumed."""
        self.offer_state: Callable[[Callable[[], State]], None] | None = None
        """Set when the run keeps checkpoints. A search calls it wherever it could resume."""
        self.uncounted_work = False
        """Set by a search that does work which no evaluation counts, such as solving an LP."""
        self.stop_reason: str | None = None
        self._started = clock.now()
        self._next_snapshot = 0.0
        self._slice = UNLIMITED if problem.whole_batches else 1

    @property
    def seconds(self) -> float:
        return clock.now() - self._started

    @seconds.setter
    def seconds(self, already_used: float) -> None:
        self._started = clock.now() - already_used

    @property
    def seconds_left(self) -> float:
        return max(self.budget.seconds - self.seconds, 0.0) if self.budget.seconds else math.inf

    @property
    def remaining(self) -> int:
        """Evaluations left; a huge number under a budget in seconds alone."""
        return (self.budget.evaluations or UNLIMITED) - self.evaluations

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, for schedules."""
        return self.budget.spent(self.evaluations, self.seconds)

    @property
    def done(self) -> bool:
        if self.stop_reason is None and (
            reason := self.budget.stop_reason(self.evaluations, self.seconds)
        ):
            self.stop(reason)
        return self.stop_reason is not None

    def stop(self, reason: str) -> None:
        """End the run. The first reason given stands."""
        self.stop_reason = self.stop_reason or reason

    def evaluate(self, x: Array) -> Population:
        """Score, count and archive a batch. Gives only its first rows if the run ends within it."""
        x = np.ascontiguousarray(x[: self.remaining], dtype=self.problem.space.dtype)
        parts: list[Population] = []
        try:
            self._score_in_slices(x, parts)
        except KeyboardInterrupt:
            self.archive.add(join(self.nothing, *parts).feasible())
            raise
        scored = parts[0] if len(parts) == 1 else join(self.nothing, *parts)
        self._finish_batch(scored)
        return scored

    def record(self, evaluations: int, found: Array | None = None) -> Population:
        """Account for a stretch of a search that scores by itself, by deltas say.

        It scored `evaluations` candidates, at most `remaining`. Those in `found` are worth
        keeping: they are scored again in full, at no charge, and archived.
        """
        if evaluations > self.remaining:
            raise RuntimeError(f"{evaluations} evaluations spent with {self.remaining} left")
        scored = self.nothing
        if found is not None and len(found):
            scored = self._score(np.array(found, dtype=self.problem.space.dtype, order="C"))
        self.evaluations += int(evaluations)
        self._finish_batch(scored)
        return scored

    def adopt(self, x: Array, values: Array) -> Population:
        """Archive feasible solutions whose natural values are known, at no charge."""
        scored = self._judge(x, values, np.zeros((len(x), 0)))
        self._finish_batch(scored)
        return scored

    def take_snapshot(self) -> None:
        self.history.append(snapshot(self.evaluations, self.seconds, self.archive.members().f))

    def _score_in_slices(self, x: Array, parts: list[Population]) -> None:
        at = 0
        while at < len(x) and not (parts and self.done):
            rows = x[at : at + self._slice]
            began = clock.now()
            parts.append(self._score(rows))
            self._fit_slice(len(rows), clock.now() - began)
            self.evaluations += len(rows)
            at += len(rows)

    def _fit_slice(self, rows: int, seconds: float) -> None:
        if not self.problem.whole_batches and (rows == self._slice or seconds > SLICE_SECONDS):
            self._slice = max(1, min(int(rows * SLICE_SECONDS / (seconds + 1e-9)), 32 * rows))

    def _score(self, x: Array) -> Population:
        return self._judge(x, *self.scorer(x))

    def _judge(self, x: Array, values: Array, amounts: Array) -> Population:
        f = values * self.signs
        violation = np.zeros(len(x))
        if np.count_nonzero(amounts):
            violation += np.maximum(amounts, 0.0).sum(axis=1)
        for bound in self.bounds:
            violation += bound.excess(values) / bound.scale
        finite = np.count_nonzero(np.isfinite(f)) + np.count_nonzero(np.isfinite(violation))
        if finite < f.size + violation.size:
            unscorable = ~(np.isfinite(f).all(axis=1) & np.isfinite(violation))
            f[unscorable], violation[unscorable] = 0.0, np.inf
            self.unscorable += int(unscorable.sum())
        scored = Population(x, f, violation)
        if not len(self.least_violating) or self.least_violating.violation[0] > 0:
            self._note_least_violating(scored, values, amounts)
        return scored

    def _note_least_violating(self, scored: Population, values: Array, amounts: Array) -> None:
        row = int(scored.violation.argmin())
        if len(self.least_violating) and scored.violation[row] >= self.least_violating.violation[0]:
            return
        found = dict(zip(self.problem.constraints, amounts[row], strict=False))
        found |= {str(bound): bound.excess(values)[row] for bound in self.bounds}
        self.broken = {name: float(amount) for name, amount in found.items() if not amount <= 0}
        if not self.broken and scored.violation[row] > 0:
            self.broken = {"score": math.inf}
        self.least_violating = scored[[row]]

    def _finish_batch(self, scored: Population) -> None:
        if len(scored):
            self.archive.add(scored.feasible())
        if (spent := self.progress) >= self._next_snapshot:
            self._next_snapshot = next_share(spent)
            self.take_snapshot()
        for watch in self.watchers:
            watch(self)
