"""Any problem as a model, for the runs that need workers, known scores or a log."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.problem import Problem
from moopt.models.model import Model
from moopt.models.trials import Cause, Failure, Trial


class AdaptedProblem(Model):
    has_outputs = False

    def __init__(self, problem: Problem) -> None:
        self.space, self.objectives = problem.space, problem.objectives
        self.constraints, self.constrained = problem.constraints, bool(problem.constraints)
        self.origin, self.cache_size = problem.origin, problem.cache_size
        self.vectorized = not getattr(problem, "one_by_one", False)
        self.call = _ProblemCall(problem, self.vectorized)

    def arguments(self, x: Array) -> Sequence[Any]:
        return list(x[:, None])

    def argument(self, x: Array) -> Any:
        return x


@dataclass(frozen=True)
class _ProblemCall:
    problem: Problem
    vectorized: bool

    def __call__(self, x: Array) -> Trial:
        began, names = time.perf_counter(), tuple(o.name for o in self.problem.objectives)
        try:
            values, amounts = (np.array(a, np.float64).T for a in self.problem.scores(x))
        except InputError as error:
            return Trial({}, failure=Failure(Cause.MISTAKE, str(error)))
        except (Exception, SystemExit) as error:
            return Trial({}, time.perf_counter() - began, failure=Failure.of(error))
        trial = Trial(
            dict(zip(names, values, strict=True)),
            time.perf_counter() - began,
            dict(zip(self.problem.constraints, amounts, strict=True)),
        )
        return trial if self.vectorized else trial.split(1, names)[0]
