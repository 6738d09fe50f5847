import numpy as np
import pytest

import moopt
from moopt.algorithms import ALGORITHMS

WEIGHTED = ["ga", "steady-state-ga", "lifetime-ga", "scatter-search"]


def volume(result):
    return moopt.hypervolume(result.front[["f1", "f2"]], 1.1)


@pytest.mark.parametrize("algorithm", sorted(set(ALGORITHMS) - {"random", *WEIGHTED}))
def test_each_algorithm_nears_the_front_of_a_small_zdt1(algorithm):
    problem = moopt.load_problem("zdt1", variables=5)
    options = {} if algorithm == "pls" else {"population": 20}
    found = volume(moopt.solve(problem, algorithm, evaluations=2000, **options))
    assert volume(moopt.solve(problem, "random", evaluations=2000)) + 0.15 < found < 0.21 + 2 / 3


@pytest.mark.parametrize("algorithm", WEIGHTED)
def test_each_weighted_algorithm_finds_the_best_weighted_sum(algorithm):
    cost, gain = np.random.default_rng(0).integers(1, 50, (2, 20))
    problem = moopt.define(
        lambda x: (x @ cost, x @ gain),
        variables=moopt.Binary(20),
        objectives=["cost", moopt.maximize("gain")],
    )
    front = moopt.solve(problem, algorithm, evaluations=6000, weights=[2, 1], front="final").front
    assert (2 * front["cost"] - front["gain"]).min() == np.minimum(2 * cost - gain, 0).sum()


def test_the_steady_state_ga_starts_bits_at_three_quarters():
    seen = []
    problem = moopt.define(
        lambda x: seen.append(x) or 0, variables=moopt.Binary(50), objectives=["a"]
    )
    moopt.solve(problem, "steady-state-ga", evaluations=150)
    assert np.mean(seen) == pytest.approx(0.75, abs=0.02)


def test_a_survival_rule_is_an_algorithm():
    def least_sum(f, size, rng):
        return f.sum(axis=1).argsort()[:size]

    result = moopt.solve("zdt1", least_sum, evaluations=10_000, population=30, front="final")
    assert result.run["algorithm"]["name"] == "least_sum"
    assert (result.front["f1"] + result.front["f2"]).max() == pytest.approx(0.75, abs=0.05)
