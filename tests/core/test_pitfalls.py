"""What users of other toolkits trip over."""

import itertools
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import moopt
from moopt.algorithms import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def line(function=lambda x: (x[0], 1 - x[0] + x[1]), **more):
    return moopt.define(
        function, variables=[moopt.Real(0, 1, size=2)], objectives=["a", "b"], **more
    )


def sized(algorithm, population):
    return {} if algorithm == "pls" else {"population": population}


def test_a_seed_gives_the_same_front_in_another_process():
    script = (
        "import moopt\nfor a in ('nsga2', 'spea2', 'pesa', 'pls', 'deap-nsga2', 'pymoo-nsga3'):\n"
        "    print(moopt.solve('zdt3', a, evaluations=400, seed=7).x.sum())"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)
    )
    assert first == second
    assert float(first.split()[0]) == moopt.solve("zdt3", "nsga2", evaluations=400, seed=7).x.sum()
    assert float(first.split()[0]) != moopt.solve("zdt3", "nsga2", evaluations=400, seed=8).x.sum()


@every_algorithm
def test_nan_and_infinity_are_infeasible_and_counted(algorithm):
    problem = line(lambda x: (np.nan if x[0] < 0.5 else x[0], -np.inf if x[1] > 0.8 else 1 - x[0]))
    with pytest.warns(moopt.MooptWarning, match="no finite score"):
        result = moopt.solve(problem, algorithm, evaluations=150, **sized(algorithm, 30))
    assert result.run["unscorable"] > 0
    assert result.front["a"].min() >= 0.5
    assert np.isfinite(result.front["b"]).all()


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_shows_the_candidate_or_counts_as_infeasible(vectorized):
    def fragile(x):
        if (x[..., 0] > 0.9).any():
            raise ZeroDivisionError("no flow")
        return x

    problem = line(fragile, vectorized=vectorized, constraints=lambda x: x[..., :1] - 2)
    with pytest.raises(moopt.ScoringError, match=r"x = \[0\.9.*ZeroDivisionError: no flow"):
        moopt.solve(problem, evaluations=300)
    result = moopt.solve(problem, evaluations=300, on_error="infeasible")
    assert result.feasible
    assert result.run["unscorable"] > 0


def test_nothing_feasible_names_the_constraint_and_the_nearest():
    problem = line(constraints=lambda x: {"reach": 2 - x[0], "fine": -1})
    with pytest.warns(moopt.MooptWarning, match="breaks reach"):
        result = moopt.solve(problem, evaluations=2000)
    assert list(result.front.columns) == ["id", "a", "b"]
    assert not result.feasible
    assert result.violations == {"reach": pytest.approx(1, abs=0.01)}
    assert result.least_violating[0] == pytest.approx(1, abs=0.01)


@every_algorithm
def test_mixed_variables_keep_their_types(algorithm):
    def score(x):
        assert [type(value) for value in x[:4]] == [float, int, int, str]
        assert sorted(x[4:]) == [0, 1, 2]
        assert -3 <= x[1] <= 9
        return x[0] + x[1] + x[4], len(x[3]) - x[2] - x[0]

    variables = [
        *(moopt.Real(0, 1), moopt.Integer(-3, 9), moopt.Binary()),
        *(moopt.Choice(["oak", "steel"]), moopt.Permutation(3)),
    ]
    problem = moopt.define(score, variables=variables, objectives=["a", "b"])
    result = moopt.solve(problem, algorithm, evaluations=200, **sized(algorithm, 10))
    assert [score(x) for x in result.x] == list(result.front[["a", "b"]].itertuples(index=False))


def test_an_unsupported_pairing_is_refused_before_any_score():
    problem = line(lambda x: pytest.fail("scored"))
    with pytest.raises(moopt.InputError, match="pmx is for Permutation"):
        moopt.solve(problem, crossover="pmx")


