"""Scatter search with iterated local search, after Paraskevopoulos, Bektaş, Crainic and Potts."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.ga import Weighted
from moopt.algorithms.loop import Generation, Run, first_population
from moopt.core.options import option, with_default
from moopt.core.population import Population, join
from moopt.operators.local_search import descend
from moopt.operators.options import NameOrFunction

_CANDIDATES_PER_MEMBER = 4
_MOVES_PER_STEP = 6


@dataclass(frozen=True)
class ScatterSearch(Weighted):
    """A small, diverse reference set, recombined gene by gene and improved by local search."""

    population: int = with_default(Weighted, "population", 10)
    crossover: NameOrFunction = with_default(Weighted, "crossover", "uniform")
    crossover_rate: float | None = with_default(Weighted, "crossover_rate", 1.0)
    improvement: int = option(300, "Evaluations of local search for each child.", low=0)

    def first_population(self, run: Run) -> Population:
        return first_population(run, _CANDIDATES_PER_MEMBER * self.population)

    def children_per_generation(self) -> int:
        return 2

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        weights = self.weight_vector(children.f.shape[1])
        if len(parents.members):
            improved = [
                descend(
                    run.evaluator, run.variation, children[[row]], weights, self.improvement,
                    run.rng, _MOVES_PER_STEP,
                )
                for row in range(len(children))
            ]  # fmt: skip
            children = join(*improved).without(parents.members)
        pool = join(children, parents.members)
        ranked = self.ranked(pool, len(pool), run.rng)
        kept = np.sort(reference_set(ranked.members, self.population))
        return Generation(ranked.members[kept], ranked.fitness[kept])


def reference_set(ranked: Population, size: int) -> list[int]:
    """The better half by rank, then each time the one that differs in the most genes from those."""
    x = ranked.x
    kept = list(range(min((size + 1) // 2, len(x))))
    distance = np.min([(x != x[row]).sum(axis=1) for row in kept], axis=0)
    while len(kept) < size and distance.any():
        # Variety counts among the feasible first.
        kept.append(int(np.lexsort((-distance, ranked.violation > 0, distance == 0))[0]))
        distance = np.minimum(distance, (x != x[kept[-1]]).sum(axis=1))
    return kept
