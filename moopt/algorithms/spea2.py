"""SPEA2 (Zitzler, Laumanns and Thiele, 2001)."""

import math
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE, dominance_table, squared_distances
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel
from moopt.core.options import option
from moopt.core.population import Population


@dataclass(frozen=True)
class SPEA2(Evolutionary):
    """Strength of the dominators, with nearest-neighbour density and truncation."""

    population: int = option(100, "Children in each generation.", low=2, high=MOST_PAIRWISE)
    archive: int | None = option(
        None, "The size of the archive; default the population's.", low=2, high=MOST_PAIRWISE
    )

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        size = self.archive or self.population
        return elitist(strength_and_density, children, parents, size, run.rng)


def strength_and_density(f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
    raw = _raw_fitness(dominance_table(f))
    distances = squared_distances(f)
    # Density is below 1, so it only orders points of equal raw fitness: no others need it.
    kept = np.flatnonzero(raw <= np.sort(raw)[:size][-1])
    if len(kept) > size and raw[kept].max() == 0:
        kept = _truncate(distances, kept, size)
    neighbours = distances[kept]
    k = max(min(math.isqrt(len(f)), len(f) - 1), 1)
    neighbours.partition(k - 1, axis=1)
    fitness = raw[kept] + 1.0 / (np.sqrt(neighbours[:, k - 1]) + 2.0)
    best = fitness.argsort(kind="stable")[:size]
    return kept[best], fitness[best]


@kernel
def _raw_fitness(dominates: Array) -> Array:
    """For each point, the sum over its dominators of how many points they dominate."""
    count = len(dominates)
    raw = np.zeros(count, np.int64)
    for i in range(count):
        row = dominates[i]
        strength = 0
        for j in range(count):
            strength += row[j]
        if strength:
            for j in range(count):
                raw[j] += strength * row[j]
    return raw


@kernel
def _truncate(distances: Array, members: Array, size: int) -> Array:
    """Drop, one at a time, the point whose sorted distances to the others are least."""
    count = len(members)
    table = np.empty((count, count))
    for i in range(count):
        for j in range(count):
            table[i, j] = distances[members[i], members[j]]
    # Non-negative floats order as their bits do, and the search for an integer minimum vectorises.
    bits = table.view(np.int64)
    gone = np.iinfo(np.int64).max
    nearest = np.empty(count, np.int64)
    for i in range(count):
        nearest[i] = _next_above(bits[i], -1)[0]
    for _ in range(count - size):
        closest = _next_above(nearest, -1)[0]
        victim = -1
        for i in range(count - 1, -1, -1):
            if nearest[i] == closest and (victim < 0 or _more_crowded(bits[i], bits[victim])):
                victim = i
        nearest[victim] = gone
        for i in range(count):
            distance, bits[i, victim] = bits[victim, i], gone
            if nearest[i] == distance and distance != gone:
                nearest[i] = _next_above(bits[i], -1)[0]
    kept = np.empty(size, np.int64)
    at = 0
    for i in range(count):
        if nearest[i] != gone:
            kept[at] = members[i]
            at += 1
    return kept


@kernel(allocates=False)
def _more_crowded(a: Array, b: Array) -> bool:
    """Compare two rows as if each were sorted."""
    level = -1
    while level != np.iinfo(np.int64).max:
        (level_a, ties_a), (level_b, ties_b) = _next_above(a, level), _next_above(b, level)
        if level_a != level_b:
            return level_a < level_b
        if ties_a != ties_b:
            return ties_a > ties_b
        level = level_a
    return False


@kernel(allocates=False)
def _next_above(values: Array, level: int) -> tuple[int, int]:
    """The least value above `level`, and how often it occurs."""
    most = least = np.iinfo(np.int64).max
    for i in range(len(values)):
        least = min(least, values[i] if values[i] > level else most)
    ties = 0
    for i in range(len(values)):
        ties += values[i] == least
    return least, ties
