"""Search guided by surrogate models, whatever the budget."""

import math
from dataclasses import dataclass

from moopt.algorithms.adaptive import Adaptive
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Problem

_DEFAULT_EVALUATIONS = 1000


@dataclass(frozen=True)
class Surrogate(Adaptive):
    """Cheap models of the objectives and constraints choose each batch: for slow scores."""

    revision = 1
    guided_evaluations = math.inf

    def guided(self, problem: Problem, budget: Budget) -> bool:
        return True

    def worth_guiding(self, evaluator: Evaluator) -> bool:
        return True

    def default_evaluations(self, problem: Problem) -> int:
        return min(problem.default_evaluations, _DEFAULT_EVALUATIONS)
