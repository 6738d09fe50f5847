import numpy as np
import pytest

import moopt


def test_auto_finds_the_enumerated_front():
    problem = moopt.load_problem("reactive-power", "village", buses=6)
    exact, found = moopt.exact(problem), moopt.solve(problem, evaluations=300_000)
    assert exact.run["proved"]
    np.testing.assert_allclose(found.front[["cost", "loss_kw"]], exact.front[["cost", "loss_kw"]])


def test_the_front_does_not_depend_on_the_jobs():
    problem = moopt.load_problem("reactive-power")
    one, three = (moopt.solve(problem, evaluations=20_000, jobs=jobs) for jobs in (1, 3))
    assert one.front.equals(three.front)


def test_a_bound_is_searched_within():
    problem = moopt.load_problem("reactive-power", "village", buses=5)
    bounds = ["cost>=12000", "cost<=20000"]
    exact, found = (
        moopt.exact(problem, where=bounds),
        moopt.solve(problem, evaluations=30_000, where=bounds),
    )
    np.testing.assert_allclose(found.front[["cost", "loss_kw"]], exact.front[["cost", "loss_kw"]])


@pytest.mark.filterwarnings("ignore:.*gencost")
def test_the_portuguese_feeder_needs_banks():
    result = moopt.solve(moopt.load_problem("reactive-power", "case94pi"), evaluations=20_000)
    assert len(result.front) > 30
    assert result.front["cost"].min() > 0
    assert result.front["lowest_voltage"].min() >= 0.9


@pytest.mark.parametrize("algorithm", ["auto", "nsga2-ls"])
def test_plans_keep_to_the_settings(algorithm, tmp_path):
    (tmp_path / "banks.csv").write_text("kvar,cost\n300,20\n150,12\n")
    settings = {"catalogue": tmp_path / "banks.csv", "forbidden": "6,7", "max_banks": 2}
    problem = moopt.load_problem("reactive-power", "village", **settings)
    front = moopt.solve(problem, algorithm, evaluations=2000).front
    assert set(front["cost"]) == {0, 12, 20, 32, 40} or set(front["cost"]) == {
        0,
        12,
        20,
        24,
        32,
        40,
    }
    assert not front["banks"].str.contains("[67]:").any()
