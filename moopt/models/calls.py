"""Calling a user's function. Workers import this, so it stays free of compiled code."""

import copy
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isfinite
from time import perf_counter
from typing import Any

import numpy as np

from moopt.core.errors import listing
from moopt.core.pickling import dumps
from moopt.models.returns import checked_outputs, has_truth_values, in_columns, is_lone_nan, named
from moopt.models.trials import NOT_FINITE, Cause, Failure, OutputError, Trial

Function = Callable[[Any], Any]

_NUMBERS = frozenset({float, int, np.float64})
_TRUTH = (
    "a constraint gave True or False. True counts as 1, which is broken; give an amount that is "
    "at most 0 where it holds, such as x[0] - 5 for x[0] <= 5"
)


@dataclass
class FunctionCall:
    """Gives a `Trial`, whatever the function does: a failure costs no other's score."""

    function: Function
    constraints: Function | None
    objectives: tuple[str, ...]
    wanted: Mapping[str, str]
    """The outputs that must be numbers, each with the words for what needs it."""
    vectorized: bool = False
    what: str = "function"

    def __call__(self, x: Any) -> Trial:
        began, count = perf_counter(), _count(x) if self.vectorized else None
        try:
            given = self.function(x if self.constraints is None else _copied(x))
            # The usual case is kept short, since it decides the speed of a quick function.
            if type(given) is tuple and len(given) == len(self.objectives):
                plain = dict(zip(self.objectives, given))  # noqa: B905
            else:
                plain = given.copy() if type(given) is dict else {}
            usual = count is None and plain.keys() >= self.wanted.keys()
            for value in plain.values():
                usual = usual and type(value) in _NUMBERS and isfinite(value)
            trial = Trial(plain) if usual else self._read(given, count)
            if self.constraints is not None:
                self._constrain(trial, self.constraints(x), count)
        except (Exception, SystemExit) as error:
            trial = Trial({}, failure=Failure.of(error))
        trial.seconds = perf_counter() - began
        return trial

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot take lambdas.
        return _restored, (dumps(vars(self)),)

    def _read(self, given: Any, count: int | None) -> Trial:
        if count is None:
            if given is None:
                raise OutputError(Cause.NO_OUTPUT, f"the {self.what} must give numbers; found None")
            if is_lone_nan(given):
                return Trial({}, failure=NOT_FINITE)
        parts, remark = self._named(given, count)
        trial = Trial(checked_outputs(parts, self.wanted, count, self.what), remark=remark)
        if count is None and not all(isfinite(trial.outputs[o]) for o in self.objectives):
            trial.failure = NOT_FINITE
        return trial

    def _named(self, given: Any, count: int | None) -> tuple[dict[str, Any], str]:
        """Where no name fits, the order decides, with a remark."""
        names, remark = self.objectives, ""
        if (parts := named(given)) is not None:
            if isinstance(given, Mapping) or parts.keys() & self.wanted.keys():
                return parts, remark
            remark = f"the function gave {listing(parts)}, which are read in order as "
            given, remark = tuple(map(np.asarray, parts.values())), remark + listing(names)
        if len(columns := in_columns(given, count, self.what)) != len(names):
            raise OutputError(
                Cause.MISTAKE,
                f"the {self.what} gave {len(columns)} values for each candidate; "
                f"expected {len(names)}, for {listing(names)}",
            )
        return dict(zip(names, columns, strict=True)), remark

    def _constrain(self, trial: Trial, given: Any, count: int | None) -> None:
        if count is None and given is None:
            raise OutputError(Cause.NO_OUTPUT, "the constraints must give numbers; found None")
        if count is None and is_lone_nan(given) and not given < 0:
            trial.failure = NOT_FINITE
            return
        trial.amounts = amounts_of(given, count)
        if has_truth_values(tuple(parts.values()) if (parts := named(given)) else given):
            trial.remark = _TRUTH


def amounts_of(given: Any, count: int | None) -> dict[str, Any]:
    """What a function of constraints gave, by name."""
    if (parts := named(given)) is None:
        columns = in_columns(given, count, "constraints")
        return {f"constraint {n}": column for n, column in enumerate(columns, start=1)}
    amounts: dict[str, Any] = {}
    for name, part in parts.items():
        first, *rest = in_columns(part, count, "constraints")
        amounts |= (
            {f"{name}[{n}]": c for n, c in enumerate([first, *rest])} if rest else {name: first}
        )
    return amounts


def _restored(fields: bytes) -> FunctionCall:
    return FunctionCall(**pickle.loads(fields))


def _count(x: Any) -> int:
    return len(next(iter(x.values())) if isinstance(x, dict) else x)


def _copied(x: Any) -> Any:
    """The function may write to its argument, which the constraints are yet to see."""
    if not isinstance(x, dict):
        return x.copy()
    return {k: copy.copy(v) if isinstance(v, list | np.ndarray) else v for k, v in x.items()}
