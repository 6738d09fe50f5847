import moocore
import numpy as np
import pytest

from moopt.pareto.contributions import main_contributors
from moopt.pareto.volumes import most_gaining, rays, volumes


def front(count, objectives, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def volume(f):
    return moocore.hypervolume(f, ref=1.2)


def thinned_by_brute_force(f, size):
    while len(f) > size:
        f = np.delete(f, np.argmax([volume(np.delete(f, at, 0)) for at in range(len(f))]), 0)
    return f


@pytest.mark.parametrize("objectives", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(3))
def test_thinning_drops_the_least_contributor_in_turn(objectives, seed):
    f = front(30, objectives, seed)
    f = np.concatenate([f, f[:3]])
    kept = main_contributors(1.2 - f, 12, np.random.default_rng(seed))
    best = volume(thinned_by_brute_force(f, 12))
    assert kept.sum() == 12
    assert volume(f[kept]) == pytest.approx(best, rel=1e-12 if objectives <= 3 else 0.02)


@pytest.mark.parametrize("objectives", [2, 3, 6])
def test_rays_measure_hypervolume_up_to_a_constant(objectives):
    directions, f = rays(objectives, 8192, np.random.default_rng(0)), front(20, objectives)
    whole, part = (volumes(1.2 - each, directions).max(axis=0).mean() for each in (f, f[:3]))
    assert part / whole == pytest.approx(volume(f[:3]) / volume(f), rel=0.03)


def test_the_most_gaining_rows_are_those_of_plain_greed():
    table = np.random.default_rng(0).random((40, 64), dtype=np.float32) ** 4
    covered, chosen = np.full(64, 0.2, np.float32), []
    found = most_gaining(table, covered.copy(), np.ones(40), 8)
    for _ in range(8):
        chosen.append(np.maximum(table - covered, 0).sum(axis=1).argmax())
        covered = np.maximum(covered, table[chosen[-1]])
    assert found.tolist() == chosen