def test_no_duplicates_in_a_population_and_no_score_twice():
    seen, pools = [], []

    def score(x):
        seen.append(tuple(x))
        return x @ 2 ** np.arange(7), -x.sum()

    def keep(f, size, rng):
        pools.append(f[:, 0])
        return rng.permutation(len(f))

    problem = moopt.define(score, variables=moopt.Binary(7), objectives=["a", "b"])
    result = moopt.solve(problem, keep, evaluations=1500, population=20)
    assert len(seen) == len(set(seen)) == 1500 - result.run["cache_hits"]
    assert all(len(set(pool)) == len(pool) for pool in pools)
    seen.clear()
    assert moopt.solve(problem, keep, evaluations=1500, population=20, cache=5).front.equals(
        result.front
    )
    assert len(seen) > len(set(seen))


@every_algorithm
@pytest.mark.parametrize("bits", [1, 3])
def test_a_space_smaller_than_the_population_ends(algorithm, bits):
    problem = moopt.define(
        lambda x: (x.sum(), -x.sum()), variables=moopt.Binary(bits), objectives=["a", "b"]
    )
    result = moopt.solve(problem, algorithm, evaluations=300, **sized(algorithm, 20))
    assert len(result.front) == bits + 1
    assert result.stop_reason == ("evaluations" if result.evaluations == 300 else "exhausted")


def test_a_maximised_objective_mirrors_the_minimised_one():
    mirrored = moopt.define(
        lambda x: (x[0], -(1 - x[0] + x[1])),
        variables=[moopt.Real(0, 1, size=2)],
        objectives=["a", moopt.maximize("b")],
    )
    up = moopt.solve(mirrored, evaluations=500, where="b>=-0.5")
    down = moopt.solve(line(), evaluations=500, where="b<=0.5")
    np.testing.assert_array_equal(up.front["b"], -down.front["b"])
    assert up.pick({"b": 1})["b"] == up.front["b"].max()
    assert up.front["b"].min() >= -0.5


@every_algorithm
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_constant_objective_or_variable_is_harmless(algorithm):
    problem = moopt.define(
        lambda x: (x[0], 5.0, 1 - x[0]),
        variables=[moopt.Real(0, 1), moopt.Real(2, 2)],
        objectives=["a", "b", "c"],
    )
    result = moopt.solve(problem, algorithm, evaluations=120, front="final", **sized(algorithm, 12))
    assert len(result.front) >= 1
    assert (result.x[:, 1] == 2).all()


def test_history_is_bounded_and_the_problem_is_never_copied(tmp_path):
    lock = threading.Lock()  # cannot be pickled
    problem = line(lambda x: (lock.locked(), x)[1], vectorized=True)
    results = moopt.Study([problem], ["nsga2"], 1, evaluations=50_000).run(tmp_path, jobs=1)
    with np.load(tmp_path / results.runs["file"][0]) as stored:
        assert len(stored["history_sizes"]) <= 16
        assert stored["history_sizes"].max() <= 100


def test_an_executor_scores_side_by_side_and_changes_nothing():
    alone = moopt.solve(line(), evaluations=64, population=8).front
    meeting = threading.Barrier(2, timeout=60)
    with ThreadPoolExecutor(2) as pool:
        problem = line(lambda x: (meeting.wait(), (x[0], 1 - x[0] + x[1]))[1], executor=pool)
        assert moopt.solve(problem, evaluations=64, population=8, cache=0).front.equals(alone)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert moopt.solve(line(executor=pool), evaluations=64, population=8).front.equals(alone)


@every_algorithm
def test_budgets_are_exact_for_any_population(algorithm):
    for population, budget in itertools.product((2, 3, 7), (1, 6, 53)):
        calls = []
        problem = line(lambda x, calls=calls: (calls.append(1), (x[0], 1 - x[0] + x[1]))[1])
        options = sized(algorithm, population)
        result = moopt.solve(problem, algorithm, evaluations=budget, cache=0, **options)
        assert (len(calls), result.evaluations, result.stop_reason) == (
            budget,
            budget,
            "evaluations",
        )


def test_a_misspelt_keyword_is_never_swallowed():
    with pytest.raises(moopt.InputError, match="did you mean 'population'"):
        moopt.solve("zdt1", "nsga2", populaton=10)
    with pytest.raises(moopt.InputError, match="did you mean 'vmin'"):
        moopt.load_problem("reactive-power", vmn=0.9)
