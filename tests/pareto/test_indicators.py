import itertools
import math

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import moopt
from moopt.pareto.attainment import attainment, surface
from moopt.pareto.picking import by_weights, knee


def sets(objectives):
    shape = st.tuples(st.integers(1, 8), st.just(objectives))
    return arrays(float, shape, elements=st.integers(0, 5).map(float))


pairs = st.integers(1, 4).flatmap(lambda count: st.tuples(sets(count), sets(count)))


@given(pairs)
def test_hypervolume_counts_dominated_unit_cells(pair):
    f = pair[0]
    cells = itertools.product(range(4), repeat=f.shape[1])
    expected = sum((f <= cell).all(axis=1).any() for cell in cells)
    assert moopt.hypervolume(f, 4) == expected
    assert moopt.hypervolume(np.vstack([f[::-1], f]), [4] * f.shape[1]) == expected
    assert moopt.hypervolume(-2 * f, -8, maximize=True) == expected * 2 ** f.shape[1]


@given(pairs)
def test_distances_and_coverage_follow_their_definitions(pair):
    f, target = pair
    gaps = f[None] - target[:, None]
    assert moopt.igd(f, target) == pytest.approx(np.linalg.norm(gaps, axis=2).min(axis=1).mean())
    plus = np.linalg.norm(gaps.clip(0), axis=2).min(axis=1).mean()
    assert moopt.igd_plus(f, target) == pytest.approx(plus)
    assert moopt.igd_plus(-f, -target, maximize=True) == pytest.approx(plus)
    assert moopt.epsilon(f, target) == gaps.max(axis=2).min(axis=1).max()
    assert moopt.coverage(f, target) == (gaps <= 0).all(axis=2).any(axis=1).mean()


def test_known_values():
    published = moocore.get_dataset("input1.dat")[:, :-1]
    assert moopt.hypervolume(published, [10, 10]) == pytest.approx(93.55331425585321)
    assert moopt.spacing([[0, 2], [1, 1], [2, 0]]) == 0
    assert moopt.spacing([[0, 4], [1, 3], [4, 0]]) == pytest.approx(np.std([2, 2, 6], ddof=1))


def test_an_empty_front_is_the_worst_and_a_non_finite_one_is_refused():
    assert moopt.hypervolume([], [1, 1]) == 0
    assert moopt.igd([], [[0, 0]]) == moopt.igd_plus([], [[0, 0]]) == math.inf
    assert moopt.coverage([], [[0, 0]]) == 0
    with pytest.raises(moopt.InputError, match=r"-inf at \[1, 0\]"):
        moopt.hypervolume([[1, 2, 1], [-np.inf, 1, 1], [2, 1, 0]], 3)
    with pytest.raises(moopt.InputError, match="nan"):
        moopt.igd_plus([[np.nan, 0]], [[0, 0]])


def test_approximate_hypervolume():
    f = np.random.default_rng(0).dirichlet(np.ones(6), 40)
    assert moopt.hypervolume(f, 1.1, approximate=True) == pytest.approx(
        moopt.hypervolume(f, 1.1), rel=0.01
    )
    wide = np.zeros((2, 40))
    wide[0, 0] = wide[1, 1] = 0.5
    assert moopt.hypervolume(wide, 1, approximate=True) == pytest.approx(0.75, rel=0.05)
    with pytest.raises(moopt.InputError, match="approximate=True"):
        moopt.hypervolume(wide, 1)


def test_attainment_agrees_with_moocore():
    rng = np.random.default_rng(0)
    fronts = [rng.random((6, 2)) for _ in range(5)]
    median = moocore.eaf(np.vstack(fronts), np.repeat(np.arange(5), 6), percentiles=[50])
    np.testing.assert_array_equal(surface(fronts, median[:, 0], 0.5), median[:, 1])
    grid = np.linspace(0, 1, 7)
    expected = [[np.mean([(f <= (x, y)).all(1).any() for f in fronts]) for x in grid] for y in grid]
    np.testing.assert_allclose(attainment(fronts, grid, grid), expected)


def test_knee_and_weights():
    convex = np.array([[0, 100], [1, 20], [4, 10], [10, 0.0]])
    assert knee(convex) == knee(convex * [1000, 1]) == 1
    assert knee(np.array([[0, 1], [0.7, 0.7], [1, 0.0]])) == 1
    assert knee(np.array([[3.0, 4.0]])) == 0
    assert by_weights(convex, np.array([0, 1.0])) == 3
