"""A problem whose scores come from a call that may be slow, may fail, and may run elsewhere."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, ScoringError, listing, warn
from moopt.core.options import plain
from moopt.core.problem import Assessment
from moopt.models.cells import named_cells
from moopt.models.constraints import Constraint
from moopt.models.trials import UNSCORED, Cause, Trial
from moopt.models.vectors import VectorProblem

Call = Callable[[Any], Trial]

BOOKKEEPING = ("status", "seconds", "error")
NO_FUNCTION = (
    "this model has no function or command to score with; propose experiments with "
    "moopt.Optimizer or `moopt suggest`, and give their results to solve as `known`"
)


class Model(VectorProblem):
    """`call` takes one of `arguments(x)` or, if vectorised, `argument(x)`."""

    call: Call | None = None
    vectorized = False
    isolated = False
    """It starts processes, so even one job runs in a worker, with which they end."""
    executor: Executor | None = None
    rules: tuple[Constraint, ...] = ()
    """The first of `constraints`. The others are a trial's `amounts`."""
    has_precheck = False
    has_outputs = True
    """Its trials, and not `details`, have the other columns of a front."""
    whole_batches = works_ahead = True

    def __getstate__(self) -> dict[str, Any]:
        """An executor stays in its own process. Workers score one candidate after another."""
        return vars(self) | {"executor": None}

    def arguments(self, x: Array) -> Sequence[Any]:
        return self.space.dicts(x) if self.space.names else list(self.space.decode(x))

    def argument(self, x: Array) -> Any:
        if self.space.names:
            return self.space.by_name(x)
        rows = self.space.decode(x)
        numbers = rows.dtype == object and all(isinstance(v, int | float) for v in rows[0])
        return rows.astype(np.float64) if numbers else rows

    def shown(self, row: Array) -> str:
        """One candidate, for a message."""
        return str(plain(self.space.decode(row[None])[0]))[:2000]

    def call_in(self, folder: Path | None) -> contextlib.AbstractContextManager[Any]:
        """The call, for the length of a run whose results go to this folder."""
        return contextlib.nullcontext(self.call)

    def worth(self, x: Array) -> Array:
        """Which rows pass the precheck."""
        return np.ones(len(x), dtype=bool)

    def amounts_for(self, x: Array) -> list[dict[str, float]] | None:
        """The trials' amounts, if they can be had without a score."""
        return None

    @property
    def wanted(self) -> dict[str, str]:
        """The outputs that a score needs, each with the words for what needs it."""
        wanted = {objective.name: "is an objective" for objective in self.objectives}
        for rule in self.rules:
            for name in (name for name in rule.names if name not in self.space.names):
                wanted.setdefault(name, f"the constraint {rule.text!r} names")
        return wanted

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        if self.vectorized and not self.has_precheck:
            return self.scores_of(x, self._called(x)[0])
        return self.scores_of(x, self._trials(x))

    def assess_row(self, x: Array, **more_details: Any) -> Assessment:
        trials = self._trials(x[None])
        values, amounts = self.scores_of(x[None], trials)
        found = zip(self.constraints, amounts[0].tolist(), strict=True)
        broken = {name: amount for name, amount in found if not amount <= 0}
        if not broken and not np.isfinite(values).all():
            broken = {"score": np.inf}
        scores = {o.name: float(v) for o, v in zip(self.objectives, values[0], strict=True)}
        details = named_cells(self.space, x) | self.other_outputs(trials[0].outputs)
        return Assessment(scores, broken, details | more_details)

    def _trials(self, x: Array) -> list[Trial]:
        worth = self.worth(x)
        found = self._called(x[worth]) if worth.any() else []
        if found and self.vectorized:
            found = found[0].split(int(worth.sum()), self.objective_names)
        return [found.pop(0) if scored else UNSCORED for scored in worth]

    def _called(self, x: Array) -> list[Trial]:
        """Outside a run there is nobody to count failures, so the first is raised."""
        if self.call is None:
            raise InputError(NO_FUNCTION)
        if self.vectorized:
            trials = [self.call(self.argument(x))]
        else:
            trials = list(
                (self.executor.map if self.executor else map)(self.call, self.arguments(x))
            )
        for remark in {trial.remark for trial in trials} - {""}:
            warn(remark)
        for failure in (trial.failure for trial in trials):
            if failure and failure.cause is Cause.EXCEPTION:
                raise failure.error or ScoringError(failure.message)
            if failure and failure.cause is not Cause.NOT_FINITE:
                raise InputError(failure.message)
        return trials

    @property
    def objective_names(self) -> tuple[str, ...]:
        return tuple(objective.name for objective in self.objectives)

    def scores_of(self, x: Array, trials: Sequence[Trial] | Trial) -> tuple[Array, Array]:
        """Objective values and constraint amounts, from a trial for each row or one for all."""
        if isinstance(trials, Trial):
            outputs = {name: trials.outputs[name] for name in self.wanted}
            own = self._in_order(trials.amounts or {}) if self.constrained else []
        else:
            outputs = {
                name: np.array([np.nan if t.failure else t.outputs[name] for t in trials], float)
                for name in self.wanted
            }
            own = self._own_amounts(trials) if self.constrained else []
        values = np.column_stack([outputs[objective.name] for objective in self.objectives])
        amounts = [*self._rule_amounts(x, outputs), *own]
        if not amounts:
            return values, np.empty((len(x), 0))
        return values, np.where(np.isnan(values[:, :1]), 0.0, np.column_stack(amounts))

    def _rule_amounts(self, x: Array, outputs: Mapping[str, Array]) -> list[Array]:
        if not self.rules:
            return []
        named = {name for rule in self.rules for name in rule.names}
        given = {**(self.space.by_name(x) if named - outputs.keys() else {}), **outputs}
        columns = {name: given[name].astype(np.float64).reshape(len(x), -1) for name in named}
        return [np.broadcast_to(rule.amount(columns), len(x)) for rule in self.rules]

    def _own_amounts(self, trials: Sequence[Trial]) -> list[Array]:
        rows = {n: self._in_order(t.amounts or {}) for n, t in enumerate(trials) if not t.failure}
        amounts = np.zeros((len(trials), len(self.constraints) - len(self.rules)))
        if rows:
            amounts[list(rows)] = list(rows.values())
        return list(amounts.T)

    def _in_order(self, amounts: Mapping[str, Any]) -> list[Any]:
        """A function of constraints shows their names only when it is first called."""
        if len(self.constraints) == len(self.rules):
            self.constraints += tuple(amounts)
        names = self.constraints[len(self.rules) :]
        if len(amounts) != len(names):
            raise InputError(
                f"the constraints gave {len(names)} values for one candidate "
                f"and {len(amounts)} for another"
            )
        if any(name not in amounts for name in names):
            raise InputError(
                f"the constraints gave {listing(names)} for one candidate "
                f"and {listing(amounts)} for another"
            )
        return [amounts[name] for name in names]

    def output_column(self, name: str) -> str:
        """An output makes way for a column of our own, unless the definition names it."""
        taken = name in ("id", *BOOKKEEPING) and name not in self.wanted
        return f"output_{name}" if taken else str(name)

    def other_outputs(self, outputs: Mapping[str, Any]) -> dict[str, Any]:
        """By column, those that are neither objectives nor echoes of the variables."""
        skipped = {*self.objective_names, *self.space.names}
        return {
            self.output_column(name): value
            for name, value in outputs.items()
            if name not in skipped and str(name).partition("[")[0] not in self.space.names
        }
