import itertools

import numpy as np
import pytest
import scikit_posthocs
from scipy import stats

import moopt
from moopt.study.statistics import across_instances, pairwise_tests, summarise


def test_p_values_and_effects_match_enumeration():
    a, b = np.array([0.9, 0.7, 0.8, 0.55, 0.95]), np.array([0.5, 0.6, 0.75, 0.4])
    both = np.concatenate([a, b])

    def wins(first, second):
        return sum(x > y for x in first for y in second)

    splits = [
        (both[list(own)], np.delete(both, own)) for own in itertools.combinations(range(9), 5)
    ]
    p = np.mean([abs(wins(*split) - 10) >= abs(wins(a, b) - 10) for split in splits])
    (pair,) = pairwise_tests({"b": b, "a": a}, 0.05).pairs
    assert (pair.a, pair.p, pair.effect) == ("a", pytest.approx(p), wins(a, b) / 20)


def test_ties_among_few_runs_get_the_exact_p():
    (pair,) = pairwise_tests({"a": np.array([5, 5, 6, 7, 8.0]), "b": np.arange(5.0)}, 0.05).pairs
    assert pair.p == pytest.approx(2 / 252)


def test_holm_matches_scikit_posthocs():
    rng = np.random.default_rng(0)
    samples = [rng.normal(shift, 1, 15) for shift in (0, 0.5, 1, 2)]
    expected = scikit_posthocs.posthoc_mannwhitney(samples, p_adjust="holm").to_numpy()
    for pair in pairwise_tests(dict(enumerate(samples)), 0.05).pairs:
        assert pair.adjusted == pytest.approx(expected[pair.a, pair.b])


def test_summary():
    values = np.random.default_rng(0).normal(size=41)
    found = summarise(values)
    assert [found.q1, found.median, found.q3] == np.sort(values)[[10, 20, 30]].tolist()
    expected = stats.bootstrap([values], np.median, method="percentile", rng=1).confidence_interval
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=0.1)


def test_friedman_and_the_critical_difference():
    # One order on all 14 instances: the statistic is N (k - 1). Demšar (2006) gives 1.25 here.
    medians = {name: [value] * 14 for name, value in zip("abcd", (4, 3, 2, 1.0), strict=True)}
    overall = across_instances(medians, 0.05)
    assert overall.mean_ranks == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert overall.p == pytest.approx(stats.chi2.sf(42, 3))
    assert overall.critical_difference == pytest.approx(1.25, abs=0.005)
    assert across_instances({"a": [1.0] * 5, "b": [1.0] * 5, "c": [1.0] * 5}, 0.05).p == 1


def test_few_seeds_and_equal_values_give_no_winner():
    few = pairwise_tests({"a": np.ones(3), "b": np.zeros(3)}, 0.05)
    assert (few.winner, few.enough_seeds) == (None, False)
    equal = pairwise_tests({"a": np.ones(15) + 1e-15, "b": np.ones(15)}, 0.05)
    assert (equal.winner, equal.all_equal) == (None, True)


def test_an_algorithm_beats_itself_no_more_often_than_the_level():
    problem = moopt.load_problem("zdt1", variables=3)
    runs = (moopt.solve(problem, evaluations=60, population=10, seed=seed) for seed in range(200))
    volumes = np.array([moopt.hypervolume(run.front[["f1", "f2"]], [2, 9]) for run in runs])
    rng = np.random.default_rng(0)
    trials = (dict(enumerate(rng.choice(volumes, (3, 10), replace=False))) for _ in range(400))
    false = sum(
        any(pair.winner is not None for pair in pairwise_tests(t, 0.05).pairs) for t in trials
    )
    assert false <= stats.binom.ppf(0.99, 400, 0.05)


@pytest.mark.parametrize("runs", [2, 3, 5, 6, 15])
def test_the_interval_holds_the_median_as_often_as_it_says(runs):
    samples = np.random.default_rng(0).exponential(size=(800, runs))
    found = [summarise(sample) for sample in samples]
    held = np.mean([each.low <= np.log(2) <= each.high for each in found])
    assert held == pytest.approx(found[0].confidence, abs=0.04)
    assert (found[0].confidence >= 0.95) == (runs >= 6)
