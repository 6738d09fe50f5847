import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import moopt
from moopt.core.interpreting import compile_from_now_on
from moopt.pareto.dominance import front_mask, front_ranks
from moopt.pareto.sorting import front_by_bitsets, ranks_in_two_objectives, stable_orders
from moopt.pareto.thinning import spread_subset

# Few distinct values, so that ties and duplicates are common.
point_sets = arrays(
    float, st.tuples(st.integers(1, 25), st.integers(1, 5)), elements=st.integers(-2, 3).map(float)
)


@pytest.fixture(autouse=True, scope="module")
def compiled():
    """The kernels' plain forms are partly the oracles here."""
    compile_from_now_on()


def brute_force(f):
    return np.array([not any((q <= p).all() and (q < p).any() for q in f) for p in f])


@given(point_sets)
def test_nondominated_is_brute_force(f):
    np.testing.assert_array_equal(moopt.nondominated(f), brute_force(f))
    for a, b in zip(f, f[::-1], strict=True):
        assert moopt.dominates(a, b) == (all(a <= b) and any(a < b))


@given(point_sets)
def test_only_the_first_of_equal_points_stays(f):
    first = np.array([not (f[:row] == f[row]).all(axis=1).any() for row in range(len(f))])
    np.testing.assert_array_equal(front_mask(f), brute_force(f) & first)


@given(point_sets, st.randoms(use_true_random=False))
def test_order_scale_and_direction_change_nothing(f, random):
    order = random.sample(range(len(f)), len(f))
    flipped = [random.random() < 0.5 for _ in f.T]
    moved = (f[order] * 3.5 + 7) * np.where(flipped, -1, 1)
    np.testing.assert_array_equal(
        moopt.nondominated(moved, maximize=flipped), brute_force(f)[order]
    )


@given(point_sets)
def test_ranks_are_fronts_peeled_in_turn(f):
    expected, left = np.zeros(len(f), int), np.arange(len(f))
    while len(left := left[~brute_force(f[left])]):
        expected[left] += 1
    np.testing.assert_array_equal(front_ranks(f), expected)
    columns = np.ascontiguousarray(f.T)
    orders = stable_orders(columns)
    np.testing.assert_array_equal(orders, columns.argsort(axis=1, kind="stable"))
    if f.shape[1] == 2:
        np.testing.assert_array_equal(ranks_in_two_objectives(columns, orders[0]), expected)


@pytest.mark.parametrize("digits", [1, 2, 9])
def test_large_sets_in_three_objectives_agree_with_moocore(digits):
    rng = np.random.default_rng(digits)
    f = (rng.dirichlet(np.ones(3), 3000) + 0.2 * rng.random((3000, 1)) ** 3).round(digits)
    np.testing.assert_array_equal(front_mask(f), moocore.is_nondominated(f))
    np.testing.assert_array_equal(front_ranks(f[:333]), moocore.pareto_rank(f[:333]))


def test_bitsets_agree_with_moocore_across_blocks():
    f = np.random.default_rng(0).dirichlet(np.ones(4), 5000).round(2)
    np.testing.assert_array_equal(front_by_bitsets(f, False), moocore.is_nondominated(f))


def test_more_objectives_than_moocore_takes():
    f = np.random.default_rng(0).random((3, 300))
    f = np.vstack([f, f[0] + 1, f[0] + 2])
    assert front_ranks(f).tolist() == [0, 0, 0, 1, 2]


def test_empty_and_bad_input():
    assert moopt.nondominated([]).tolist() == []
    for points in ([[1, np.nan], [0, 0]], [[1, -np.inf]], [[1, 2], [3]], "text"):
        with pytest.raises(moopt.InputError, match="points must"):
            moopt.nondominated(points)
    with pytest.raises(moopt.InputError, match="2 objectives"):
        moopt.dominates([1, 2], [1, 2, 3])
    with pytest.raises(moopt.InputError, match="maximize"):
        moopt.nondominated([[1, 2]], maximize=[True])


def test_thinning_keeps_extremes_and_total_then_the_farthest():
    f = np.random.default_rng(1).dirichlet(np.ones(3), 200) ** 2
    scaled = (f - f.min(axis=0)) / np.ptp(f, axis=0)
    expected = list(dict.fromkeys([*f.argmin(axis=0), f.sum(axis=1).argmin()]))
    while len(expected) < 20:
        distances = np.linalg.norm(scaled[:, None] - scaled[expected], axis=2)
        expected.append(distances.min(axis=1).argmax())
    assert spread_subset(f, 20).tolist() == expected
