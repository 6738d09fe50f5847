"""What is to be tuned: an algorithm on a study's instances, and a range for some of its options."""

import contextlib
import dataclasses
import math
import numbers
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from moopt.core.errors import InputError, quoted, unknown
from moopt.core.options import option_names
from moopt.core.variables import Choice, Integer, Real
from moopt.run.methods import Method, RunOptions
from moopt.study.plan import MOST_RUNS, Entrant, Plan

USUAL_RUNS = 500
LEAST_RUNS = 20

Range: TypeAlias = Real | Integer | Choice

_KEYS = ("low", "high", "log", "step", "type", "choices")
_TYPES: dict[str, Any] = {"integer": Integer, "real": Real}
_FORMS = "[LOW, HIGH], a list of choices, or a table of low and high or of choices"
_DIGITS = 3
_TRIES = 30


@dataclass(frozen=True)
class Tuning:
    plan: Plan
    """The study of the one algorithm with its defaults, on the seeds of the final comparison."""
    ranges: Mapping[str, Range]
    runs: int

    def __post_init__(self) -> None:
        if not self.ranges:
            raise InputError("tuning needs the range of at least one option")
        rng = np.random.default_rng(0)
        for name, span in self.ranges.items():
            for value in span.options if isinstance(span, Choice) else (span.low, span.high):
                self._check(name, value, rng)

    def _check(self, name: str, value: Any, rng: np.random.Generator) -> None:
        """A value must suit some values of the others: an elite needs a population above it."""
        for _ in range(_TRIES):
            others = {key: value_at(span, rng.random()) for key, span in self.ranges.items()}
            with contextlib.suppress(InputError):
                self.methods(others | {name: value})
                return
        self.methods({name: value})

    def entrant(self, options: Mapping[str, Any], label: str = "") -> Entrant:
        base = self.plan.entrants[0]
        return dataclasses.replace(base, label=label, options={**base.options, **options})

    def methods(self, options: Mapping[str, Any]) -> list[Method]:
        """For each instance. Refuses options that do not fit each other."""
        return [self.entrant(options).method(each.problem) for each in self.plan.instances]


def check_runs(runs: Any) -> int:
    if not isinstance(runs, int | np.integer) or not LEAST_RUNS <= runs <= MOST_RUNS:
        expected = f"a whole number of runs from {LEAST_RUNS} to {MOST_RUNS:,}"
        raise InputError(f"found {quoted(runs)}; expected {expected}")
    return int(runs)


def make_range(plan: Plan, name: str, given: Any) -> Range:
    """The option's own type says whether the numbers of a range are whole."""
    method = plan.runs[0].job.method
    owners = {
        key: kind for kind in (type(method.algorithm), RunOptions) for key in option_names(kind)
    }
    if name not in owners:
        raise InputError(f"{method.name}: {unknown('option', name, owners)}")
    if isinstance(given, Real | Integer | Choice):
        return given
    if isinstance(given, list | tuple):
        ends = len(given) == 2 and all(map(_is_number, given))
        given = {"low": given[0], "high": given[1]} if ends else {"choices": given}
    if not isinstance(given, Mapping):
        raise InputError(f"found {quoted(given)}; expected {_FORMS}")
    for key in sorted(given.keys() - _KEYS):
        raise InputError(unknown("key", key, _KEYS))
    if given.keys() == {"choices"} and isinstance(given["choices"], list | tuple):
        return Choice(given["choices"])
    if "choices" in given or not all(_is_number(given.get(end)) for end in ("low", "high")):
        raise InputError(f"found {quoted(given)}; expected {_FORMS}")
    hint = typing.get_type_hints(owners[name])[name]
    kind = str(given.get("type", "integer" if int in (hint, *typing.get_args(hint)) else "real"))
    if kind not in _TYPES:
        raise InputError(unknown("type", kind, _TYPES))
    return _TYPES[kind](**{key: value for key, value in given.items() if key != "type"})


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def value_at(span: Range, share: float) -> Any:
    """The value this far along a range. A real one is rounded to what is worth writing down."""
    if isinstance(span, Choice):
        return span.options[min(int(share * len(span.options)), len(span.options) - 1)]
    low, high, whole = span.low, span.high, isinstance(span, Integer)
    if span.log:
        value = low * (high / low) ** share
    elif step := span.step or int(whole):
        steps = math.floor((high - low) / step + 1e-9)
        value = low + step * min(int(share * (steps + 1)), steps)
    else:
        value = low + share * (high - low)
    if whole:
        return round(value)
    if span.step or low == high:
        return float(f"{value:.12g}")
    places = _DIGITS - 1 - math.floor(math.log10(min(high - low, value if span.log else math.inf)))
    return float(min(max(round(value, places), low), high))


def share_of(span: Range, value: Any) -> float:
    """The inverse of `value_at`, for the nearest value in the range; NaN if there is none."""
    if isinstance(span, Choice):
        known = value in span.options
        return (span.options.index(value) + 0.5) / len(span.options) if known else math.nan
    if not _is_number(value) or span.low == span.high:
        return math.nan
    ends = np.array([span.low, min(max(value, span.low), span.high), span.high], np.float64)
    low, at, high = np.log(ends) if span.log else ends
    return float((at - low) / (high - low))
