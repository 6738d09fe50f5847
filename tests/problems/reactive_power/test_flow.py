"""The power flow against PYPOWER's Newton method."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pypower.api import ppoption, runpf

import moopt
from moopt.problems.reactive_power.formats import locate_case
from moopt.problems.reactive_power.matlab import interpret
from moopt.problems.reactive_power.matpower import format_case
from moopt.problems.reactive_power.plans import banks

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning", "ignore:::pypower")

ONE_LEVEL = pd.DataFrame({"hours": [1], "load": [1]})
CASES = sorted(
    p.stem for p in locate_case("case69").parent.glob("case*.m") if p.stat().st_size < 2e5
)


def newton(text, plan=()):
    """Loss in kW, and voltage by bus."""
    case = {"version": "2", **interpret(text, "case").fields}
    case["baseMVA"] = case["baseMVA"].item()
    for bus, kvar, *_ in plan:
        case["bus"][case["bus"][:, 0] == int(bus), 3] -= kvar / 1000
    solved, converged = runpf(
        case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-6 / case["baseMVA"], PF_MAX_IT=30)
    )
    assert converged
    loss = 1000 * (solved["branch"][:, 13] + solved["branch"][:, 15]).sum()
    return loss, {f"{row[0]:.0f}": row[7] for row in solved["bus"]}


def assert_agrees(problem, text, x):
    loss, voltages = newton(text, banks(problem.network, x))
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
def test_each_matpower_case_with_random_banks(name):
    problem = moopt.load_problem("reactive-power", name, max_banks=3)
    text = Path(locate_case(name)).read_text(errors="replace")
    x = problem.operators.repair(problem.space.sample(1, np.random.default_rng(1)).clip(max=1))
    assert_agrees(problem, text, x[0])


def test_a_table_with_a_loop_a_parallel_line_and_a_switch(tmp_path):
    rows = [
        "1,2,1,2,900,400",
        "2,3,2,1,800,500",
        "2,3,3,1,0,0",
        "3,4,{0},{0},700,300",
        "4,1,4,4,0,0",
    ]
    table = "\n".join(["from,to,r_ohm,x_ohm,p_kw,q_kvar", *rows])
    (tmp_path / "ring.csv").write_text(table.format(0))
    problem = moopt.load_problem("reactive-power", tmp_path / "ring.csv", base_kv=10)
    cells = np.array([row.format(1e-6).split(",") for row in rows], float)
    loads = [cells[cells[:, 1] == bus, 4:].sum(axis=0) / 1000 for bus in (1, 2, 3, 4)]
    buses = [
        f"{n} {1 + 2 * (n == 1)} {p} {q} 0 0 1 1 0 10 1 2 0" for n, (p, q) in enumerate(loads, 1)
    ]
    lines = [f"{a} {b} {r / 100} {x / 100} 0 0 0 0 0 0 1 -360 360" for a, b, r, x, *_ in cells]
    text = (
        f"mpc.baseMVA = 1; mpc.bus = [{';'.join(buses)}]; mpc.branch = [{';'.join(lines)}];"
        f"mpc.gen = [1 0 0 9 -9 1 1 1 9{' 0' * 12}];"
    )
    assert_agrees(problem, text, np.array([0, 3, 8, 5], np.int32))


def test_the_general_flow_agrees_with_the_sweeps():
    radial = moopt.load_problem("reactive-power", "urban")
    general = moopt.load_problem("reactive-power", "urban", levels=ONE_LEVEL)
    x = radial.operators.repair(radial.operators.sample(150, np.random.default_rng(1)))
    for ours, theirs in zip(general.evaluate(x), radial.evaluate(x), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)
    alone = np.vstack([general.evaluate(row[None])[0] for row in x])
    np.testing.assert_array_equal(alone, general.evaluate(x)[0])


def test_loading_is_by_current_in_a_table_and_by_power_in_a_case(tmp_path):
    (tmp_path / "f.csv").write_text("from,to,r_ohm,x_ohm,p_kw,q_kvar,max_a\na,b,2,1,1500,900,90\n")
    problem = moopt.load_problem("reactive-power", tmp_path / "f.csv", base_kv=11, max_loading=100)
    found = problem.assess_row(problem.present()[1])
    amperes = np.sqrt(1000 * found.objectives["loss_kw"] / (3 * 2))
    assert found.violations == {"loading": pytest.approx(100 * amperes / 90 - 100)}
    assert moopt.solve(problem, evaluations=200).front["highest_line_loading"].max() <= 100
    # The heaviest flow of the nine-bus case is the published 163 MW and 9.2 MVAr, of 250 MVA.
    case = moopt.load_problem("reactive-power", "case9")
    assert case.details(case.present()[1])["highest_line_loading"] == pytest.approx(65.3, abs=0.05)


def test_a_flow_that_collapses_is_infeasible(tmp_path):
    (tmp_path / "f.csv").write_text("from,to,r_ohm,x_ohm,p_kw,q_kvar\na,b,50,50,9000,9000\n")
    (tmp_path / "plan.csv").write_text("bus,kvar\n")
    for more in ({}, {"levels": ONE_LEVEL}):
        problem = moopt.load_problem("reactive-power", tmp_path / "f.csv", base_kv=11, **more)
        assert moopt.evaluate(problem, tmp_path / "plan.csv").violations == {"convergence": 1}
