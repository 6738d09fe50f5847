"""The search that a problem brings with it."""

from dataclasses import dataclass

from moopt.algorithms.base import Algorithm
from moopt.core.arrays import Rng
from moopt.core.evaluator import Evaluator
from moopt.core.problem import Problem


@dataclass(frozen=True)
class Auto(Algorithm):
    """The strongest search that we have for the problem."""

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> None:
        problem.search(evaluator, rng)

    def default_evaluations(self, problem: Problem) -> int:
        return problem.search_evaluations or problem.default_evaluations
