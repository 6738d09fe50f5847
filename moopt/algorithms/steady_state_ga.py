"""The steady-state GA for uncapacitated network design (Kratica, Tošić, Filipović and Ljubić)."""

from dataclasses import dataclass

from moopt.algorithms.ga import GA
from moopt.algorithms.loop import Run, first_population
from moopt.core.arrays import Array
from moopt.core.options import option, with_default
from moopt.core.population import Population
from moopt.core.variables import Binary
from moopt.operators.options import NameOrFunction


@dataclass(frozen=True)
class SteadyStateGA(GA):
    """A GA on a weighted sum that replaces only the worst third in each generation."""

    cache_size = 5000

    population: int = with_default(GA, "population", 150)
    elite: int | None = option(None, "The best that stay; default two thirds.", low=0)
    tournament_size: float = with_default(GA, "tournament_size", 5.6)
    crossover: NameOrFunction = with_default(GA, "crossover", "uniform")
    crossover_rate: float | None = with_default(GA, "crossover_rate", 0.85)
    bias: float = with_default(GA, "bias", 0.3)
    ones: float = option(0.75, "The chance that a binary variable starts at 1.", low=0, high=1)

    def first_population(self, run: Run) -> Population:
        bits = run.variation.space.columns_of(Binary)

        def sample(count: int) -> Array:
            x = run.variation.sample(count, run.rng)
            x[:, bits] = run.rng.random((count, len(bits))) < self.ones
            return run.variation.repair(x)

        return first_population(run, self.population, sample)
