"""Genetic algorithms on a weighted sum of the objectives."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.survival import survivors
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, listing
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.core.problem import Problem


@dataclass(frozen=True)
class Weighted(Evolutionary):
    """Fitness is a weighted sum in the objectives' own units, with maximised ones subtracted."""

    weights: tuple[float, ...] | None = option(
        None, "One weight for each objective, such as 1,0; default all 1.", low=0
    )

    def check(self, problem: Problem) -> None:
        super().check(problem)
        names = [objective.name for objective in problem.objectives]
        if self.weights is not None and (len(self.weights) != len(names) or not any(self.weights)):
            raise InputError(
                f"option weights: found {listing(self.weights)}; expected one weight for each "
                f"of {listing(names)}, not all 0"
            )

    def weight_vector(self, objectives: int) -> Array:
        return np.array(self.weights or [1.0] * objectives)

    def direction(self, f: Array, around: Population, rng: Rng) -> Array:
        return self.weight_vector(len(f))

    def ranked(self, pool: Population, size: int, rng: Rng) -> Generation:
        """The best `size` of the pool, best first."""

        def by_weighted_sum(f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
            sums = f @ self.weight_vector(f.shape[1])
            kept = sums.argsort(kind="stable")[:size]
            return kept, sums[kept]

        return survivors(by_weighted_sum, pool, size, rng)


@dataclass(frozen=True)
class GA(Weighted):
    """A generational genetic algorithm with elitism, on a weighted sum."""

    elite: int | None = option(
        2, "The best that stay; at most all but one of the population.", low=0
    )

    def children_per_generation(self) -> int:
        elite = 2 * self.population // 3 if self.elite is None else self.elite
        return max(self.population - elite, 1)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        staying = parents.members[: max(self.population - len(children), 0)]
        return self.ranked(join(children, staying), self.population, run.rng)
