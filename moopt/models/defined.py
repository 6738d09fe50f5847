"""A problem made from a user's functions."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

import cloudpickle
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError, listing, quoted, warn
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, as_objectives
from moopt.core.problem import Origin
from moopt.core.scoring import FailedCandidates, NoScoreError
from moopt.core.space import Space
from moopt.core.variables import Variable
from moopt.models.returns import has_truth_values, in_order, is_lone_nan, named
from moopt.models.vectors import VectorProblem

Function = Callable[[Any], Any]


def define(
    function: Function,
    *,
    variables: Sequence[Variable] | Variable,
    objectives: Sequence[str | Objective],
    constraints: Function | None = None,
    vectorized: bool = False,
    executor: Executor | None = None,
    name: str | None = None,
) -> "DefinedProblem":
    """Make a problem from `function(x)`, which gives one value for each objective.

    `constraints(x)` gives a list of amounts, or a dict of them by name; a candidate is feasible
    where all are at most 0. With `vectorized`, both take and give 2-D arrays, a row for each
    candidate. An `executor` scores the candidates of a batch side by side.
    """
    if not callable(function) or not (constraints is None or callable(constraints)):
        raise InputError("define takes functions for the objectives and the constraints")
    if vectorized and executor:
        raise InputError("an executor scores single candidates, so it cannot go with vectorized")
    space = Space(variables)
    problem = DefinedProblem(function, constraints, space, as_objectives(objectives), vectorized)
    problem.executor = executor
    problem.whole_batches = vectorized or executor is not None
    own_name = getattr(function, "__name__", "<lambda>")
    digest = fingerprint(function, constraints, space.variables, problem.objectives, vectorized)
    problem.origin = Origin(name or own_name.replace("<lambda>", "problem"), hash=digest)
    return problem


class DefinedProblem(VectorProblem):
    def __init__(
        self,
        function: Function,
        constraints: Function | None,
        space: Space,
        objectives: tuple[Objective, ...],
        vectorized: bool,
    ) -> None:
        self.space, self.objectives = space, objectives
        self.constrained = constraints is not None
        self.cache_size = 0 if vectorized else 100_000
        self.executor: Executor | None = None
        self._score = _Score(function, constraints)
        self._vectorized, self._checked_truth = vectorized, False

    def __getstate__(self) -> dict[str, Any]:
        """An executor stays in its own process. Workers score one candidate after another."""
        return vars(self) | {"executor": None}

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        rows = self.space.decode(x)
        if self._vectorized:
            if rows.dtype == object and all(isinstance(v, int | float) for v in rows[0]):
                rows = rows.astype(np.float64)
            values, amounts = self._score(rows)
            return self._values(values, len(x)), self._amounts(amounts, len(x))
        results = self._each(rows)
        values = np.full((len(x), len(self.objectives)), np.nan)
        scored = [row for row, result in enumerate(results) if isinstance(result, tuple)]
        found = [self._amounts(results[row][1], 1) for row in scored]
        amounts = np.zeros((len(x), len(self.constraints)))
        if scored:
            values[scored] = np.concatenate([self._values(results[row][0], 1) for row in scored])
            amounts[scored] = np.concatenate(found)
        for row, result in enumerate(results):
            if isinstance(result, BaseException):
                raise FailedCandidates(row, result, values, amounts) from result
        return values, amounts

    def _each(self, rows: Array) -> list[Any]:
        if self.executor is None:
            return list(map(self._score.guarded, rows))
        try:
            return list(self.executor.map(self._score.guarded, rows))
        except Exception as error:  # a candidate's own is caught in the worker
            raise ScoringError(f"the executor failed: {type(error).__name__}: {error}") from error

    def _values(self, given: Any, count: int) -> Array:
        names = [objective.name for objective in self.objectives]
        values = self._rows(in_order(given, names, "function"), count, "function")
        if values.shape[1] != len(names):
            raise InputError(
                f"the function gave {values.shape[1]} values for each candidate; "
                f"expected {len(names)}, for {listing(names)}"
            )
        return values

    def _amounts(self, given: Any, count: int) -> Array:
        if not self.constrained:
            return np.empty((count, 0))
        if parts := named(given):
            self.constraints = self.constraints or tuple(parts)
            if len(parts) == len(self.constraints):
                given = in_order(given, self.constraints, "constraints")
            else:
                given = tuple(parts.values())
        amounts = self._rows(given, count, "constraints")
        if not self._checked_truth and has_truth_values(given):
            warn(
                "a constraint gave True or False. True counts as 1, which is broken; give an "
                "amount that is at most 0 where it holds, such as x[0] - 5 for x[0] <= 5"
            )
        self._checked_truth = True
        if not self.constraints:
            self.constraints = tuple(f"constraint {n + 1}" for n in range(amounts.shape[1]))
        if amounts.shape[1] != len(self.constraints):
            raise InputError(
                f"the constraints gave {len(self.constraints)} values for one candidate "
                f"and {amounts.shape[1]} for another"
            )
        return amounts

    def _rows(self, given: Any, count: int, what: str) -> Array:
        try:
            rows = np.array(given, dtype=np.float64)
        except (TypeError, ValueError):
            rows = None
        if rows is None or given is None:
            raise InputError(f"the {what} must give numbers; found {quoted(given)}")
        if not self._vectorized:
            return rows.reshape(1, -1)
        if isinstance(given, list | tuple) and all(isinstance(c, np.ndarray) for c in given):
            rows = rows.T if rows.shape[-1] == count else rows  # one array for each column
        if rows.ndim not in (1, 2) or len(rows) != count:
            raise InputError(
                f"the {what} gave shape {rows.shape} for {count} candidates; "
                "with vectorized=True expected one row for each"
            )
        return rows.reshape(count, -1)


class _Score:
    """Both functions on one argument. A class, so that a process pool can take it."""

    def __init__(self, function: Function, constraints: Function | None) -> None:
        self.function, self.constraints = function, constraints

    def __call__(self, x: Array) -> tuple[Any, Any]:
        if self.constraints is None:
            return self.function(x), None
        return self.function(x.copy()), self.constraints(x)

    def guarded(self, x: Array) -> Any:
        """The scores, the exception, or None for a lone NaN: a failure costs no other's score."""
        try:
            values, amounts = self(x)
        except (Exception, SystemExit) as error:
            return error
        if is_lone_nan(values) or (is_lone_nan(amounts) and not amounts < 0):
            return None
        if values is None or (self.constraints and amounts is None):
            what = "function" if values is None else "constraints"
            return NoScoreError(f"the {what} must give numbers; found None")
        return values, amounts

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle, which pools use, cannot take lambdas.
        return _restore_score, (cloudpickle.dumps((self.function, self.constraints)),)


def _restore_score(functions: bytes) -> _Score:
    return _Score(*cloudpickle.loads(functions))
