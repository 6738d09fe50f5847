"""One score of a user's model, as it comes back from wherever it was computed."""

import dataclasses
import enum
import math
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

_LONGEST_ERROR = 500


class Cause(enum.Enum):
    """Why a score failed, which decides whether the run goes on."""

    NOT_FINITE = enum.auto()
    TIMEOUT = enum.auto()
    CRASH = enum.auto()
    EXCEPTION = enum.auto()
    NO_OUTPUT = enum.auto()
    """None of the outputs that are needed."""
    MISSING_OUTPUT = enum.auto()
    MISTAKE = enum.auto()
    """The model does not fit its definition."""
    EARLIER = enum.auto()
    """A table says that it failed."""


class OutputError(Exception):
    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


@dataclass(frozen=True)
class Failure:
    cause: Cause
    message: str
    trace: str = ""
    error: BaseException | None = None

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, OutputError):
            return cls(error.cause, str(error))
        own = error.__traceback__ and error.__traceback__.tb_next
        trace = "".join(traceback.format_exception(type(error), error, own)).rstrip()
        return cls(Cause.EXCEPTION, f"{type(error).__name__}: {error}", trace, error)

    def __reduce__(self) -> tuple[Any, ...]:
        """A user's exception may not survive pickling, so only its text leaves a worker."""
        return Failure, (self.cause, self.message, self.trace)

    @property
    def status(self) -> str:
        return "timeout" if self.cause is Cause.TIMEOUT else "failed"

    @property
    def line(self) -> str:
        return " ".join(self.message.split())[:_LONGEST_ERROR]

    @property
    def kind(self) -> str:
        """What failures are counted by."""
        if self.cause in (Cause.EXCEPTION, Cause.EARLIER):
            return self.message.partition(":")[0][:40] or "failed"
        return self.cause.name.lower().replace("_", " ")


NOT_FINITE = Failure(Cause.NOT_FINITE, "not finite: a score is NaN or infinite")


@dataclass(slots=True)
class Trial:
    """Of a vectorised call, each output and amount is an array with a row for each candidate."""

    outputs: dict[str, Any]
    seconds: float = math.nan
    amounts: Mapping[str, Any] | None = None
    """What a function of constraints gave."""
    failure: Failure | None = None
    remark: str = ""
    """A warning about how the model gives its values."""

    def split(self, count: int, objectives: tuple[str, ...]) -> list["Trial"]:
        """A vectorised call's trial as one for each candidate."""
        finite: Any = np.isfinite([self.outputs[name] for name in objectives]).all(axis=0)
        rows = zip(
            _rows(self.outputs, count), _rows(self.amounts or {}, count), finite, strict=True
        )
        return [
            Trial(outputs, self.seconds / count, amounts, None if ok else NOT_FINITE, self.remark)
            for outputs, amounts, ok in rows
        ]


UNSCORED = Trial({}, failure=NOT_FINITE)
Kept = Trial | dict[str, Any]


def to_keep(trials: Iterable[Trial]) -> list[Kept]:
    """Just the outputs where they say it all. The garbage collector then has nothing to visit,
    which saves a fifth of a quick function's run."""
    return [trial if trial.failure or trial.amounts else trial.outputs for trial in trials]


def from_kept(kept: Kept, seconds: float = math.nan) -> Trial:
    return kept if isinstance(kept, Trial) else Trial(kept, seconds)


def _rows(columns: Mapping[str, Any], count: int) -> list[dict[str, Any]]:
    listed = {name: column.tolist() for name, column in columns.items()}
    return [{name: column[row] for name, column in listed.items()} for row in range(count)]


def mean_of(trials: list[Trial]) -> Trial:
    """Numbers are averaged, and other outputs are the first's. One failure fails them all."""
    if len(trials) == 1 or any(trial.failure for trial in trials):
        return next((trial for trial in trials if trial.failure), trials[0])
    outputs = _means([trial.outputs for trial in trials])
    amounts = _means([trial.amounts or {} for trial in trials])
    return dataclasses.replace(trials[0], outputs=outputs, amounts=amounts)


def _means(rows: list[Any]) -> dict[str, Any]:
    means = dict(rows[0])
    for name, first in means.items():
        values = [row.get(name, first) for row in rows]
        if all(isinstance(value, int | float) for value in values) and len(set(values)) > 1:
            means[name] = sum(values) / len(values)
    return means
