"""msPESA, the mixed-spreading PESA (Gil, Márquez, Baños, Montoya and Gómez, 2007)."""

import math
from dataclasses import dataclass

import numpy as np

from moopt.algorithms.grid import thin_by_grid
from moopt.algorithms.loop import Evolutionary, Generation, Run, population_option
from moopt.algorithms.survival import elitist
from moopt.core.arrays import Array, Rng
from moopt.core.options import option
from moopt.core.population import Population, join, novel_rows
from moopt.pareto.dominance import front_mask, front_ranks


@dataclass(frozen=True)
class MixedSpreadingPESA(Evolutionary):
    """PESA with a grid of one dimension fewer, a lenient archive and local search on insertion."""

    population: int = population_option(10, "Children in each generation.")
    archive: int = population_option(100, "The size of the archive.")
    neighbours: int = option(10, "Neighbours tried for each child inserted.", low=0, high=1000)
    moves: int = option(2, "Moves that lead to each neighbour.", low=1, high=1000)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        inserted = _admitted(children, parents.members)
        if self.neighbours and len(inserted) and not run.evaluator.done:
            known = join(inserted, parents.members)
            origins = np.repeat(inserted.x, self.neighbours, axis=0)
            x = run.variation.move(origins, run.rng, self.moves)
            neighbours = run.evaluator.evaluate(x[novel_rows(x, known.x)])
            inserted = join(_admitted(neighbours, known), inserted)
        if not len(inserted):
            return parents
        return elitist(lenient_archive, inserted, parents, self.archive, run.rng)


def _admitted(candidates: Population, archive: Population) -> Population:
    """The candidates that nothing dominates, by constrained domination."""
    violation = np.concatenate([candidates.violation, archive.violation])
    f = np.concatenate([candidates.f, archive.f])
    if not np.count_nonzero(violation):
        return candidates[front_mask(f, keep_equal=True)[: len(candidates)].nonzero()[0]]
    undominated = violation == violation.min()
    if violation.min() == 0:
        undominated[undominated] = front_mask(f[undominated], keep_equal=True)
    return candidates[undominated[: len(candidates)]]


def lenient_archive(f: Array, size: int, rng: Rng) -> tuple[Array, Array]:
    """Everything stays until the archive is full. Then the most dominated and crowded go."""
    ranks = front_ranks(f)
    axes = max(f.shape[1] - 1, 1)
    divisions = math.ceil(size ** (1 / axes) - 1e-9)
    kept = np.arange(len(f))
    if len(f) > size:
        last = np.sort(ranks)[size - 1]
        safe, border = kept[ranks < last], kept[ranks == last]
        staying = thin_by_grid(f[border, :axes], divisions, size - len(safe), rng)[0]
        kept = np.concatenate([safe, border[staying]])
    squeeze = thin_by_grid(f[kept, :axes], divisions, size, rng)[1]
    return kept, ranks[kept] + squeeze / (size + 1)
