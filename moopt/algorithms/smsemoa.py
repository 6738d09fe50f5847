"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007), a generation at a time."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.options import option
from moopt.core.population import Population
from moopt.pareto.dominance import front_ranks
from moopt.pareto.points import unit_scaled
from moopt.pareto.volumes import contributions

REFERENCE = 1.2
"""In every objective, where 0 is the best of a front and 1 its worst."""
_RAYS_FOR_A_POINT = 16
_MOST_RAYS = 4096


@dataclass(frozen=True)
class SMSEMOA(Evolutionary):
    """Non-dominated sorting, then each point's contribution to the hypervolume."""

    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        return elitist(rank_and_volume, children, parents, self.population, run.rng)


def rank_and_volume(f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
    """Fitness is the rank. The front that does not fit whole loses its least contributors."""
    ranks = front_ranks(f)
    kept = np.ones(len(f), dtype=bool)
    if len(f) > size:
        last = np.partition(ranks, size - 1)[size - 1]
        kept, split = ranks < last, np.flatnonzero(ranks == last)
        scaled, room = unit_scaled(f[split]), size - int(kept.sum())
        ray_count = min(_RAYS_FOR_A_POINT * max(room, 32), _MOST_RAYS)
        kept[split] = contributions(REFERENCE - scaled, room, rng, ray_count) >= 0
    return np.flatnonzero(kept), ranks[kept].astype(np.float64)
