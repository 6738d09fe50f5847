"""Constrained domination around a survival rule, so that rules see feasible points only."""

from collections.abc import Callable

import numpy as np

from moopt.algorithms.loop import Generation
from moopt.core.arrays import Array, Rng
from moopt.core.population import Population, join

Rule = Callable[[Array, int, Rng], tuple[Array, Array]]
"""(minimised points, size, rng): the indices of at most `size` survivors, and their fitness."""


def elitist(
    rule: Rule, children: Population, parents: Generation, size: int, rng: Rng
) -> Generation:
    """Survivors of both. Children come first and so win ties, which helps across plateaus."""
    return survivors(rule, join(children, parents.members), size, rng)


def survivors(rule: Rule, pool: Population, size: int, rng: Rng) -> Generation:
    """The rule's choice of the feasible, then the least violating while feasible ones are few."""
    if not np.count_nonzero(pool.violation):
        kept, fitness = rule(pool.f, size, rng)
        return Generation(pool[kept], fitness)
    feasible = np.flatnonzero(pool.violation == 0)
    kept, fitness = rule(pool.f[feasible], size, rng) if len(feasible) else (feasible, np.empty(0))
    others = np.argsort(pool.violation, kind="stable")[len(feasible) : size]
    behind = infeasible_fitness(pool.violation[others], fitness)
    return Generation(pool[np.append(feasible[kept], others)], np.append(fitness, behind))


def infeasible_fitness(violation: Array, feasible_fitness: Array) -> Array:
    """Fitness in order of violation, behind that of every feasible point."""
    worst = feasible_fitness.max() if len(feasible_fitness) else 0.0
    step = (np.ptp(feasible_fitness) if len(feasible_fitness) else 0.0) or 1.0
    places = np.searchsorted(np.sort(violation), violation)
    return worst + step * (1 + places) / max(len(violation), 1)
