import itertools

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.problems.lot_sizing import band, curves, exact

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")

SEEDS = range(6)


def values(result):
    return result.front[["cost", "emissions"]].to_numpy()


def assert_efficient(case, result, measure="total", count=3):
    """Some of the points against the MILP in both objectives, and the two ends."""
    front = values(result)
    assert result.run["points_optimal"]
    assert front[0, 0] == case.least("cost")
    assert front[-1, 1] == case.least(measure)
    for cost, emitted in case.rng.permutation(front)[:count]:
        assert cost == case.least("cost", **{measure: emitted * (1 + 1e-11)})
        assert emitted == case.least(measure, cost=cost * (1 + 1e-11))


def assert_nothing_is_missed(case, result, measure="total"):
    front, share = values(result), result.run.get("resolution", 0)
    assert result.run["complete"] == result.run["proved"] == (share == 0)
    for limit in case.rng.uniform(front[-1, 1], front[0, 1], 3) * (1 + 1e-11):
        best = [case.least("cost", **{measure: limit}).expected, limit]
        assert (front <= best + share * np.ptp(front, axis=0) + 1e-3).all(axis=1).any()


def test_every_expected_cost(data):
    for name, cap, cost in pd.read_csv(data / "lot-sizing/expected.csv").to_numpy():
        problem = moopt.load_problem("lot-sizing", data / f"lot-sizing/{name}.csv")
        result = moopt.exact(problem, where=f"emissions<={cap}", points=1)
        assert result.run["proved"]
        assert result.front["cost"].tolist() == [pytest.approx(cost, abs=1e-3)]
        assert result.front["emissions"][0] <= cap


def test_wagner_and_whitins_example_has_their_optimum_and_six_points():
    result = moopt.exact(moopt.load_problem("lot-sizing", "wagner-whitin"))
    assert (result.run["proved"], result.run["method"]) == (True, "section 3.1")
    assert result.front["cost"].tolist() == [864, 888, 921, 1228, 1673, 3785]


@pytest.mark.parametrize("seed", SEEDS)
def test_label_setting_equals_the_milp(new_case, seed):
    case = new_case(seed)
    result = moopt.exact(case.problem())
    assert result.run["method"] == "label-setting"
    assert_efficient(case, result)
    assert_nothing_is_missed(case, result)


