"""Survival rules on small cases worked out step by step, and beside pymoo's and DEAP's."""

import numpy as np
import pytest
from deap import tools
from pymoo.algorithms.moo.spea2 import SPEA2Survival
from pymoo.core.population import Population as PymooPopulation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from moopt.algorithms.grid import thin_by_grid
from moopt.algorithms.lifetime_ga import express
from moopt.algorithms.moga import shared_fitness
from moopt.algorithms.mspesa import lenient_archive
from moopt.algorithms.nsga2 import rank_and_crowding, ranks_and_distances
from moopt.algorithms.pesa import PESA, select_by_region
from moopt.algorithms.scatter_search import reference_set
from moopt.algorithms.spea import cluster_centres, strength_fitness
from moopt.algorithms.spea2 import strength_and_density
from moopt.algorithms.survival import survivors
from moopt.bridges.deap_algorithms import individuals
from moopt.core.population import Population

# Five points on a line, and two behind them.
F = np.array([[0, 10], [1, 9], [2, 8], [6, 4], [10, 0], [7, 5], [8, 9.0]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def population(f, violation=None):
    x = np.arange(len(f), dtype=np.int32)[:, None]
    return Population(x, f, np.zeros(len(f)) if violation is None else np.array(violation, float))


def test_nsga2(rng):
    ranks, distances = ranks_and_distances(F)
    assert ranks.tolist() == [0, 0, 0, 0, 0, 1, 2]
    assert distances[:5] == pytest.approx([np.inf, 0.4, 1.0, 1.6, np.inf])
    assert rank_and_crowding(F, 4, rng)[0].tolist() == [0, 4, 3, 2]
    constant = np.column_stack([F[:5], np.ones(5)])
    assert ranks_and_distances(constant)[1] == pytest.approx(distances[:5])


def test_spea2(rng):
    kept, fitness = strength_and_density(F, 7, rng)
    # Point 3 dominates 5 and 6; points 1, 2 and 5 dominate 6.
    assert dict(zip(kept, fitness.astype(int), strict=True)) == {
        0: 0,
        1: 0,
        2: 0,
        3: 0,
        4: 0,
        5: 2,
        6: 5,
    }
    # 0, 1 and 2 tie on their nearest neighbour, and 1 has the nearest second one.
    assert sorted(strength_and_density(F, 4, rng)[0]) == [0, 2, 3, 4]
    assert sorted(strength_and_density(F, 3, rng)[0]) == [0, 3, 4]
    assert sorted(strength_and_density(F[[0, 0, 0, 4]], 2, rng)[0])[1] == 3


def test_spea():
    assert strength_fitness(F[:5], F[5:]) == pytest.approx(np.array([0, 1, 1, 2, 0, 5, 7]) / 3)
    assert cluster_centres(F[:5], 3).tolist() == [1, 3, 4]


def test_pesa(rng):
    kept, squeeze = PESA(divisions=4).rule(F, 9, rng)
    assert (kept.tolist(), squeeze.tolist()) == ([0, 1, 2, 3, 4], [3, 3, 3, 1, 1])
    kept, squeeze = thin_by_grid(F[:5], 4, 3, rng)
    assert (kept.tolist(), squeeze.tolist()) == ([0, 3, 4], [1, 1, 1])


def test_pesa2_lets_cells_compete(rng):
    # A cell of nine against a cell of one: it wins only when it is drawn twice.
    chosen = select_by_region(np.array([9.0] * 9 + [1.0]), 40_000, rng)
    assert (chosen == 9).mean() == pytest.approx(0.75, abs=0.01)


def test_mspesa_drops_nothing_until_full(rng):
    assert lenient_archive(F, 7, rng)[0].tolist() == list(range(7))
    assert sorted(lenient_archive(F, 6, rng)[0]) == list(range(6))
    assert sorted(lenient_archive(F, 3, rng)[0]) == [0, 3, 4]


def test_moga():
    assert shared_fitness(F, np.zeros(7), 1e-9) == pytest.approx([5, 5, 5, 5, 5, 2, 1])
    shared = shared_fitness(F, np.zeros(7), 0.3)
    assert shared[:5].sum() == pytest.approx(25)
    assert shared[1] < shared[0] < shared[3] == shared[4]


def test_feasible_points_come_first_then_the_least_violating(rng):
    pool = population(F, [2, 0.5, np.inf, 1, 9, 0, 0])
    kept = survivors(rank_and_crowding, pool, 4, rng)
    assert kept.members.x.ravel().tolist() == [5, 6, 1, 3]
    assert (np.diff(kept.fitness) > 0).all()


def test_shades(rng):
    assert express(np.tile(np.arange(8), (4000, 1)), rng).mean(axis=0) == pytest.approx(
        [0, 0, 0, 0.5, 0.5, 1, 1, 1], abs=0.03
    )


def test_the_reference_set_is_half_best_and_half_different():
    x = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 1], [1, 1, 0]])
    assert reference_set(Population(x, np.zeros((4, 1)), np.zeros(4)), 3) == [0, 1, 3]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("objectives", [2, 3])
def test_the_same_survivors_as_pymoo_and_deap(seed, objectives):
    rng = np.random.default_rng(seed)
    f = rng.dirichlet(np.ones(objectives), 60) + rng.random((60, 1)) * 0.15
    f = (f - f.min(axis=0)) / np.ptp(f, axis=0)  # they do not scale distances, and we do
    fronts = np.bincount(ranks_and_distances(f)[0])
    size = fronts[0] - 2  # within the first front, past its extremes, which all tie

    def by_pymoo(survival):
        members = PymooPopulation.new(X=np.arange(60)[:, None], F=f)
        kept = survival.do(
            PymooProblem(n_obj=objectives), members, n_survive=size, random_state=rng
        )
        return set(kept.get("X").ravel())

    def by_deap(select):
        return {one[0] for one in select(individuals(population(f)), size)}

    assert size >= 2 * objectives
    assert (
        set(rank_and_crowding(f, size, rng)[0])
        == by_pymoo(RankAndCrowding())
        == by_deap(tools.selNSGA2)
    )
    assert (
        set(strength_and_density(f, size, rng)[0])
        == by_pymoo(SPEA2Survival())
        == by_deap(tools.selSPEA2)
    )
