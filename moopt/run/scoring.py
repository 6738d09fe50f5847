"""A model's scores for one run: none that is known, logged or remembered is paid for again."""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import warn
from moopt.core.options import plain
from moopt.core.population import Population
from moopt.core.tally import Tally
from moopt.models.cells import variable_columns
from moopt.models.model import Model
from moopt.models.records import Records
from moopt.models.trials import UNSCORED, Kept, Trial, from_kept, mean_of, to_keep
from moopt.run.calling import Caller
from moopt.run.failures import Failures, would_stop
from moopt.run.ledger import Ledger, keys_of, means_by_key
from moopt.run.log import Log
from moopt.run.methods import RunOptions
from moopt.run.stations import Station

# A search that proposes this many free candidates in a row has nothing more to pay for.
_MOST_FREE_BATCHES, _MOST_FREE_ROWS = 100, 1000
_LONE_BATCHES = 10


class ModelScorer:
    """Rows that are known, fail the precheck or are cut off are taken off the tally's count."""

    def __init__(
        self, model: Model, options: RunOptions, tally: Tally, station: Station, log: Log | None
    ) -> None:
        self._model, self._tally, self._station = model, tally, station
        self._repeats = options.repeats
        self._size = model.cache_size if options.cache is None else options.cache
        self.ledger = Ledger(model, log.path if log else None)
        self.failures = Failures(model, options.on_error == "infeasible")
        singly = options.timeout is not None
        self._caller = Caller(model, station, log, self.failures, self._must_stop, singly)
        self._cache: dict[int, Kept] = {}
        self._known: dict[int, Trial] = {}
        self._inherited: dict[int, dict[str, Any]] = {}
        self._logged: dict[int, deque[Trial]] = {}
        self._expected: Counter[int] = Counter()
        self._in_order = self._said_idle = False
        self.hits = self.rejected = self._given = self._free_batches = self._free_rows = (
            self._lone
        ) = 0

    def know(self, records: Records, counted: bool = False) -> Population:
        """Scores to start from, judged. They are free if the search proposes them again."""
        keys, distinct = means_by_key(self._model.space, records, self._repeats == 1)
        x, tally = distinct.x, self._tally
        if not keys:
            return tally.nothing
        self._known |= zip(keys, distinct.trials, strict=True)
        self._given += 0 if counted else len(x)
        unscorable = tally.unscorable
        scored = tally.judge(x, *self._model.scores_of(x, distinct.trials))
        if counted:
            tally.evaluations += len(x)
        else:
            tally.unscorable = unscorable
        return tally.keep(scored)

    def count_in(self, records: Records) -> None:
        """These are the run's own scores, though no batch of this pass brought them."""
        self.ledger.add(records.x, records.trials)
        for trial in records.trials:
            self.failures.count(trial)

    def inherit(self, x: Array, details: Sequence[dict[str, Any]]) -> None:
        """The other columns of rows from an earlier front, which are not scored again."""
        self._inherited = dict(zip(keys_of(self._model.space, x).tolist(), details, strict=True))

    def standing(self, records: Records) -> Records:
        """The logged trials that count. An error that ended a run gets another try."""
        keys = keys_of(self._model.space, records.x).tolist()
        rows, usual = Counter(keys), self._repeats if self._size else len(keys)
        return records[
            [
                row
                for row, (key, trial) in enumerate(zip(keys, records.trials, strict=True))
                if not would_stop(trial.failure) or (self.failures.tolerated and rows[key] <= usual)
            ]
        ]

    def replay(
        self, records: Records, in_order: bool, when_done: Callable[[], None] = lambda: None
    ) -> None:
        """Logged scores, to give out in place of new ones.

        With `in_order`, a search that asks for a new one before it has used them all is stopped.
        """
        self._in_order, self._when_done = in_order, when_done
        keys = keys_of(self._model.space, records.x).tolist()
        for key, trial in zip(keys, records.trials, strict=True):
            self._logged.setdefault(key, deque()).append(trial)
        if not self._logged:
            when_done()

    @property
    def replaying(self) -> bool:
        return self._in_order and bool(self._logged)

    def expect(self, x: Array) -> None:
        budget = self._tally.budget.evaluations
        x = x[: max(budget - self._tally.evaluations - self._expected.total(), 0)] if budget else x
        keys = keys_of(self._model.space, x).tolist()
        self._expected.update(keys)
        if self._caller.can_begin_early and not self._logged and self._size:
            at_hand = self._known, self._cache
            new = {
                key: row
                for row, key in enumerate(keys)
                if not any(key in held for held in at_hand) and not self._caller.is_begun(key)
            }
            rows = self._worthwhile(x, list(new.values()))
            self._caller.begin(x[np.repeat(rows, self._repeats).astype(np.int64)])

    def __call__(self, x: Array) -> tuple[Array, Array]:
        model = self._model
        if self._expected:
            self._expected -= Counter(keys_of(model.space, x).tolist())
        if self.ledger.full:
            self.ledger.thin(self._tally.archive.members().x)
        if model.vectorized and self._is_plain():
            return self._at_once(x)
        keys = keys_of(model.space, x).tolist()
        found: list[Any] = list(map(self._known.get, keys))
        todo = [row for row, trial in enumerate(found) if trial is None]
        again: list[int] = []
        if self._size and (len(set(keys)) < len(keys) or not self._cache.keys().isdisjoint(keys)):
            first = {keys[row]: row for row in reversed(todo) if keys[row] not in self._cache}
            again = [row for row in todo if first.get(keys[row]) != row]
            todo = sorted(first.values())
        for row, trial in self._new_trials(x, keys, self._worthwhile(x, todo)):
            found[row] = trial
        if self._size:
            self._remember(keys, found, [row for row in todo if found[row]], again)
        self._discount(keys, found)
        return model.scores_of(x, [trial or UNSCORED for trial in found])

    def _is_plain(self) -> bool:
        held = self._size or self._known or self._repeats > 1
        return not held and not self._station.threads and not self._model.has_precheck

    def _at_once(self, x: Array) -> tuple[Array, Array]:
        """A quick vectorised model has no time for an object for each row."""
        whole, x = self._station.call(self._model.argument(x)), x.copy()
        if whole.failure:
            trials: Any = self._caller.rows(x, whole)
        else:
            self.failures.note(x[0], trials := whole)
        self.ledger.add(x, trials)
        return self._model.scores_of(x, trials)

    def _worthwhile(self, x: Array, rows: list[int]) -> list[int]:
        if not self._model.has_precheck or not rows:
            return rows
        return [row for row, ok in zip(rows, self._model.worth(x[rows]), strict=True) if ok]

    def _new_trials(self, x: Array, keys: list[int], rows: list[int]) -> Any:
        """Each row with its trial, unless it was cut off."""
        repeats = self._repeats
        asked = [row for row in rows for _ in range(repeats)] if repeats > 1 else rows
        trials: list[Any] = [None] * len(asked)
        places: Sequence[int] = range(len(asked))
        if self._logged:
            trials = [self._from_log(keys[row]) for row in asked]
            places = [place for place in places if trials[place] is None]
            if not self._logged:
                self._when_done()
        if places and self.replaying and not self._logged.keys() <= self._expected.keys():
            self._tally.stop_reason = self._tally.stop_reason or "diverged"
        elif places and not self._tally.stop_reason:
            self._watch_width(len(places))
            unpaid = [asked[place] for place in places]
            new = self._caller.trials(x[unpaid], [keys[row] for row in unpaid])
            self.ledger.add(x[list(itertools.compress(unpaid, new))], list(filter(None, new)))
            for place, trial in zip(places, new, strict=True):
                trials[place] = trial
        if repeats > 1:
            groups = [trials[at : at + repeats] for at in range(0, len(trials), repeats)]
            trials = [mean_of(group) if all(group) else None for group in groups]
        return zip(rows, trials, strict=True)

    def _watch_width(self, count: int) -> None:
        self._lone = self._lone + 1 if count == 1 and not self._expected else 0
        if self._lone == _LONE_BATCHES and self._station.width > 1 and not self._said_idle:
            self._said_idle = True
            warn("this algorithm asks for one score at a time, so all workers but one are idle")

    def _from_log(self, key: int) -> Trial | None:
        if (waiting := self._logged.get(key)) is None:
            return None
        if len(waiting) == 1:
            del self._logged[key]
        return waiting.popleft()

    def _remember(
        self, keys: list[int], found: list[Any], new: list[int], again: list[int]
    ) -> None:
        """Cache the new rows' trials, and fill in those of rows that were asked for again."""
        cache = self._cache
        cache.update(zip([keys[r] for r in new], to_keep([found[r] for r in new]), strict=True))
        for row in (row for row in again if keys[row] in cache):
            cache[keys[row]] = kept = cache.pop(keys[row])  # now the latest
            found[row] = from_kept(kept)
            self.hits += 1
        for key in list(itertools.islice(cache, max(len(cache) - self._size, 0))):
            del cache[key]

    def _discount(self, keys: list[int], found: list[Trial | None]) -> None:
        free, tally = [trial for trial in found if trial is None], self._tally
        self.rejected += 0 if tally.stop_reason or self._must_stop(1) else len(free)
        known = [self._known[key] for key in keys if key in self._known] if self._known else []
        tally.evaluations -= len(free) + len(known)
        tally.unscorable -= len(free) + sum(trial.failure is not None for trial in known)
        if len(free) + len(known) < len(keys):
            self._free_batches = self._free_rows = 0
            return
        self._free_batches, self._free_rows = self._free_batches + 1, self._free_rows + len(keys)
        if self._free_batches >= _MOST_FREE_BATCHES and self._free_rows >= _MOST_FREE_ROWS:
            tally.stop_reason = tally.stop_reason or "exhausted"
            if free:
                warn(f"the run ends, since {self._free_rows:,} candidates in a row failed precheck")

    def _must_stop(self, finished: int) -> bool:
        """As the evaluator would decide, but within a batch."""
        tally, limit = self._tally, self._tally.budget.seconds
        if tally.stop_reason or not limit:
            return tally.stop_reason is not None
        return tally.seconds >= limit and (tally.evaluations > 0 or finished >= self._repeats)

    def finish(self) -> None:
        """A run that the clock or Ctrl-C ended also keeps what its workers had done ahead."""
        if self._tally.stop_reason in ("seconds", "interrupted"):
            records = self._caller.unclaimed()
            self.count_in(records)
            self.know(records, counted=True)

    def record(self, front: Array) -> dict[str, Any]:
        """What run.json says of the scoring, and the other columns of each row of the front."""
        failures = self.failures
        optional = {
            "first_error": failures.first,
            "failures": dict(failures.counts.most_common()),
            "known": self._given,
            "rejected_by_precheck": self.rejected,
        }
        record = {"cache_hits": self.hits, "has_log": not self._model.vectorized} | {
            k: v for k, v in optional.items() if v
        }
        return record | {"details": self._details(front)} if self._model.has_outputs else record

    def _details(self, x: Array) -> list[dict[str, Any]]:
        model, keys = self._model, keys_of(self._model.space, x).tolist()
        held = (self._known.get(key) or self._cache.get(key) for key in keys)
        trials = {key: from_kept(kept) for key, kept in zip(keys, held, strict=True) if kept}
        if len(trials) < len(keys):
            found, records = means_by_key(model.space, self.ledger.records(x))
            trials |= zip(found, records.trials, strict=True)
        others = {key: model.other_outputs(trial.outputs) for key, trial in trials.items()}
        others = self._inherited | others
        lacking = [row for row, key in enumerate(keys) if key not in others]
        if lacking and model.vectorized and self.ledger.has_other_outputs:
            # From before a checkpoint, which keeps no outputs. A vectorised model is quick.
            again = self._caller.trials(x[lacking], [])
            others |= {
                keys[row]: model.other_outputs(t.outputs)
                for row, t in zip(lacking, again, strict=True)
                if t
            }
        variables = variable_columns(model.space, x) if model.space.names else {}
        return [
            {name: cells[row] for name, cells in variables.items()} | plain(others.get(key, {}))
            for row, key in enumerate(keys)
        ]
