"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), plain and with local search."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import MOST_POPULATION, Evolutionary, Generation, Run
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel
from moopt.core.options import option
from moopt.core.population import Population, novel_rows
from moopt.pareto.dominance import front_ranks
from moopt.pareto.sorting import ranks_in_two_objectives, stable_orders


@dataclass(frozen=True)
class NSGA2(Evolutionary):
    """Non-dominated sorting, then crowding distance."""

    offspring: int | None = option(
        None, "Children in each generation; default the population.", low=1, high=MOST_POPULATION
    )

    def children_per_generation(self) -> int:
        return self.offspring or self.population

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        return elitist(rank_and_crowding, children, parents, self.population, run.rng)


@dataclass(frozen=True)
class LocalSearchNSGA2(NSGA2):
    """NSGA-II that also tries neighbours of its first front in every generation."""

    neighbours: int = option(
        100, "Neighbours tried in each generation.", low=1, high=MOST_POPULATION
    )

    def breed(self, run: Run, generation: Generation) -> Array:
        members = generation.members
        leaders = np.flatnonzero(generation.fitness < generation.fitness.min() // 1 + 1)
        moved = run.variation.move(members.x[run.rng.choice(leaders, self.neighbours)], run.rng)
        children = np.concatenate([super().breed(run, generation), moved])
        return children[novel_rows(children, members.x)]


def rank_and_crowding(f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
    """Fitness is the rank plus a fraction that falls as the crowding distance grows."""
    ranks, distances = ranks_and_distances(f)
    fitness = ranks + 1.0 / (2.0 + distances)
    kept = stable_orders(fitness[None])[0, :size]
    return kept, fitness.take(kept)


def ranks_and_distances(f: Array) -> tuple[Array, Array]:
    """Each point's front, and its crowding distance there. An objective with no range adds 0."""
    columns = np.ascontiguousarray(f.T)
    orders = stable_orders(columns)
    two = len(columns) == 2
    ranks = ranks_in_two_objectives(columns, orders[0]) if two else front_ranks(columns.T, orders)
    return ranks, _crowding(columns, orders, ranks)


@plain_at_first()
@kernel
def _crowding(columns: Array, orders: Array, ranks: Array) -> Array:
    count = len(ranks)
    distance = np.zeros(count)
    first, last = np.empty(count, np.int64), np.empty(count, np.int64)
    before, after = np.empty(count, np.int64), np.empty(count, np.int64)
    for objective in range(len(columns)):
        values = columns[objective]
        for rank in range(count):
            last[rank] = -1
        # One pass in sorted order links each point to its neighbours of the same rank.
        for point in orders[objective]:
            rank = ranks[point]
            before[point], after[point] = last[rank], -1
            if last[rank] < 0:
                first[rank] = point
            else:
                after[last[rank]] = point
            last[rank] = point
        for point in range(count):
            span = values[last[ranks[point]]] - values[first[ranks[point]]]
            at_an_end = before[point] < 0 or after[point] < 0
            if at_an_end and (span > 0 or before[point] == after[point]):
                distance[point] = np.inf
            elif span > 0:
                distance[point] += (values[after[point]] - values[before[point]]) / span
    return distance
