"""Load levels, profiles and switched banks, against the radial flow at one load at a time."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.drawing.style import new_figure
from moopt.problems.reactive_power.flow import RadialFlow

LEVELS = pd.DataFrame(
    {"level": ["winter peak", "day", "night"], "hours": [760, 4000, 4000], "load": [1, 0.6, 0.1]}
)
BANKS = pd.DataFrame({"kvar": [150, 300, 300], "cost": [10, 18, 21], "switched": ["", "no", "yes"]})


def village(**settings):
    return moopt.load_problem("reactive-power", "village", **settings)


def assessed(problem, tmp_path, rows):
    (tmp_path / "plan.csv").write_text(f"bus,kvar,on\n{rows}\n")
    return moopt.evaluate(problem, tmp_path / "plan.csv")


def swept(load, sizes, **changes):
    feeder = village(catalogue=BANKS[:2]).feeder
    flow = RadialFlow(dataclasses.replace(feeder, load=feeder.load * load, **changes))
    return flow.solve(np.array([[sizes.get(bus, 0) for bus in feeder.buses]]), whole=True)


def test_the_loss_is_the_mean_by_hours_and_limits_hold_at_every_level(tmp_path):
    problem = village(levels=LEVELS, catalogue=BANKS, vmin=0.97)
    found = assessed(problem, tmp_path, "4,150,\n5,300,\n7,300,day winter peak")
    on, off = {"4": 1, "5": 2, "7": 2}, {"4": 1, "5": 2}
    flows = [swept(load, sizes) for load, sizes in zip(LEVELS["load"], (on, on, off), strict=True)]
    energy = LEVELS["hours"] @ [flow.loss_kw[0] for flow in flows]
    assert found.objectives == pytest.approx({"cost": 49, "loss_kw": energy / 8760}, abs=1e-4)
    assert found.details["loss_mwh"] == pytest.approx(energy / 1000)
    short = sum((0.97 - flow.voltages).clip(0).sum() for flow in flows)
    assert found.violations == {"voltage_low": pytest.approx(short, abs=1e-6)}


def test_a_bank_as_an_impedance_is_a_shunt(tmp_path):
    problem = village(bank_model="impedance")
    shunt = 0.3j * (np.array(problem.network.buses) == "7")
    loss = assessed(problem, tmp_path, "7,300,").objectives["loss_kw"]
    assert loss == pytest.approx(swept(1, {}, shunt=shunt).loss_kw[0], abs=1e-4)


def test_auto_finds_the_enumerated_front_of_switched_banks(tmp_path):
    problem = village(levels=LEVELS, catalogue=BANKS, buses=4)
    exact, found = moopt.exact(problem), moopt.solve(problem, evaluations=10_000)
    np.testing.assert_allclose(found.front[["cost", "loss_kw"]], exact.front[["cost", "loss_kw"]])
    found.save(tmp_path, report=False)
    assert "winter peak" in (tmp_path / f"solutions/{len(found.front)}.csv").read_text()
    problem.draw(found.x[-1], figure := new_figure())
    assert [label.get_text() for label in figure.axes[2].get_xticklabels()] == [*LEVELS["level"]]


def test_any_row_reads_back_from_its_plan(tmp_path):
    problem = village(levels=LEVELS, catalogue=BANKS)
    for x in problem.space.sample(15, np.random.default_rng(1)):
        (tmp_path / "plan.csv").write_text(problem.format_solution(x))
        found = moopt.evaluate(problem, tmp_path / "plan.csv")
        assert found.objectives == problem.assess_row(x).objectives


@pytest.mark.parametrize(
    ("row", "cause"),
    [("4,150,day", "no switched bank of 150"), ("4,300,nigt", "did you mean 'night'")],
)
def test_a_wrong_schedule_is_refused(tmp_path, row, cause):
    with pytest.raises(moopt.InputError, match=f"line 2, column on.*{cause}"):
        assessed(village(levels=LEVELS, catalogue=BANKS), tmp_path, row)


def test_a_year_reduced_keeps_its_loss_and_its_extremes():
    hour = np.arange(8760)
    noise = np.random.default_rng(1).uniform(0, 0.2, 8760)
    load = (0.45 + 0.25 * np.sin(hour * np.pi / 12) + 0.1 * np.cos(hour / 1394) + noise).round(2)
    problem = village(levels=pd.DataFrame({"load": load}), level_count=4)
    assert len(problem.network.levels) == 4 + 2
    values, hours = np.unique(load, return_counts=True)
    energy = hours @ [swept(value, {}).loss_kw[0] for value in values]
    found = problem.details(problem.present()[1])
    assert found["loss_mwh"] == pytest.approx(energy / 1000, rel=5e-4)
    assert found["lowest_voltage"] == pytest.approx(swept(load.max(), {}).voltages.min())


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (LEVELS.drop(columns="hours"), "missing column hours"),
        (LEVELS.assign(hours=0), "0 hours"),
        (LEVELS.assign(load=[100, 60, 10]), "line 2, column load"),
        (LEVELS.assign(level="day"), "already on line 2"),
    ],
)
def test_bad_levels_are_refused(table, cause):
    with pytest.raises(moopt.InputError, match=cause):
        village(levels=table)


def test_levels_from_a_file_and_a_frame_are_one_instance(tmp_path):
    LEVELS.to_csv(tmp_path / "levels.csv", index=False)
    sources = (tmp_path / "levels.csv", LEVELS.set_index("level"), LEVELS.assign(load=1))
    file, frame, other = (village(levels=levels).origin.hash for levels in sources)
    assert file == frame != other


def test_the_notes_say_when_there_is_one_level_or_no_hope():
    assert "one load level only" in " ".join(village().notes())
    assert "one load level" not in " ".join(village(levels=LEVELS).notes())
    with pytest.warns(moopt.MooptWarning, match="at level night, above its limit of 0.99"):
        village(levels=LEVELS, vmax=0.99)
