"""A problem made from a user's functions."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, ScoringError, quoted
from moopt.core.evaluator import Evaluator
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective, as_objectives
from moopt.core.problem import Operators, Origin
from moopt.core.proof import Proof, enumerate_space
from moopt.core.space import Space, Variables
from moopt.models.calls import Function, FunctionCall, amounts_of
from moopt.models.constraints import Constraint, parse_constraints
from moopt.models.model import Model

_SAMPLING_ROUNDS = 50


def define(
    function: Function | None,
    *,
    variables: Variables,
    objectives: Sequence[str | Objective],
    constraints: Function | Sequence[str] | None = None,
    tolerance: float = 1e-4,
    repair: Function | None = None,
    precheck: Function | None = None,
    vectorized: bool = False,
    executor: Executor | None = None,
    name: str | None = None,
) -> "DefinedProblem":
    """Make a problem from `function(x)`, which gives the objectives and any other outputs by name.

    `x` is a dict if `variables` is one, and else an array. With `vectorized`, it holds a whole
    batch. `constraints` are texts such as "stress <= 250", with `tolerance` for ==, or a function
    of `x` whose amounts are at most 0 where feasible. `repair(x)` mends one candidate, and one for
    which `precheck(x)` is false is neither scored nor counted.
    """
    own = constraints if callable(constraints) else None
    texts: Any = [constraints] if isinstance(constraints, str) else () if own else constraints or ()
    if not all(given is None or callable(given) for given in (function, repair, precheck)):
        raise InputError("define takes functions for the objectives, repair and precheck")
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(
            "define takes functions or texts as constraints: one function, or a list such as "
            f'["stress <= 250"]; found {quoted(constraints)}'
        )
    if vectorized and executor:
        raise InputError("an executor scores single candidates, so it cannot go with vectorized")
    problem = DefinedProblem(Space(variables), as_objectives(objectives), texts, tolerance)
    problem.use(function, own, vectorized)
    problem.guard(repair, precheck)
    problem.executor = executor
    space, own_name = problem.space, getattr(function, "__name__", "<lambda>")
    newer = [space.names, texts, bool(texts) and tolerance, repair, precheck]
    parts = [function, own, space.variables, problem.objectives, vectorized]
    digest = fingerprint(*parts, *(newer if any(newer) else ()))
    problem.origin = Origin(name or own_name.replace("<lambda>", "problem"), hash=digest)
    return problem


class DefinedProblem(Model):
    cache_size = 100_000

    def __init__(
        self,
        space: Space,
        objectives: tuple[Objective, ...],
        texts: Sequence[str],
        tolerance: float,
    ) -> None:
        self.space, self.objectives = space, objectives
        self.rules = parse_constraints(texts, [*space.names, *self.objective_names], tolerance)
        self.constraints = tuple(rule.text for rule in self.rules)
        self._own: Function | None = None
        self._repair: Function | None = None
        self._precheck: Function | None = None
        for rule in self.rules:
            self._check(rule)
        self.guard(None, None)

    def use(
        self, function: Function | None, constraints: Function | None, vectorized: bool
    ) -> None:
        self._own, self.constrained = constraints, constraints is not None
        self.vectorized, self.cache_size = vectorized, 0 if vectorized else self.cache_size
        if function is not None:
            names = self.objective_names
            self.call = FunctionCall(function, constraints, names, self.wanted, vectorized)

    def guard(self, repair: Function | None, precheck: Function | None) -> None:
        self._repair, self._precheck = repair, precheck
        self.has_precheck = precheck is not None
        if repair or precheck or self.space.coded:
            self.operators = Operators(sample=self._sample, repair=self._repaired)

    def _check(self, rule: Constraint) -> None:
        """What can be told of a constraint before the model has given its outputs."""
        given = self.space.by_name(self.space.nearest(self.space.low)) if self.space.names else {}
        for name in given.keys() & set(rule.names):
            coding = self.space.codings[self.space.names.index(name)]
            options = getattr(coding, "options", ())
            if not coding.places or not all(
                isinstance(o, int | float | np.number) for o in options
            ):
                raise rule.error(f"{name} is not a number; a rule on it goes into precheck")
        try:
            rule.amount({n: np.ones((1, np.size(given.get(n, 1)))) for n in rule.names})
        except IndexError:
            raise rule.error("an index is past its variable's end, or is on an output") from None
        except ValueError:
            raise rule.error("it combines arrays of different sizes") from None

    def worth(self, x: Array) -> Array:
        if self._precheck is None:
            return super().worth(x)
        verdicts = self._each(self._precheck, x, "precheck")
        for verdict in verdicts:
            if not isinstance(verdict, bool | np.bool_) and (
                np.ndim(verdict) or verdict not in (0, 1)
            ):
                raise InputError(f"precheck must give True or False; found {quoted(verdict)}")
        return np.array(verdicts, dtype=bool)

    def exact(self, evaluator: Evaluator, points: int | None) -> Proof:
        return (
            enumerate_space(evaluator, repair=self._repaired)
            if self._repair
            else enumerate_space(evaluator)
        )

    def amounts_for(self, x: Array) -> list[dict[str, float]] | None:
        if self._own is None or not len(x):
            return None
        if not self.vectorized:
            return [amounts_of(given, None) for given in self._each(self._own, x, "constraints")]
        columns = amounts_of(self._own(self.argument(x)), len(x))
        return [{name: column[row] for name, column in columns.items()} for row in range(len(x))]

    def _repaired(self, x: Array) -> Array:
        x = self.space.canonical(x)
        if self._repair is None or not len(x):
            return x
        rows = self.arguments(x)
        mended = self._each(self._repair, x, "repair", rows)
        rows = [row if new is None else new for row, new in zip(rows, mended, strict=True)]
        return self.space.encode(rows, "repair", snap=True)

    def _sample(self, count: int, rng: Rng) -> Array:
        """Those that pass the precheck, as far as they can be found."""
        x = self.space.sample(count, rng)
        if self._precheck is not None:
            todo = np.arange(count)
            for _ in range(_SAMPLING_ROUNDS):
                todo = todo[~self.worth(self._repaired(x[todo]))]
                if not len(todo):
                    break
                x[todo] = self.space.sample(len(todo), rng)
        return x

    def _each(
        self, function: Function, x: Array, what: str, rows: Sequence[Any] | None = None
    ) -> list[Any]:
        given: list[Any] = []
        try:
            for row in self.arguments(x) if rows is None else rows:
                given.append(function(row))
        except Exception as error:
            raised = f"{what} raised {type(error).__name__}: {error}"
            raise ScoringError(f"{raised}, for x = {self.shown(x[len(given)])}") from error
        return given
