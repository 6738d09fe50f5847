"""Random search, the baseline that any algorithm should beat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from moopt.algorithms.base import Algorithm
from moopt.algorithms.loop import population_option
from moopt.core.arrays import Rng
from moopt.core.evaluator import Evaluator
from moopt.core.options import option
from moopt.core.population import Population
from moopt.core.problem import Problem
from moopt.operators.options import OperatorOptions
from moopt.operators.variation import Variation


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """Independent samples, drawn as the other algorithms draw their first population."""

    resumes_exactly = True

    population: int = population_option(100, "Samples in each batch.")
    operators: Literal["problem", "generic"] = option(
        "problem", "problem: its own way to build candidates. generic: uniform in the space."
    )

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> None:
        variation = Variation(problem, OperatorOptions(operators=self.operators))
        for _ in samples(evaluator, variation, rng, self.population):
            if not evaluator.done:
                evaluator.offer_state(dict)


def samples(
    evaluator: Evaluator, variation: Variation, rng: Rng, most: int = RandomSearch.population
) -> Iterator[Population]:
    """Scored batches until the run is done. They start small, since building one can be slow."""
    while not evaluator.done:
        count = min(most, evaluator.remaining, evaluator.evaluations + 4)
        yield evaluator.evaluate(variation.sample(count, rng))
