"""Getting new trials from a model: each is logged as it finishes, and a stop is seen promptly."""

import contextlib
import functools
import queue
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.models.model import Model
from moopt.models.records import Records
from moopt.models.trials import Trial
from moopt.run.failures import Failures
from moopt.run.ledger import keys_of
from moopt.run.log import Log
from moopt.run.stations import Station

_POLL_SECONDS = 0.05
_INSTANT_SECONDS = 2e-5  # after such a score, looking at the clock costs more than it saves

Task = Future[Trial | None]


class Caller:
    """`must_stop(finished)` is asked with the number of trials that the batch has so far."""

    def __init__(
        self,
        model: Model,
        station: Station,
        log: Log | None,
        failures: Failures,
        must_stop: Callable[[int], bool],
        singly: bool = False,
    ) -> None:
        self._model, self._station, self._log = model, station, log
        self._failures, self._must_stop, self._singly = failures, must_stop, singly
        self._ahead: dict[int, deque[tuple[Array, Task]]] = {}
        self._fatal: tuple[Array, Trial] | None = None

    @property
    def can_begin_early(self) -> bool:
        return self._station.width > 1 and not self._model.vectorized

    def begin(self, x: Array) -> None:
        """Start on rows that `trials` will be asked for later."""
        keys = keys_of(self._model.space, x).tolist()
        for key, row, task in zip(keys, x, self._submit(x), strict=True):
            self._ahead.setdefault(key, deque()).append((row, task))

    def is_begun(self, key: int) -> bool:
        return bool(self._ahead.get(key))

    def unclaimed(self) -> Records:
        """What was begun and has finished, but was never asked for."""
        begun = [pair for pairs in self._ahead.values() for pair in pairs]
        done = [(row, trial) for row, task in begun if (trial := _result(task))]
        x = np.array([row for row, _ in done], self._model.space.dtype)
        return Records(x.reshape(-1, self._model.space.width), [trial for _, trial in done])

    def trials(self, x: Array, keys: list[int]) -> list[Trial | None]:
        """One for each row, or None for those that the end of the run cut off."""
        if self._model.vectorized:
            return self._in_parts(x)
        if self._station.threads is None:
            return self._here(x)
        begun = [self._ahead[key].popleft()[1] if self.is_begun(key) else None for key in keys]
        new = iter(self._submit(x[[task is None for task in begun]]))
        tasks = [task or next(new) for task in begun]
        return self._await(tasks, lambda row, trial: self._failures.note(x[row], trial))

    def _here(self, x: Array) -> list[Trial | None]:
        trials: list[Trial | None] = []
        call, log, failures, must_stop = (
            self._station.call,
            self._log,
            self._failures,
            self._must_stop,
        )
        cells = log.cells(x) if log else []
        try:
            for row, argument in enumerate(self._model.arguments(x)):
                trials.append(trial := call(argument))
                if log:
                    log.append(cells[row], trial)
                if trial.failure or trial.remark or not failures.any_success:
                    failures.note(x[row], trial)
                if trial.seconds > _INSTANT_SECONDS and must_stop(row + 1):
                    break
        except KeyboardInterrupt:
            if not must_stop(0):
                raise
        return trials + [None] * (len(x) - len(trials))

    def _submit(self, x: Array) -> list[Task]:
        if not len(x) or not self._station.threads:
            return []
        cells: Sequence[Any] = self._log.cells(x) if self._log else [()] * len(x)
        parts = zip(x, self._model.arguments(x), cells, strict=True)
        return [self._station.threads.submit(self._one, *each) for each in parts]

    def _one(self, row: Array, argument: Any, cells: Sequence[Any]) -> Trial | None:
        """In a thread. Its worker gets no other candidate until this one is on disk."""
        if self._fatal:
            return None
        trial = self._station.call(argument)
        if self._log:
            self._log.append(cells, trial)
        self._failures.any_success |= not trial.failure
        if trial.failure and self._failures.is_fatal(trial.failure):
            self._fatal = self._fatal or (row, trial)
        return trial

    def _await(self, tasks: list[Task], note: Callable[[int, Trial], None]) -> list[Trial | None]:
        finished: queue.SimpleQueue[int] = queue.SimpleQueue()
        for number, task in enumerate(tasks):
            task.add_done_callback(functools.partial(lambda n, _: finished.put(n), number))
        count = 0
        while count < len(tasks) and not (finished.empty() and self._must_stop(count)):
            with contextlib.suppress(queue.Empty):
                number = finished.get(timeout=_POLL_SECONDS)
                if trial := tasks[number].result():
                    note(number, trial)
                count += 1
            if self._fatal:
                self._failures.give_up(*self._fatal)
        return [_result(task) for task in tasks]

    def _in_parts(self, x: Array) -> list[Trial | None]:
        """A vectorised model. Where a part fails, scoring its rows singly finds those at fault."""
        model, call, threads = self._model, self._station.call, self._station.threads
        parts = np.array_split(x, len(x) if self._singly else min(self._station.width, len(x)))
        if threads:
            tasks: list[Task] = [threads.submit(call, model.argument(part)) for part in parts]
            found = self._await(tasks, lambda number, trial: None)
        else:
            found = [call(model.argument(part)) for part in parts]
        return [t for part, whole in zip(parts, found, strict=True) for t in self.rows(part, whole)]

    def rows(self, x: Array, whole: Trial | None) -> list[Trial | None]:
        """The trial of a vectorised call on `x`, as one for each row."""
        if whole is None:
            return [None] * len(x)
        if whole.failure and len(x) > 1 and not self._failures.is_mistake(whole.failure):
            singles = [trial for row in x for trial in self._in_parts(row[None])]
            if not any(trial and trial.failure for trial in singles):
                self._failures.note(x[0], whole)
            return singles
        trials = [whole] if whole.failure else whole.split(len(x), self._model.objective_names)
        for row, trial in zip(x, trials, strict=False):
            self._failures.note(row, trial)
        return list(trials)


def _result(task: Task) -> Trial | None:
    return task.result() if task.done() and not task.cancelled() and not task.exception() else None
