"""PESA (Corne, Knowles and Oates, 2000) and PESA-II (Corne, Jerram, Knowles and Oates, 2001)."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.grid import thin_by_grid
from moopt.algorithms.loop import Evolutionary, Generation, Run, population_option
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.options import option
from moopt.core.population import Population
from moopt.operators.selection import Selection, proportional
from moopt.pareto.dominance import front_mask


@dataclass(frozen=True)
class PESA(Evolutionary):
    """Parents come from a non-dominated archive, and those in emptier grid cells win."""

    population: int = population_option(100, "Children in each generation.")
    archive: int = population_option(100, "The size of the archive.")
    divisions: int = option(32, "Grid cells along each objective.", low=1, high=10**6)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        return elitist(self.rule, children, parents, self.archive, run.rng)

    def rule(self, f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
        front = front_mask(f, keep_equal=True).nonzero()[0]
        kept, squeeze = thin_by_grid(f.take(front, 0), self.divisions, size, rng)
        return front[kept], squeeze


@dataclass(frozen=True)
class PESA2(PESA):
    """PESA in which grid cells compete for selection, not their members."""

    def own_selection(self) -> Selection:
        return select_by_region


def select_by_region(squeeze: Array, count: int, rng: Rng) -> Array:
    """A binary tournament between occupied cells, then any member of the winner."""
    # A cell of n members is drawn as often as a lone point when each member weighs 1/n.
    first, second = proportional(1.0 / squeeze, 2 * count, rng).reshape(2, count)
    return np.where(squeeze[second] < squeeze[first], second, first)
