import shutil
from pathlib import Path

import numpy as np
import pytest

import moopt

PAGE = Path(__file__).parents[3] / "problems" / "stochastic-network"


@pytest.fixture
def edited(tmp_path):
    """A copy of the example network with its plan, after one replacement in one table."""
    folder = shutil.copytree(PAGE / "dairy", tmp_path / "dairy")
    shutil.copy(PAGE / "plan.csv", folder)

    def edit(table="plan", old="", new=""):
        text = (folder / f"{table}.csv").read_text()
        assert old in text
        (folder / f"{table}.csv").write_text(text.replace(old, new))
        return folder

    return edit


def assessed(folder):
    return moopt.evaluate(moopt.load_problem("stochastic-network", folder), folder / "plan.csv")


def test_the_example_plan_earns_what_arithmetic_says(edited):
    found = assessed(edited())
    revenue, transport = 60 * 12 + 60 * 11 + 40 * 15, 200 + 60 + 80
    shortage, surplus = 0.2 * (10 * 3 + 40 * 4), 0.3 * (10 * 10 + 30 * 14) + 0.2 * 10 * 10
    profit = revenue - transport - shortage - surplus
    assert found.feasible
    assert found.objectives == pytest.approx({"investment": 290, "profit": profit})
    assert found.details["coverage"] == pytest.approx((0.3 * 120 + 0.5 * 160 + 0.2 * 150) / 156)
    assert found.details["net_profit"] == pytest.approx(profit - 290)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("arcs", "Depot,Harbour", "Depot,Harbor", "line 4, column to: unknown node 'Harbor'"),
        ("arcs", ",2,120", ",-2,120", "line 6, column unit_cost: found '-2'"),
        ("arcs", ",2,120", ",2,-120", "line 6, column build_cost: found '-120'"),
        ("scenarios", "wet,0.3", "wet,0.2", "probabilities sum to 0.9, expected 1"),
        ("scenarios", "60,60,40", "60,-60,40", "line 3, column Old Town: found '-60'"),
        ("scenarios", ",Resort", ",Spa", "missing column Resort"),
        ("scenarios", "hot", "wet", "'wet' is already on line 2"),
        ("nodes", "transit", "transfer", "line 4, column kind.*did you mean 'transit'"),
        ("nodes", "plant,60", "plant,", "line 3, column supply.*empty"),
        ("nodes", "transit,", "transit,5", "line 4, column supply.*only a plant"),
        ("nodes", ",plant,", ",transit,", "no node is a plant"),
        ("nodes", "Resort", "Probability", "cannot be called 'Probability'"),
        ("plan", "8,Harbour", "9,Harbour", "line 4, column arc: found '9'"),
        ("plan", "8,Harbour", "7,Harbour", "line 4, column from.*arc 7 is 'Vale Farm>Resort'"),
        ("plan", ",40", ",-40", "line 4, column flow: found '-40'"),
    ],
)
def test_bad_input_is_refused_by_place_and_cause(table, old, new, words, edited):
    with pytest.raises(moopt.InputError, match=words):
        assessed(edited(table, old, new))


@pytest.mark.parametrize("command", [["solve"], ["solve", "-a", "lifetime-ga"], ["exact"]])
def test_a_plant_with_no_way_out_is_named(command, edited, cli):
    folder = edited("nodes", "Depot,", "Island,plant,5,,,\nDepot,")
    ended = cli(command[0], "stochastic-network", folder, *command[1:])
    assert ended.code == 3
    assert "'Island' must ship its supply but has no way out" in ended.err
    assert assessed(folder).violations == {"supply": 5}


def test_an_unreachable_customer_is_reported_and_left_short(edited):
    with pytest.warns(moopt.MooptWarning, match="No plant can reach customer 'Resort'"):
        problem = moopt.load_problem("stochastic-network", edited("arcs", ",Resort", ",Depot"))
    assert moopt.solve(problem).front["coverage"].max() <= 1 - 39 / 156


def test_a_demand_column_of_no_customer_gets_a_warning(edited):
    edited("scenarios", "\n", ",7\n")
    with pytest.warns(moopt.MooptWarning, match="'Spa' is not used"):
        assessed(edited("scenarios", "Resort,7", "Resort,Spa"))


def test_rounded_probabilities_are_scaled(edited):
    for old in ("0.3,", "0.5,", "0.2,"):
        folder = edited("scenarios", old, "0.3333,")
    network = moopt.load_problem("stochastic-network", folder).network
    np.testing.assert_allclose(network.probability, 1 / 3, rtol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "broken", "fault"),
    [
        (",100", ",90", {"supply": 10}, "Hill Farm ships 90 of its supply of 100"),
        ("6,Vale Farm,Old Town", "2,,", {"conservation": 60}, "Depot sends 60 less than it"),
        (",40", ",130", {"delivery": 30}, "Harbour sends 30 more than it receives"),
    ],
)
def test_a_broken_balance_is_named(old, new, broken, fault, edited):
    found = assessed(edited("plan", old, new))
    assert found.violations == broken
    assert found.details["faults"][0].startswith(fault)


def test_a_workbook_is_the_same_network(cli):
    cli("example", "stochastic-network", "district", "--out", "district.xlsx")
    written, builtin = (
        moopt.load_problem("stochastic-network", source) for source in ("district.xlsx", "district")
    )
    assert written.origin.hash == builtin.origin.hash


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_plans_give_a_score_or_a_message(tmp_path, rounds=300):
    problem, rng = (
        moopt.load_problem("stochastic-network", PAGE / "dairy"),
        np.random.default_rng(0),
    )
    text, path, scored = (PAGE / "plan.csv").read_text(), tmp_path / "plan.csv", 0
    pieces = ["", "\n", ",", "-", "0", "9" * 12, "e99", "nan", '"', ".", ";"]
    for _ in range(rounds):
        at = rng.integers(len(text))
        path.write_text(text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 5, 99]) :])
        try:
            found = moopt.evaluate(problem, path)
        except moopt.InputError:
            continue
        assert np.isfinite(list(found.objectives.values())).all()
        scored += 1
    assert 10 < scored < rounds
