"""DEAP's selection and survival, under our evaluator, operators and seed."""

import contextlib
import random
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from deap import tools

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.bridges.to_deap import Fitness, Individual
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.core.population import Population, join
from moopt.core.problem import Problem
from moopt.operators.variation import distinct

_MOST_DEFAULT_EVALUATIONS = 10_000


@dataclass(frozen=True)
class Deap(Evolutionary):
    """An individual holds only its row's number. Fitness is the negated crowding distance."""

    @abstractmethod
    def survivors(self, pool: list[Individual]) -> list[Individual]: ...

    def default_evaluations(self, problem: Problem) -> int:
        return min(problem.default_evaluations, _MOST_DEFAULT_EVALUATIONS)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        pool = join(parents.members, children)
        with _seeded(run.rng):
            kept = self.survivors(individuals(pool))
        crowding = np.array([one.fitness.crowding_dist for one in kept])
        return Generation(pool[[one[0] for one in kept]], -crowding)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.selection is not None or self.tournament_size != 2:
            raise InputError("the deap algorithms use DEAP's own selection, which has no options")

    def breed(self, run: Run, generation: Generation) -> Array:
        members = individuals(generation.members)
        for one, fitness in zip(members, generation.fitness, strict=True):
            one.fitness.crowding_dist = -fitness
        entrants = members * 4 if len(members) % 4 else members  # DEAP deals four at a time
        x, progress = generation.members.x, run.evaluator.progress

        def make(count: int) -> Array:
            parents: list[Individual] = []
            with _seeded(run.rng):
                while len(parents) < count:
                    parents += tools.selTournamentDCD(entrants, len(entrants))
            rows = np.array([one[0] for one in parents[:count]])
            return run.variation.offspring(x, rows, run.rng, progress)

        return distinct(make, self.population, x, run.rng)


@dataclass(frozen=True)
class DeapNSGA2(Deap):
    """DEAP's NSGA-II."""

    def survivors(self, pool: list[Individual]) -> list[Individual]:
        return tools.selNSGA2(pool, self.population)


@dataclass(frozen=True)
class DeapSPEA2(Deap):
    """DEAP's SPEA2, with parents by a tournament on dominance."""

    def survivors(self, pool: list[Individual]) -> list[Individual]:
        return tools.selSPEA2(pool, self.population) if len(pool) > self.population else pool


def individuals(population: Population) -> list[Individual]:
    weights = (-1.0,) * population.f.shape[1]
    made = [Individual([row], Fitness(weights)) for row in range(len(population))]
    for one, f, violation in zip(made, population.f.tolist(), population.violation, strict=True):
        one.fitness.values = f
        one.fitness.violation = float(violation)
    return made


@contextlib.contextmanager
def _seeded(rng: Rng) -> Iterator[None]:
    """DEAP draws from the global `random`, whose state belongs to the caller."""
    state = random.getstate()
    random.seed(int(rng.integers(2**63)))
    try:
        yield
    finally:
        random.setstate(state)
