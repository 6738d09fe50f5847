"""NSGA-III (Deb and Jain, 2014)."""

import contextlib
import functools
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.kernels import kernel
from moopt.core.options import option
from moopt.core.population import Population
from moopt.core.tally import State
from moopt.pareto.directions import reference_directions
from moopt.pareto.dominance import front_ranks


@dataclass(frozen=True)
class NSGA3(Evolutionary):
    """Non-dominated sorting, then niches around reference directions: for many objectives."""

    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        memory = dict(parents.memory)
        rule = functools.partial(rank_and_niches, memory=memory)
        chosen = elitist(rule, children, parents, self.population, run.rng)
        return Generation(chosen.members, chosen.fitness, memory)


def rank_and_niches(f: Array, size: int, rng: Rng, memory: State) -> tuple[Array, Array]:
    """All survivors are equally fit. `memory` carries the ideal point and the extreme ones."""
    ranks = front_ranks(f)
    scaled = _normalised(f, ranks, memory)
    if len(f) <= size:
        return np.arange(len(f)), np.zeros(len(f))
    directions = reference_directions(f.shape[1], size)
    along = scaled @ (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    niches = along.argmax(axis=1)
    distances = (scaled**2).sum(axis=1) - along[np.arange(len(f)), niches] ** 2
    last = np.partition(ranks, size - 1)[size - 1]
    split = rng.permutation(np.flatnonzero(ranks == last))
    whole = np.flatnonzero(ranks < last)
    turns = _turns(niches[split], distances[split], np.bincount(niches[whole], minlength=size))
    kept = np.append(whole, split[np.argsort(turns + rng.random(size)[niches[split]])])[:size]
    return kept, np.zeros(size)


@kernel
def _turns(niches: Array, distances: Array, counts: Array) -> Array:
    """How many its niche holds when each point enters. An empty niche takes its nearest first."""
    nearest = np.full(len(counts), -1)
    for point, niche in enumerate(niches):
        if not counts[niche] and (
            nearest[niche] < 0 or distances[point] < distances[nearest[niche]]
        ):
            nearest[niche] = point
    turns = np.zeros(len(niches))
    for point, niche in enumerate(niches):
        if point != nearest[niche]:
            turns[point] = counts[niche] + (nearest[niche] >= 0)
            counts[niche] += 1
    return turns


def _normalised(f: Array, ranks: Array, memory: State) -> Array:
    """Scaled so that the plane through the extreme points cuts each axis at 1."""
    pool = np.concatenate([memory.get("extremes", f[:0]), f[ranks == 0]])
    ideal = memory["ideal"] = np.minimum(pool.min(axis=0), memory.get("ideal", np.inf))
    shifted = f - ideal
    spans, widest = shifted[ranks == 0].max(axis=0), shifted.max(axis=0)
    spans = np.where(spans > 1e-9 * widest, spans, np.where(widest > 0, widest, 1.0))
    # Values next to the ideal count as 0, so that the extreme is the nearest of those on an axis.
    near = (pool - ideal) / memory.get("spans", spans)
    near[near < 1e-3] = 0.0
    off_axis = near.sum(axis=1, keepdims=True) - near
    extremes = memory["extremes"] = pool[(near + 1e6 * off_axis).argmin(axis=0)]
    with contextlib.suppress(np.linalg.LinAlgError):
        plane = np.linalg.solve((extremes - ideal) / spans, np.ones(len(ideal)))
        if (plane > 1e-6).all():
            spans = np.minimum(spans / plane, np.maximum(widest, spans))
    memory["spans"] = spans
    return shifted / spans
