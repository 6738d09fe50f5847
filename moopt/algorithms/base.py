"""What an algorithm is: a frozen set of options with a `run` method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from moopt.core.arrays import Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population
from moopt.core.problem import Problem


@dataclass(frozen=True)
class Algorithm(ABC):
    """The first line of a subclass's docstring is its summary in `moopt list`."""

    revision: ClassVar[int] = 1
    """Raised when a seed gives another front, so that stored runs are not taken for new ones."""
    cache_size: ClassVar[int] = 0
    """The least cache that the algorithm's definition calls for."""
    resumes_exactly: ClassVar[bool] = False
    """It offers its state to the evaluator, and goes on from a saved one."""

    @abstractmethod
    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> Population | None:
        """Search until `evaluator.done`, and give the last population if there is one."""

    def check(self, problem: Problem) -> None:
        """Refuse, before the run, a problem that these options do not fit."""
        return

    def default_evaluations(self, problem: Problem) -> int:
        return problem.default_evaluations
