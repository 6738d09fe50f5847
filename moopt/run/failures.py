"""What a failed score means for its run."""

from collections import Counter
from typing import NoReturn

from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError, warn
from moopt.core.scoring import ON_ERROR_ADVICE
from moopt.models.model import Model
from moopt.models.trials import NOT_FINITE, Cause, Failure, Trial

_HOPELESS = 100
_NEVER_FATAL = (Cause.NOT_FINITE, Cause.TIMEOUT, Cause.CRASH)


def would_stop(failure: Failure | None) -> bool:
    """Whether it ends a run that does not tolerate errors."""
    return failure is not None and failure.cause not in _NEVER_FATAL


class Failures:
    def __init__(self, model: Model, tolerated: bool) -> None:
        self._model, self.tolerated = model, tolerated
        self.counts: Counter[str] = Counter()
        self.first = ""
        self.any_success = False
        self._said: set[object] = set()
        self._blank = 0

    def is_mistake(self, failure: Failure) -> bool:
        """An output that has never been given is a mistake in the definition."""
        never_given = failure.cause is Cause.MISSING_OUTPUT and not self.any_success
        return never_given or failure.cause is Cause.MISTAKE

    def is_fatal(self, failure: Failure) -> bool:
        return self.is_mistake(failure) or (would_stop(failure) and not self.tolerated)

    def count(self, trial: Trial) -> None:
        if trial.failure:
            self.counts[trial.failure.kind] += 1
        else:
            self.any_success = True

    def note(self, row: Array, trial: Trial) -> None:
        """Count a new trial, show the first failure of each cause, and raise one that is fatal."""
        self.count(trial)
        if trial.remark and trial.remark not in self._said:
            self._said.add(trial.remark)
            warn(trial.remark)
        if (failure := trial.failure) is None or failure.cause is Cause.NOT_FINITE:
            return
        self.first = self.first or failure.message
        if self.is_fatal(failure):
            self.give_up(row, trial)
        self._blank += failure.cause in (Cause.CRASH, Cause.NO_OUTPUT) and not self.any_success
        if self._blank == _HOPELESS:
            raise ScoringError(f"none of the first {_HOPELESS} scores gave a result: {self.first}")
        if failure.cause not in self._said:
            self._said.add(failure.cause)
            warn(
                f"x = {self._model.shown(row)} counts as infeasible, as will any other that "
                f"fails:\n{failure.trace or failure.message}"
            )

    def give_up(self, row: Array, trial: Trial) -> NoReturn:
        failure, candidate = trial.failure or NOT_FINITE, self._model.shown(row)
        if failure.cause is Cause.EXCEPTION:
            verb = "raised" if failure.trace else "ended with"
            frames = [line for line in failure.trace.splitlines() if line.startswith("  ")]
            said = f"scoring x = {candidate} {verb} {failure.message}. {ON_ERROR_ADVICE}"
            raise ScoringError("\n".join([said, *frames])) from failure.error
        if self.is_mistake(failure) or self.tolerated:
            raise InputError(failure.message)
        raise InputError(f"{failure.message}, for x = {candidate}. {ON_ERROR_ADVICE}")
