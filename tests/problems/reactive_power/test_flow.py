"""The power flow against PYPOWER's Newton method."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import moopt
from moopt.problems.reactive_power.formats import banks, locate_case
from moopt.problems.reactive_power.matlab import interpret
from moopt.problems.reactive_power.matpower import format_case

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning", "ignore:::pypower")

CASES = sorted(
    p.stem for p in locate_case("case69").parent.glob("case*.m") if p.stat().st_size < 2e5
)


def newton(text, plan=()):
    """Loss in kW, and voltage by bus."""
    case = {"version": "2", **interpret(text, "case").fields}
    case["baseMVA"] = case["baseMVA"].item()
    for bus, kvar in plan:
        case["bus"][case["bus"][:, 0] == int(bus), 3] -= kvar / 1000
    solved, converged = runpf(
        case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=3e-7 / case["baseMVA"], PF_MAX_IT=30)
    )
    assert converged
    loss = 1000 * (solved["branch"][:, 13] + solved["branch"][:, 15]).sum()
    return loss, {f"{row[0]:.0f}": row[7] for row in solved["bus"]}


def assert_agrees(problem, text, x):
    loss, voltages = newton(text, banks(problem.feeder, x))
    assert problem.evaluate(x[None])[0][0, 1] == pytest.approx(loss, abs=1e-3)
    expected = [voltages[bus] for bus in problem.feeder.buses]
    np.testing.assert_allclose(problem.voltages(x), expected, atol=1e-6)


def test_published_losses_and_voltages(data):
    with (data / "reactive-power/uncompensated.csv").open() as file:
        for row in csv.DictReader(file):
            problem = moopt.load_problem("reactive-power", row["case"])
            found = problem.assess_row(np.zeros(problem.space.width, np.int32))
            assert found.objectives["loss_kw"] == pytest.approx(float(row["loss_kw"]), abs=1e-4)
            for name in ("lowest_voltage", "highest_voltage"):
                assert found.details[name] == pytest.approx(float(row[name]), abs=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_random_banks_with_shunts_charging_and_taps(seed, tmp_path):
    text = format_case(moopt.load_problem("reactive-power", "urban", seed=seed).feeder)
    (tmp_path / "urban.m").write_text(text)
    problem = moopt.load_problem("reactive-power", tmp_path / "urban.m")
    assert problem.feeder.charging.any()
    assert (problem.feeder.tap != 1).sum() >= 1
    for x in problem.operators.repair(problem.operators.sample(4, np.random.default_rng(seed))):
        assert_agrees(problem, text, x)


@pytest.mark.parametrize("name", CASES)
def test_each_matpower_case_is_solved_or_refused_with_its_cause(name):
    try:
        problem = moopt.load_problem("reactive-power", name)
    except moopt.InputError as error:
        assert "closes a loop" in str(error) or "voltage-controlled" in str(error)
    else:
        text = Path(locate_case(name)).read_text(errors="replace")
        assert_agrees(problem, text, np.zeros(problem.space.width, np.int32))


def test_a_flow_that_collapses_is_infeasible(tmp_path):
    (tmp_path / "f.csv").write_text("from,to,r_ohm,x_ohm,p_kw,q_kvar\na,b,50,50,9000,9000\n")
    (tmp_path / "plan.csv").write_text("bus,kvar\n")
    problem = moopt.load_problem("reactive-power", tmp_path / "f.csv", base_kv=11)
    assert moopt.evaluate(problem, tmp_path / "plan.csv").violations == {"convergence": 1}
