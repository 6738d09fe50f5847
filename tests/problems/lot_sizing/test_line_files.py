import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.drawing.style import new_figure, styled
from moopt.problems.lot_sizing.model import LotSizing

EXAMPLES = Path(__file__).parents[3] / "problems/lot-sizing"
HORIZON = """period,demand,setup_cost,unit_cost,holding_cost,setup_emission,unit_emission,\
holding_emission,capacity,min_lot,safety_stock,opening_stock
Jan,50,100,2,1,10,1,3,80,30,5,20
Feb,60,100,2,1,10,1,3,80,30,5,
Mar,40,100,2,1,10,1,3,,30,10,
"""


@pytest.fixture
def bakery(tmp_path):
    return shutil.copytree(EXAMPLES / "bakery", tmp_path / "bakery")


def load(path, text=None, **settings):
    if text:
        path.write_text(text)
    return moopt.load_problem("lot-sizing", path, **settings)


def change(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_plan_is_scored_and_its_faults_are_placed(tmp_path):
    problem, plan = load(tmp_path / "h.csv", HORIZON), tmp_path / "plan.csv"
    plan.write_text("period,production\nJan,35\nFeb,75\nMar,30\n")
    found = moopt.evaluate(problem, plan)
    assert found.feasible
    assert found.objectives == {"cost": 300 + 280 + 35, "emissions": 30 + 140 + 105}
    plan.write_text("period,production\nJan,92\nMar,20\n")
    found = moopt.evaluate(problem, plan)
    assert found.violations == {"demand": 18, "capacity": 12, "min_lot": 10, "safety_stock": 13}
    assert found.details["below_safety_in"] == "Feb (3), Mar (10)"
    assert found.details["over_capacity_in"] == "Jan (12)"


def test_opening_stock_is_a_setting_too(tmp_path, bakery):
    assert load(tmp_path / "h.csv", HORIZON, opening_stock=0).line.need[0, 0] == 55
    assert load("wagner-whitin", opening_stock=70).line.need[0, :2].tolist() == [0, 28]
    with pytest.raises(moopt.InputError, match="column opening_stock of the table products"):
        load(bakery, opening_stock=5)
    with pytest.warns(moopt.MooptWarning, match="line 3, column opening_stock: only the first"):
        load(tmp_path / "h.csv", HORIZON.replace("5,\n", "5,7\n"))


def test_empty_columns_leave_the_papers_problem(tmp_path):
    header, *rows = (EXAMPLES / "year.csv").read_text().splitlines()
    text = "\n".join([f"{header},capacity,min_lot", *(f"{row},,0" for row in rows)])
    problem = load(tmp_path / "h.csv", text)
    assert isinstance(problem, LotSizing)
    assert problem.origin.hash == load(EXAMPLES / "year.csv").origin.hash


def test_a_horizons_amounts_share_one_unit(tmp_path):
    path, text = tmp_path / "h.csv", HORIZON.replace("demand", "Demand (t)")
    with pytest.raises(moopt.InputError, match="may not be that of capacity; state that column's"):
        load(path, text)
    for name in ("capacity", "min_lot", "safety_stock", "opening_stock"):
        text = text.replace(name, f"{name} (kg)")
    assert load(path, text).line.capacity[0] == 0.08
    with pytest.raises(moopt.InputError, match="state it in the unit of demand"):
        load(path, HORIZON.replace("capacity", "Capacity (h)"))


def test_demand_reads_alike_in_rows_columns_and_sheets(bakery, tmp_path):
    expected = load(bakery)
    assert expected.line.unit_time[0] == pytest.approx(0.9 / 60)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for file in bakery.iterdir():
            pd.read_csv(file).to_excel(book, sheet_name=file.stem.title(), index=False)
    wide = pd.read_csv(bakery / "demand.csv")
    long = wide.melt("product", var_name="period", value_name="demand").dropna()[::-1]
    long.to_csv(bakery / "demand.csv", index=False)
    assert (
        load(bakery).origin.hash == load(tmp_path / "book.xlsx").origin.hash == expected.origin.hash
    )
    pd.concat([long, long[:1]]).to_csv(bakery / "demand.csv", index=False)
    with pytest.warns(moopt.MooptWarning, match="stands again; all such rows are added up"):
        assert load(bakery).line.demand.sum() == expected.line.demand.sum() + long["demand"].iloc[0]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("demand", "Rye", "Rie", "demand.csv, line 3, column product: unknown product 'Rie'.*Rye"),
        ("demand", "W3", "W33", "demand.csv, line 1: missing a column for the period 'W3'"),
        ("demand", "420", "-420", "demand.csv, line 2, column W1: found '-420'"),
        ("products", "Rye", "Oat", "line 3: 'Oat' is already|line 3, column product: 'Oat'"),
        ("periods", "capacity", "room", "periods.csv, line 1: missing column capacity"),
    ],
)
def test_faults_name_their_place(bakery, table, old, new, message):
    change(bakery / f"{table}.csv", old, new)
    with pytest.raises(moopt.InputError, match=message):
        load(bakery)


@pytest.mark.parametrize(("name", "out"), [("line", "l"), ("line", "l.xlsx"), ("limited", "l.csv")])
@pytest.mark.filterwarnings("ignore:.*read the sheet 'Plan'")
def test_examples_and_plans_read_back(name, out, cli, tmp_path):
    assert cli("example", "lot-sizing", name, "--out", tmp_path / out).code == 0
    problem = load(tmp_path / out)
    assert problem.origin.hash == load(name).origin.hash
    result = moopt.solve(problem, "random", evaluations=5)
    result.save(tmp_path / "out", report=False)
    for export in ("plan.xlsx", "plan.csv"):
        assert cli("pick", tmp_path / "out", "--id", 1, "--export", tmp_path / export).code == 0
        found = moopt.evaluate(problem, tmp_path / export)
        assert found.feasible
        assert found.objectives["cost"] == pytest.approx(result.front["cost"][0])


def test_the_picture_shows_load_against_capacity(bakery):
    problem = load(bakery)
    row = problem.operators.sample(1, np.random.default_rng(0))[0]
    with styled():
        problem.draw(row, figure := new_figure())
    legend = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert legend == [*problem.line.products, "setup time", "capacity"]
    bars = [layer["y"] for layer in problem.sketch(row)[0].layers if layer.get("type") == "bar"]
    header, *periods = problem.sheets(row)["Periods"]
    assert np.sum(bars, axis=0) == pytest.approx(
        [p[header.index("load")] for p in periods], abs=0.01
    )
