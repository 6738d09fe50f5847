"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007), a generation at a time."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.options import option
from moopt.core.population import Population
from moopt.pareto.contributions import main_contributors
from moopt.pareto.dominance import front_ranks
from moopt.pareto.points import unit_scaled

REFERENCE = 1.2
"""In every objective, where 0 is the best of a front and 1 its worst."""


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
        gaps = REFERENCE - unit_scaled(f[split])
        kept[split] = main_contributors(gaps, size - int(kept.sum()), rng)
    return np.flatnonzero(kept), ranks[kept].astype(np.float64)
