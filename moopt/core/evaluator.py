"""What a search sees of its run: score these, how much budget is left, and the archive."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Final

import numpy as np

from moopt.core import clock
from moopt.core.arrays import Array
from moopt.core.budget import UNLIMITED
from moopt.core.objectives import limits
from moopt.core.population import Population, join
from moopt.core.tally import State, Tally
from moopt.core.threads import Overdue, allowing

# Work is cut into slices of about this length, so that a time limit or Ctrl-C is seen promptly.
SLICE_SECONDS = 0.1
# Past a time limit, the work in hand may take this long, or this share of the limit.
_GRACE_SECONDS, _GRACE_SHARE = 0.5, 0.03

Score = Callable[[Array], tuple[Array, Array]]
"""Rows to their natural values and constraint amounts: the one seam for where scores come from."""
Watcher = Callable[["Evaluator"], None]
"""Called after every batch."""


class Evaluator:
    """A search goes on until `done`. Objective values here are all minimised."""

    def __init__(
        self,
        tally: Tally,
        score: Score,
        watchers: Sequence[Watcher] = (),
        save: Callable[[Callable[[], State]], None] | None = None,
        jobs: int = 1,
        expect: Callable[[Array], None] | None = None,
    ) -> None:
        self._expect = expect
        self._tally, self._score, self._watchers, self._save = tally, score, watchers, save
        self._slice = UNLIMITED if tally.shape.whole_batches else jobs
        self.jobs: Final = jobs
        """The cores that the search may use. Its front must not depend on their number."""
        self.whole_batches: Final = tally.shape.whole_batches
        self.space: Final = tally.shape.space
        self.objectives: Final = tally.shape.objectives
        self.signs: Final = tally.signs
        self.budget: Final = tally.budget
        self.bounds: Final = tally.bounds
        self.front_size: Final = tally.archive.size
        self.nothing: Final = tally.nothing
        self.saved_state: Final = tally.saved_state
        """What the search last gave to `offer_state`, when a run is resumed."""

    @property
    def evaluations(self) -> int:
        return self._tally.evaluations

    @property
    def remaining(self) -> int:
        """Evaluations left; a huge number under a budget in seconds alone."""
        return (self.budget.evaluations or UNLIMITED) - self._tally.evaluations

    @property
    def seconds(self) -> float:
        return self._tally.seconds

    @property
    def seconds_left(self) -> float:
        return max(self.budget.seconds - self.seconds, 0.0) if self.budget.seconds else math.inf

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, for schedules."""
        return self.budget.spent(self._tally.evaluations, self._tally.seconds)

    @property
    def done(self) -> bool:
        tally = self._tally
        if reason := self.budget.stop_reason(tally.evaluations, tally.seconds):
            self.stop(reason)
        return tally.stop_reason is not None

    @property
    def start(self) -> Population:
        """Solutions to start from, already scored and archived."""
        return self._tally.start

    @property
    def least_violating(self) -> Population:
        """The best candidate so far: one row, feasible as soon as any is."""
        return self._tally.least_violating

    def archive(self) -> Population:
        """The feasible non-dominated candidates so far, oldest first."""
        return self._tally.archive.members()

    def take_amounts(self) -> list[tuple[Array, Array]]:
        """Row hashes and signed constraint amounts, for the batches since the last call.

        They are kept for the first few thousand rows alone, which models can learn from.
        """
        taken, self._tally.amounts = self._tally.amounts, []
        return taken

    def limits(self, slack: bool = False) -> tuple[Array, Array]:
        """The lowest and the highest values that the bounds allow; with `slack`, to a tolerance."""
        return limits(self.bounds, self.signs, slack)

    def evaluate(self, x: Array) -> Population:
        """Score, count and archive a batch. Gives only its first rows if the run ends within it."""
        x = np.ascontiguousarray(x, dtype=self.space.dtype)
        parts: list[Population] = []
        try:
            self._score_in_slices(x, parts)
        except KeyboardInterrupt:
            self._tally.archive.add(join(self.nothing, *parts).feasible())
            raise
        return self._keep(parts[0] if len(parts) == 1 else join(self.nothing, *parts))

    def expect(self, x: Array) -> None:
        """Say that these rows will be evaluated, after those already expected.

        Idle workers begin on them, so that a search with small batches keeps them all busy.
        """
        if self._expect and len(x):
            self._expect(np.ascontiguousarray(x, dtype=self.space.dtype))

    def record(self, evaluations: int, found: Array | None = None) -> Population:
        """Account for a stretch of a search that scores by itself, by deltas say.

        It scored `evaluations` candidates, at most `remaining`. Those in `found` are worth
        keeping: they are scored again in full, at no charge, and archived.
        """
        if evaluations > self.remaining:
            raise RuntimeError(f"{evaluations} evaluations spent with {self.remaining} left")
        scored = self.nothing
        if found is not None and len(found):
            x = np.array(found, dtype=self.space.dtype, order="C")
            scored = self._tally.judge(x, *self._score(x))
        self._tally.evaluations += int(evaluations)
        return self._keep(scored)

    def stop(self, reason: str) -> None:
        """End the run. The first reason given stands."""
        self._tally.stop_reason = self._tally.stop_reason or reason

    def offer_state(self, state: Callable[[], State]) -> None:
        """Say that the search could resume from here. `state` is called if a checkpoint is due."""
        if self._save:
            self._save(state)

    def note_uncounted_work(self) -> None:
        """For a search that does work which no evaluation counts, such as solving an LP."""
        self._tally.uncounted_work = True

    @contextlib.contextmanager
    def running(self, present: Callable[[], tuple[str, Array] | None]) -> Iterator[None]:
        """Around a search. Ends it when slow work that checks the time has outlasted the limit.

        If nothing was scored by then, the state without a plan is the best that is known.
        """
        limit = self.budget.seconds or math.inf
        limit += max(_GRACE_SECONDS, _GRACE_SHARE * limit)
        try:
            with allowing(self.jobs, lambda: self.seconds > limit):
                yield
        except Overdue:
            self.stop("seconds")
            if not len(self.least_violating) and (state := present()):
                self.record(0, state[1][None])

    def _score_in_slices(self, x: Array, parts: list[Population]) -> None:
        at, tally = 0, self._tally
        # A model's scorer takes rows that cost nothing off the count, which leaves room for more.
        while at < len(x) and self.remaining > 0 and not (parts and self.done):
            rows, began = x[at : at + min(self._slice, self.remaining)], clock.now()
            parts.append(tally.judge(rows, *self._score(rows)))
            count, seconds = len(rows), clock.now() - began
            if not tally.shape.whole_batches and (count == self._slice or seconds > SLICE_SECONDS):
                fitting = min(int(count * SLICE_SECONDS / (seconds + 1e-9)), 32 * count)
                self._slice = max(fitting // self.jobs, 1) * self.jobs  # a like share for each core
            tally.evaluations += count
            at += count

    def _keep(self, scored: Population) -> Population:
        self._tally.keep(scored)
        for watch in self._watchers:
            watch(self)
        return scored
