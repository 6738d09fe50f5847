"""One of our problems, with its operators, as a toolbox for DEAP's own loops."""

import copy
import random
from collections.abc import Iterable
from typing import Any

import numpy as np
from deap import base, tools

from moopt.core.arrays import Rng
from moopt.core.objectives import signs
from moopt.core.problem import Problem, prepared
from moopt.operators.variation import Variation


class Score(tuple[float, ...]):
    """Objective values that take their constraint violation along into a `Fitness`."""

    violation = 0.0


class Fitness(base.Fitness):
    """Constrained domination. DEAP's `ConstrainedFitness` cannot be hashed, so NSGA-II fails."""

    def __init__(self, weights: tuple[float, ...]) -> None:
        self.weights, self.violation, self.crowding_dist = weights, 0.0, 0.0
        super().__init__()

    def _set_values(self, values: tuple[float, ...]) -> None:
        self.violation = getattr(values, "violation", 0.0)
        self.setValues(values)

    values = property(base.Fitness.getValues, _set_values, base.Fitness.delValues)

    def dominates(self, other: "Fitness", obj: slice = slice(None)) -> bool:
        if self.violation or other.violation:
            return self.violation < other.violation
        return super().dominates(other, obj)

    def _key(self) -> tuple[float, tuple[float, ...]]:
        return -self.violation, self.wvalues

    def __hash__(self) -> int:
        return hash(self._key())

    def __eq__(self, other: Any) -> bool:
        return self._key() == other._key()

    def __lt__(self, other: "Fitness") -> bool:
        return self._key() < other._key()

    def __le__(self, other: "Fitness") -> bool:
        return self._key() <= other._key()

    def __deepcopy__(self, memo: Any) -> "Fitness":
        return copy.copy(self)


class Individual(list[Any]):
    def __init__(self, genes: Iterable[Any], fitness: Fitness) -> None:
        super().__init__(genes)
        self.fitness = fitness

    def __deepcopy__(self, memo: Any) -> "Individual":
        return Individual(self, copy.copy(self.fitness))


def to_deap(problem: Problem) -> base.Toolbox:
    """A toolbox with `individual`, `population`, `evaluate`, `mate`, `mutate` and `select`.

    Fitness values are natural ones, and `select` is NSGA-II's. Like DEAP's own operators, these
    follow `random.seed`.
    """
    variation, space = Variation(prepared(problem)), problem.space
    weights = tuple((-signs(problem.objectives)).tolist())

    def population(n: int) -> list[Individual]:
        return [Individual(x, Fitness(weights)) for x in variation.sample(n, _rng()).tolist()]

    def mate(a: Individual, b: Individual) -> tuple[Individual, Individual]:
        a[:], b[:] = variation.cross(space.nearest(a), space.nearest(b), _rng()).tolist()
        return a, b

    def mutate(individual: Individual) -> tuple[Individual]:
        individual[:] = variation.mutate(space.nearest(individual), _rng(), 0.5)[0].tolist()
        return (individual,)

    toolbox = base.Toolbox()
    toolbox.register("individual", lambda: population(1)[0])
    toolbox.register("select", tools.selNSGA2)
    toolbox.register("evaluate", _evaluate, problem)  # not a closure, so that a pool can take it
    for function in (population, mate, mutate):
        toolbox.register(function.__name__, function)
    return toolbox


def _evaluate(problem: Problem, individual: Individual) -> Score:
    (values,), amounts = problem.scores(problem.space.nearest(individual))
    violation = float(np.maximum(amounts, 0).sum())
    scorable = np.isfinite(values).all() and np.isfinite(violation)
    score = Score(values.tolist() if scorable else [0.0] * len(values))
    score.violation = violation if scorable else np.inf
    return score


def _rng() -> Rng:
    return np.random.default_rng(random.getrandbits(64))
