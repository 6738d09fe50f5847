"""The search that a problem brings with it."""

from dataclasses import dataclass

from moopt.algorithms.base import Algorithm
from moopt.algorithms.loop import Run
from moopt.algorithms.random_search import samples
from moopt.algorithms.smsemoa import SMSEMOA
from moopt.core.arrays import Rng
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join
from moopt.core.problem import Problem

_FEW_MEMBERS = 20


@dataclass(frozen=True)
class Auto(Algorithm):
    """The strongest search that we have for the problem."""

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> None:
        if _too_short(problem, evaluator.budget):
            _ShortRun(population=_FEW_MEMBERS, draws=problem.short_run_samples).run(
                problem, evaluator, rng
            )
        else:
            problem.search(evaluator, rng)

    def choice(self, problem: Problem, budget: Budget) -> str:
        """What a run does, for its record."""
        if _too_short(problem, budget):
            return "evolution by hypervolume, as the problem's own search needs more evaluations"
        return "the problem's own search"

    def default_evaluations(self, problem: Problem) -> int:
        return problem.search_evaluations or problem.default_evaluations


def _too_short(problem: Problem, budget: Budget) -> bool:
    return 0 < (budget.evaluations or 0) < problem.short_run_below


@dataclass(frozen=True)
class _ShortRun(SMSEMOA):
    """Begins as `random` does, and breeds from the best of that."""

    draws: int = 0

    def first_population(self, run: Run) -> Population:
        evaluator, drawn = run.evaluator, run.evaluator.start
        for batch in samples(evaluator, run.variation, run.rng):
            if len(drawn := join(drawn, batch)) >= self.draws:
                break
        return drawn.without(evaluator.nothing)
