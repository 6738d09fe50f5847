"""MOEA/D (Zhang and Li, 2007), a generation at a time."""

import functools
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.lineage import noted, origins
from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE, squared_distances
from moopt.core.arrays import Array
from moopt.core.kernels import kernel
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.pareto.directions import reference_directions
from moopt.pareto.dominance import front_mask


@dataclass(frozen=True)
class MOEAD(Evolutionary):
    """One Chebyshev subproblem for each member, solved together with its neighbours."""

    population: int = option(100, "The number of subproblems.", low=2, high=MOST_PAIRWISE)
    neighbours: int = option(20, "The subproblems in a neighbourhood.", low=2)
    local_mating: float = option(0.9, "The chance that mates are neighbours.", low=0, high=1)

    def breed(self, run: Run, generation: Generation) -> Array:
        rng, size, holders = run.rng, self.population, generation.memory["holders"]
        near = _neighbourhoods(generation.members.f.shape[1], size, self.neighbours)
        tasks = np.arange(size)
        mates = near[tasks, rng.integers(near.shape[1], size=(2, size))]
        mates = np.where(
            rng.random(size) < self.local_mating, mates, rng.integers(size, size=(2, size))
        )
        tasks = rng.permutation(tasks)  # the first pairs are the ones that are crossed
        parents = holders[mates[:, tasks].ravel()]
        x = run.variation.offspring(generation.members.x, parents, rng, run.evaluator.progress)
        return noted(generation, x[:size], origin=tasks)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        size, memory = self.population, parents.memory
        pool = join(parents.members, children)
        objectives, newcomers = pool.f.shape[1], len(parents.members) + np.arange(len(children))
        feasible = pool.feasible().f
        ideal = np.minimum(feasible.min(axis=0, initial=np.inf), memory.get("ideal", np.inf))
        scaled = np.zeros(pool.f.shape)
        if len(feasible):
            spans = feasible[front_mask(feasible)].max(axis=0) - ideal
            spans = np.where(spans > 0, spans, feasible.max(axis=0) - ideal)
            scaled = (pool.f - ideal) / np.where(spans > 0, spans, 1.0)
        holders = memory.get("holders", np.arange(size) % len(pool)).copy()
        if len(origin := origins(children, parents)):
            rivals = _neighbourhoods(objectives, size, self.neighbours)[origin]
        else:  # samples go wherever they are best
            rivals = np.tile(np.arange(size), (len(children), 1))
        weights = 1 / (reference_directions(objectives, size) + 1e-3)
        _replace(holders, newcomers, rivals, scaled, pool.violation, weights)
        kept, holders = np.unique(holders, return_inverse=True)
        return Generation(pool[kept], np.zeros(len(kept)), {"holders": holders, "ideal": ideal})


@functools.lru_cache(maxsize=8)
def _neighbourhoods(objectives: int, size: int, neighbours: int) -> Array:
    distances = squared_distances(reference_directions(objectives, size))
    np.fill_diagonal(distances, -1.0)
    return np.ascontiguousarray(distances.argsort(axis=1, kind="stable")[:, :neighbours])


@kernel(allocates=False)
def _replace(
    holders: Array, newcomers: Array, rivals: Array, f: Array, violation: Array, weights: Array
) -> None:
    for at, child in enumerate(newcomers):
        for task in rivals[at]:
            holder = holders[task]
            lead = violation[holder] - violation[child]
            if lead == 0:
                lead = _chebyshev(f[holder], weights[task]) - _chebyshev(f[child], weights[task])
            if lead >= 0:
                holders[task] = child


@kernel(allocates=False, inline=True)
def _chebyshev(point: Array, weights: Array) -> float:
    """A little of the plain sum keeps weakly dominated points out."""
    worst = total = 0.0
    for objective in range(len(point)):
        worst = max(worst, point[objective] * weights[objective])
        total += point[objective]
    return worst + 0.01 * total
