"""A problem made from a user's functions."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import cloudpickle
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, listing, quoted
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective
from moopt.core.problem import Origin
from moopt.core.scoring import FailedCandidates
from moopt.core.space import Space
from moopt.core.variables import Variable
from moopt.problems.vectors import VectorProblem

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
    space = Space([variables] if isinstance(variables, Variable) else variables)
    problem = DefinedProblem(function, constraints, space, _objectives(objectives), vectorized)
    problem.executor = executor
    problem.whole_batches = vectorized or executor is not None
    own_name = getattr(function, "__name__", "<lambda>")
    digest = fingerprint(function, constraints, space.variables, problem.objectives, vectorized)
    problem.origin = Origin(name or own_name.replace("<lambda>", "problem"), hash=digest)
    return problem


def _objectives(given: Sequence[str | Objective]) -> tuple[Objective, ...]:
    listed = list(given) if isinstance(given, list | tuple) else []
    if not listed or not all(item and isinstance(item, str | Objective) for item in listed):
        raise InputError(f"objectives must be a list of names; found {quoted(given)}")
    objectives = tuple(Objective(item) if isinstance(item, str) else item for item in listed)
    names = [objective.name for objective in objectives]
    if len({"id", *names}) <= len(names):
        raise InputError(f"objectives need distinct names other than id; found {listing(names)}")
    return objectives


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
        self._vectorized = vectorized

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
        results = list((self.executor.map if self.executor else map)(self._score.guarded, rows))
        scored = [row for row, result in enumerate(results) if not isinstance(result, Exception)]
        values = np.full((len(x), len(self.objectives)), np.nan)
        found = [self._amounts(results[row][1], 1) for row in scored]
        amounts = np.zeros((len(x), len(self.constraints)))
        if scored:
            values[scored] = np.concatenate([self._values(results[row][0], 1) for row in scored])
            amounts[scored] = np.concatenate(found)
        for row, result in enumerate(results):
            if isinstance(result, Exception):
                raise FailedCandidates(row, result, values, amounts) from result
        return values, amounts

    def _values(self, given: Any, count: int) -> Array:
        names = [objective.name for objective in self.objectives]
        if isinstance(given, Mapping) and set(given) == set(names):
            given = tuple(given[name] for name in names)
        values = self._rows(given, count, "function")
        if values.shape[1] != len(names):
            raise InputError(
                f"the function gave {values.shape[1]} values for each candidate; "
                f"expected {len(names)}, for {listing(names)}"
            )
        return values

    def _amounts(self, given: Any, count: int) -> Array:
        if not self.constrained:
            return np.empty((count, 0))
        named = isinstance(given, Mapping)
        amounts = self._rows(tuple(given.values()) if named else given, count, "constraints")
        if not self.constraints:
            numbered = (f"constraint {n + 1}" for n in range(amounts.shape[1]))
            self.constraints = tuple(map(str, given) if named else numbered)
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
        """The scores or the exception, so that one failure costs no other candidate's score."""
        try:
            return self(x)
        except Exception as error:
            return error

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle, which pools use, cannot take lambdas.
        return _restore_score, (cloudpickle.dumps((self.function, self.constraints)),)


def _restore_score(functions: bytes) -> _Score:
    return _Score(*cloudpickle.loads(functions))
