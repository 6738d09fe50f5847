import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.problems.lot_sizing import band, curves

KINDS = [
    ("conflicting", "total"),
    ("capped", "total"),
    ("conflicting", "peak"),
    ("capped", "per-period"),
]


def load(instance="conflicting", measure="total", periods=12):
    return moopt.load_problem("lot-sizing", instance, emissions=measure, periods=periods)


def midway(problem):
    return moopt.exact(problem, points=2).front["emissions"].quantile(0.3)


def test_auto_is_near_every_expected_cost(data):
    for name, rows in pd.read_csv(data / "lot-sizing/expected.csv").groupby("instance"):
        problem = moopt.load_problem("lot-sizing", data / f"lot-sizing/{name}.csv")
        front = moopt.solve(problem).front
        for _, cap, cost in rows.to_numpy():
            assert front["cost"][front["emissions"] <= cap].min() == pytest.approx(cost, rel=5e-3)
            bounded = moopt.solve(problem, where=f"emissions<={cap}", evaluations=1).front
            assert bounded["cost"][0] == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(("instance", "measure"), KINDS[:3])
def test_auto_finds_the_cheapest_plan_under_a_bound(instance, measure):
    problem = load(instance, measure)
    where = f"emissions<={midway(problem)}"
    found = moopt.solve(problem, where=where, evaluations=30_000 if instance == "capped" else 50)
    best = moopt.exact(problem, where=where, points=1)
    assert found.front["cost"].min() == pytest.approx(best.front["cost"][0], rel=1e-3)


@pytest.mark.parametrize("budget", [1, 2, 3, 40])
@pytest.mark.parametrize(("instance", "measure"), KINDS)
def test_auto_meets_small_budgets_and_repeats(instance, measure, budget):
    first, second = (moopt.solve(load(instance, measure), evaluations=budget) for _ in range(2))
    assert first.feasible and first.evaluations == budget
    assert first.front.equals(second.front)


def test_auto_stops_when_the_front_is_covered():
    result = moopt.solve(load("agreeing"))
    assert result.stop_reason == "solved" and result.run["uncounted_work"]
    assert result.front.equals(moopt.exact(load("agreeing")).front)


@pytest.mark.parametrize(("instance", "measure"), KINDS)
def test_auto_evolves_where_the_lists_grow_too_long(monkeypatch, instance, measure):
    problem = load(instance, measure)
    cheapest = moopt.exact(problem, points=1).front["cost"][0]
    monkeypatch.setattr(band, "MOST_STEPS", 0)
    monkeypatch.setattr(curves, "MOST_PIECES", 4)
    result = moopt.solve(problem, evaluations=4000)
    assert result.evaluations == 4000
    assert result.front["cost"].min() == pytest.approx(cheapest, rel=0.01)


def test_the_operators_reach_plans_that_setups_alone_do_not(tmp_path):
    """Period 1 is cheap and dirty. Only sharing period 2's demand meets the bound below 1,020."""
    (tmp_path / "two.csv").write_text(
        "period,demand,setup_cost,unit_cost,holding_cost,setup_emission,unit_emission,"
        "holding_emission\n1,10,10,0,0,0,10,0\n2,100,10,10,0,0,0,0\n"
    )
    problem = moopt.load_problem("lot-sizing", tmp_path / "two.csv")
    front = moopt.solve(problem, "nsga2", where="emissions<=600", evaluations=3000).front
    assert front["cost"].min() == pytest.approx(520, rel=0.01)
    assert moopt.exact(problem, where="emissions<=600", points=1).front["cost"][0] == 520


@pytest.mark.parametrize("periods", [1, 2, 12])
def test_the_operators_stay_within_the_space(periods):
    problem, rng = load(measure="peak", periods=periods), np.random.default_rng(1)
    operators, x = problem.operators, problem.space.sample(40, rng)
    for _ in range(30):
        x = operators.mutate(np.vstack(operators.crossover(x[::2], x[1::2], rng)), rng, 0.0)
        np.testing.assert_array_equal(problem.space.checked(operators.move(x, rng), "x"), x)
