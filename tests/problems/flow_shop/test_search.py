import numpy as np
import pytest

import moopt
from moopt.problems.flow_shop import FlowShop, FlowShopSettings
from moopt.problems.flow_shop.instance import numbered_shop

ALL = "makespan,flowtime,tardiness,weighted_tardiness"


def points(problem, result):
    return result.front[[objective.name for objective in problem.objectives]].to_numpy()


@pytest.mark.parametrize(
    "objectives", ["makespan,flowtime", "tardiness,makespan", "flowtime,weighted_tardiness", ALL]
)
@pytest.mark.parametrize(("seed", "machines"), [(1, 1), (2, 3), (3, 6)])
def test_exact_is_brute_force(brute_force, monkeypatch, objectives, seed, machines):
    # Without its head start, branch and bound has to find every point itself.
    monkeypatch.setattr("moopt.problems.flow_shop.exact.explore", lambda *_: None)
    settings = {"jobs": 7, "machines": machines, "seed": seed, "objectives": objectives}
    problem = moopt.load_problem("flow-shop", **settings)
    result = moopt.exact(problem)
    assert result.stop_reason == "complete"
    np.testing.assert_array_equal(points(problem, result), brute_force(problem))


@pytest.mark.parametrize(("sign", "margin"), [("<=", 30), (">=", 55)])
def test_exact_within_a_bound(brute_force, sign, margin):
    problem = moopt.load_problem("flow-shop", jobs=7, machines=4)
    limit = brute_force(problem)[0, 0] + margin
    expected = brute_force(problem, lambda s: (s["makespan"] - limit) * (-1) ** (sign == "<=") >= 0)
    result = moopt.exact(problem, where=f"makespan{sign}{limit}")
    np.testing.assert_array_equal(points(problem, result), expected)


def test_exact_refuses_what_it_cannot_finish_and_stops_on_time():
    with pytest.raises(moopt.InputError, match="30 jobs, and the limit is 14"):
        moopt.exact(moopt.load_problem("flow-shop"))
    result = moopt.exact(moopt.load_problem("flow-shop"), seconds=0.05)
    assert result.feasible
    assert result.stop_reason == "seconds"


@pytest.mark.parametrize("objectives", ["makespan,flowtime", "weighted_tardiness,flowtime"])
def test_auto_finds_the_exact_front(objectives):
    problem = moopt.load_problem("flow-shop", "small", jobs=11, objectives=objectives)
    found, exact = moopt.solve(problem, evaluations=2_000_000), moopt.exact(problem)
    np.testing.assert_array_equal(points(problem, found), points(problem, exact))


def test_two_machines_reach_johnsons_makespan(plain):
    problem = moopt.load_problem("flow-shop", "taillard", jobs=60, machines=2)
    first, second = problem.shop.times.T
    johnson = np.argsort(np.where(first < second, first, 1000 - second))
    found = moopt.solve(problem, evaluations=300_000).front["makespan"].min()
    assert found == plain(problem.shop, johnson)["makespan"]


def test_the_front_does_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr("moopt.problems.flow_shop.beam._LEAST_SHARE", 3)
    problem = moopt.load_problem("flow-shop")
    one, three = (moopt.solve(problem, evaluations=1_000_003, jobs=jobs) for jobs in (1, 3))
    assert one.evaluations == 1_000_003
    assert one.front.equals(three.front)


def test_a_bound_draws_the_search():
    problem = moopt.load_problem("flow-shop", objectives="flowtime,tardiness")
    limit = moopt.solve(problem, evaluations=500_000).front["tardiness"].median()
    front = moopt.solve(problem, evaluations=500_000, where=f"tardiness<={limit}").front
    assert 0 < len(front) == (front["tardiness"] <= limit).sum()


@pytest.mark.parametrize("times", [np.zeros((12, 3)), np.ones((1, 4)), np.ones((20, 1))])
@pytest.mark.parametrize(("algorithm", "options"), [("auto", {}), ("nsga2", {"improve": "auto"})])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_shops_with_nothing_to_decide(times, algorithm, options):
    problem = FlowShop(numbered_shop(times), FlowShopSettings())
    assert len(moopt.solve(problem, algorithm, evaluations=30_000, **options).front) == 1


def test_the_ends_on_a_public_instance(data):
    problem = moopt.load_problem("flow-shop", data / "flow-shop/DD_Ta021.txt")
    best = points(problem, moopt.solve(problem, evaluations=5_000_000)).min(axis=0)
    assert (best >= [2297, 33623]).all()
    assert best == pytest.approx([2297, 33623], rel=0.005)