@pytest.mark.parametrize("measure", ["total", "peak"])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_bounds_on_both_objectives_give_the_best_points_on_them(new_case, seed, measure):
    case = new_case(seed)
    cheap, *_, clean = [*values(moopt.exact(case.problem(measure), points=2))] * 2
    cost, emitted = 0.8 * np.array([clean[0], cheap[1]]) + 0.2 * np.array([cheap[0], clean[1]])
    where = [f"cost<={cost}", f"emissions<={emitted}"]
    result = moopt.exact(case.problem(measure), where=where, points=5)
    if (cheapest := case.least("cost", cost=cost, **{measure: emitted})) is None:
        assert not result.feasible
    else:
        assert values(result)[0, 0] == cheapest
        assert values(result)[-1, 1] == case.least(measure, cost=cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_front_with_no_splits_is_that_of_all_setups(new_case, seed):
    case = new_case(seed, periods=10)
    case.cost[1], case.emission[1] = 3, 2
    problem = case.problem()
    every = problem.encoding.rows(np.array(list(itertools.product((0, 1), repeat=10))))
    scores = np.unique(problem.evaluate(every)[0], axis=0)
    result = moopt.exact(problem)
    assert result.run["proved"]
    assert values(result) == pytest.approx(scores[moopt.nondominated(scores)])


def test_a_continuous_front_is_never_called_proved():
    result = moopt.exact(moopt.load_problem("lot-sizing"))
    assert result.run["points_optimal"] and not result.run["proved"]
    assert 0 < result.run["resolution"] <= 1e-3 and "continuous" in result.run["proof"]
    assert result.front["setups_with_stock"].any()
    few = moopt.exact(moopt.load_problem("lot-sizing"), points=7)
    assert len(few.front) == 7 and few.run["resolution"] > 0.02


def test_a_finite_front_that_was_thinned_is_not_called_proved(monkeypatch):
    problem = moopt.load_problem("lot-sizing", "agreeing", periods=80)
    whole = moopt.exact(problem)
    monkeypatch.setattr(exact, "_MOST_CELLS", 800)
    monkeypatch.setattr(exact, "_RESOLUTION", 0.02)
    thinned = moopt.exact(problem)
    assert whole.run["proved"] and not thinned.run["proved"]
    lead = (values(thinned)[:, None] - values(whole)) / np.ptp(values(whole), axis=0)
    assert 0 < lead.max(axis=2).min(axis=0).max() <= thinned.run["resolution"] <= 0.02


@pytest.mark.parametrize("section", ["3.1", "3.2", "3.3"])
@pytest.mark.parametrize("seed", SEEDS)
def test_section_3_equals_the_milp(new_case, seed, section):
    case = new_case(seed)
    case.emission[:] = [[0 if section == "3.2" else 40], [2], [0]]
    if section == "3.3":
        case.cost[:2], case.cost[2, 0] = [[300], [5]], 1
        case.emission[2] = 1.5 * case.cost[2]
    result = moopt.exact(case.problem())
    assert (result.run["method"], result.run["proved"]) == (f"section {section}", True)
    assert_efficient(case, result, count=1)
    assert_nothing_is_missed(case, result)


def into_class(case, section):
    count, rng = len(case.demand), case.rng
    if section == "4.1":
        case.emission[1:], case.cap = 0, rng.uniform(0.3, 1.5, count) * case.emission[0].max()
        case.cap[0] = 200
    elif section == "4.2":
        case.emission[:] = [[0], [2], [0]]
        case.cap[:] = 2 * rng.uniform(0.8, 1.5) * case.demand.max()
    elif section == "4.3":
        case.emission[:2], case.cap = 0, rng.uniform(0, 2, count) * case.demand.max()
    elif section == "4.4":
        case.emission[:] = [[10], [rng.integers(4)], [rng.integers(3)]]
        case.emission[1] += not case.emission[1:].any()
        case.cost[0], case.cost[1] = np.sort(case.cost[0])[::-1], 4
        case.cap[:] = 10 + max(case.emission[1, 0], 1) * rng.uniform(0.7, 1.6) * case.demand.max()
    else:
        case.cap_near_lot_for_lot()


@pytest.mark.parametrize("section", ["4.1", "4.2", "4.3", "4.4", None])
@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_plan_under_caps_equals_the_milp(new_case, seed, section):
    case = new_case(seed, periods=10)
    into_class(case, section)
    if (cheapest := case.least("cost")) is None:
        with pytest.raises(moopt.InputError, match="no plan can meet emission_cap"):
            moopt.exact(case.problem(), points=1)
        return
    result = moopt.exact(case.problem(), points=1)
    assert result.run["method"] == (f"section {section}" if section else "dynamic programming")
    assert result.run["proved"] and values(result)[0, 0] == cheapest
    horizon = case.problem().horizon
    general = curves.cheapest_by_curves(horizon, horizon.cost, horizon.cap)
    assert case.problem().encoding.totals(case.problem().encoding.rows(*general))[0] == cheapest


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_total_emissions_under_caps_equal_the_milp(new_case, seed):
    case = new_case(seed)
    case.cap_near_lot_for_lot()
    case.cap *= 1.5
    assert_efficient(case, moopt.exact(case.problem(), points=4), count=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_peak_emissions_equal_the_milp(new_case, seed):
    case = new_case(seed)
    result = moopt.exact(case.problem("peak"), points=25)
    assert_efficient(case, result, "peak")
    assert_nothing_is_missed(case, result, "peak")


def test_a_finite_front_of_peaks_is_proved_whole(new_case):
    case = new_case(1)
    case.emission[0], case.emission[1:], case.cost[0] = np.arange(8) * 10 + 5, 0, 5
    result = moopt.exact(case.problem("peak"))
    assert result.run["proved"] and len(result.front) > 3
    assert_nothing_is_missed(case, result, "peak")


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_per_period_points_are_efficient_and_hold_each_objectives_best(new_case, seed):
    case = new_case(seed, periods=5)
    result = moopt.exact(case.problem("per-period"), points=12)
    front = result.front.filter(regex="^(cost|emissions_)").to_numpy()
    assert front[:, 0].min() == case.least("cost")
    for t, least in enumerate(front[:, 1:].min(axis=0)):
        assert not least or not case.least(caps=np.where(np.arange(5) == t, least - 0.01, np.inf))
    for cost, *emitted in front[::3]:
        caps = np.array(emitted) * (1 + 1e-11)
        assert cost == case.least("cost", caps=caps)
        assert sum(emitted) == case.least("total", cost=cost * (1 + 1e-11), caps=caps)


def test_bounds_on_periods_act_as_caps(new_case):
    case = new_case(1)
    where = ["emissions_3<=150", "emissions_5<=100"]
    result = moopt.exact(case.problem("per-period"), where=where, points=1)
    case.cap[[2, 4]] = 150, 100
    assert result.run["proved"] and result.front["cost"][0] == case.least("cost")
    budget = result.front["cost"][0] * 1.05
    result = moopt.exact(case.problem("per-period"), where=f"cost<={budget}", points=9)
    least = result.front["emissions_1"].min()
    assert case.least(cost=budget, caps=np.append(least - 0.01, np.full(7, np.inf))) is None


@pytest.mark.parametrize("measure", ["total", "peak"])
def test_highs_takes_over_where_the_lists_grow_too_long(new_case, monkeypatch, measure):
    monkeypatch.setattr(band, "MOST_STEPS", 0)
    monkeypatch.setattr(curves, "MOST_PIECES", 4)
    case = new_case(1)
    result = moopt.exact(case.problem(measure), points=3)
    assert "MILP" in result.run["method"]
    assert_efficient(case, result, measure)


@pytest.mark.parametrize(
    ("instance", "measure", "where", "cause"),
    [
        ("wagner-whitin", "total", "emissions<=99", "the least that any plan emits is 100"),
        ("conflicting", "total", "emissions<=99", "the least that any plan emits is"),
        ("capped", "total", "emissions<=99", "the least that any plan emits is"),
        ("wagner-whitin", "peak", "emissions<=99", "the least peak of any plan is 100"),
        ("wagner-whitin", "per-period", "emissions_1<=99", "emits 100, above its cap of 99"),
        ("conflicting", "total", "cost<=99", ""),
        ("capped", "total", "cost<=99", ""),
        ("conflicting", "peak", "cost<=99", ""),
        ("conflicting", "per-period", "cost<=99", ""),
    ],
)
def test_a_bound_that_nothing_meets_is_explained(cli, instance, measure, where, cause):
    settings = "--set", f"emissions={measure}"
    done = cli("exact", "lot-sizing", instance, *settings, "--where", where, "--no-report")
    assert done.code == 3
    message = " ".join(done.err.split())
    assert "No plan is within the bounds" in message and cause in message
    assert f"breaks {where}" in message


def test_a_lower_bound_filters_and_proves_nothing():
    result = moopt.exact(moopt.load_problem("lot-sizing", "wagner-whitin"), where="cost>=900")
    assert result.front["cost"].tolist() == [901, 921, 1228, 1673, 3785]
    assert not result.run["proved"] and "Nothing is proved" in result.run["proof"]


@pytest.mark.parametrize("measure", ["total", "peak", "per-period"])
@pytest.mark.parametrize("instance", ["conflicting", "capped"])
def test_running_out_of_time_claims_no_whole_front(instance, measure):
    problem = moopt.load_problem("lot-sizing", instance, emissions=measure)
    result = moopt.exact(problem, seconds=1e-9)
    assert result.feasible
    assert not result.run["proved"] and result.stop_reason == "seconds"
