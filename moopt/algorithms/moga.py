"""MOGA (Fonseca and Fleming, 1993)."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE, dominance_table, squared_distances
from moopt.core.arrays import Array
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.operators.selection import Selection, mean_ranks, proportional


@dataclass(frozen=True)
class MOGA(Evolutionary):
    """Rank by the number of dominators, with fitness sharing and no elitism."""

    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)
    niche: float | None = option(
        None, "The sharing radius in scaled objectives; default from the population.", above=0
    )

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        # Parents stay only where there are too few distinct children to replace them.
        members = join(children, parents.members[parents.fitness.argsort(kind="stable")])
        members = members[: max(self.population, len(children))]
        objectives = members.f.shape[1]
        niche = self.niche or objectives / self.population ** (1 / max(objectives - 1, 1))
        return Generation(members, -shared_fitness(members.f, members.violation, niche))

    def own_selection(self) -> Selection:
        return lambda fitness, count, rng: proportional(-fitness, count, rng)


def shared_fitness(f: Array, violation: Array, niche: float) -> Array:
    """Higher is better. Sharing moves fitness between points of one rank, never between ranks."""
    feasible = violation == 0
    dominators = np.searchsorted(np.sort(violation), violation)
    dominators[feasible] = dominance_table(f[feasible]).sum(axis=0)
    raw = len(f) - mean_ranks(dominators)
    closeness = np.maximum(1.0 - np.sqrt(squared_distances(f)) / niche, 0.0)
    shared = raw / (1.0 + (closeness * (dominators[:, None] == dominators)).sum(axis=1))
    return (
        shared
        * np.bincount(dominators, raw)[dominators]
        / np.bincount(dominators, shared)[dominators]
    )
