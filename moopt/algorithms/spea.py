"""SPEA (Zitzler and Thiele, 1999)."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.algorithms.survival import infeasible_fitness
from moopt.core.arrays import Array
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.pareto.dominance import front_mask
from moopt.pareto.points import unit_scaled


@dataclass(frozen=True)
class SPEA(Evolutionary):
    """An external non-dominated set, pruned by clustering, whose strengths rank the population."""

    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)
    archive: int = option(100, "The size of the external set.", low=1, high=MOST_PAIRWISE)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        pool = join(children, parents.members[: int(parents.memory.get("external", 0))])
        external = pool.feasible()
        if len(external):
            external = external[front_mask(external.f)]
            external = external[cluster_centres(external.f, self.archive)]
        else:
            external = pool[pool.violation.argsort(kind="stable")[: self.archive]]
        members = join(external, children.without(external))
        feasible = members.violation == 0
        fitness = np.empty(len(members))
        if feasible.any():
            fitness[feasible] = strength_fitness(external.f, members.f[feasible][len(external) :])
        fitness[~feasible] = infeasible_fitness(members.violation[~feasible], fitness[feasible])
        return Generation(members, fitness, {"external": np.array(len(external))})


def strength_fitness(external: Array, population: Array) -> Array:
    """The fitness of the external points, then of the population's."""
    covers = np.ones((len(external), len(population)), dtype=bool)
    for own, other in zip(external.T, population.T, strict=True):
        covers &= own[:, None] <= other
    strength = covers.sum(axis=1) / (len(population) + 1)
    return np.concatenate([strength, 1 + strength @ covers])


def cluster_centres(f: Array, count: int) -> Array:
    """One point from each of `count` average-linkage clusters: the one nearest its centroid."""
    if len(f) <= count:
        return np.arange(len(f))
    scaled = unit_scaled(f)
    clusters = {point: [point] for point in range(len(f))}
    merges = hierarchy.linkage(scaled, "average")[: len(f) - count, :2].astype(int)
    for label, (a, b) in enumerate(merges.tolist(), start=len(f)):
        clusters[label] = clusters.pop(a) + clusters.pop(b)

    def centre(points: list[int]) -> int:
        if len(points) <= 2:
            return min(points)
        return points[np.linalg.norm(scaled[points] - scaled[points].mean(0), axis=1).argmin()]

    return np.sort([centre(points) for points in clusters.values()])
