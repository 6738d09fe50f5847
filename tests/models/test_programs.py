"""A program as the model, and a table of experiments as the only state."""

import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import moopt
from moopt.models.program import parse_outputs
from tests.models.test_variables import EVERY_KIND

VARIABLES = """
objectives = ["cost", "maximize strength"]
constraints = ["stress <= 4"]
[variables]
depth = { low = 0.1, high = 0.5, step = 0.01 }
layers = { low = 1, high = 6, type = "integer" }
wood = { choices = ["pine", "oak; $HOME"] }
"""
BEAM = """#!/bin/sh
read layers < "$2"
[ "$layers" = 6 ] && { echo "mesh broke" >&2; exit 4; }
echo "solving..."; echo "cost = $1"; echo "strength = $layers"; echo "stress=$layers"
echo "seen = $3"
"""
COMMAND = 'command = ["./beam", "{depth}", "deck.inp", "{wood}"]\ntemplates = ["deck.inp"]\n'


@pytest.fixture
def model(tmp_path):
    (folder := tmp_path / "my model").mkdir()
    (folder / "beam").write_text(BEAM)
    (folder / "beam").chmod(0o755)
    (folder / "deck.inp").write_text("{{layers}}\n")
    (folder / "model.toml").write_text(COMMAND + VARIABLES)
    return folder / "model.toml"


def test_a_program_is_run_without_a_shell_and_its_failures_are_kept(cli, model, tmp_path):
    run = ("solve", model, "-a", "random", "--evaluations", 24, "--out", "out", "--no-report")
    stopped = cli(*run)
    assert stopped.code == 2 and "exit status 4" in stopped.err and "mesh broke" in stopped.err
    assert cli(*run, "--jobs", 2, "--on-error", "infeasible", "--resume").code == 0
    rows = pd.read_csv("out/evaluations.csv")
    ok = rows[rows["status"] == "ok"]
    assert ok["cost"].equals(ok["depth"]) and ok["seen"].equals(ok["wood"])
    assert (ok["stress"] == ok["layers"]).all() and pd.read_csv("out/front.csv")[
        "stress"
    ].max() == 4
    kept = [json.loads(path.read_text()) for path in tmp_path.glob("out/scores/*/input.json")]
    assert [x["layers"] for x in kept] == [6] * (len(rows) - len(ok))


def test_a_script_beside_the_model_writes_a_file_in_a_study(cli, model):
    model.with_name("sim.py").write_text(
        "import json; x = json.load(open('input.json'))\n"
        "json.dump({'cost': x['depth'], 'strength': x['layers'], 'stress': 0}, open('r.json', 'w'))"
    )
    command = json.dumps([sys.executable, "-S", "sim.py"])
    model.write_text(f'command = {command}\noutput = "r.json"\n{VARIABLES}')
    model.with_name("study.toml").write_text(
        'seeds = 1\nevaluations = 4\nalgorithms = [{ name = "random", timeout = 60 }]\n'
        '[[instances]]\nproblem = "model.toml"'
    )
    assert cli("study", model.with_name("study.toml"), "--out", "out", "--no-report").code == 0
    front = pd.read_csv(next(model.parent.parent.glob("out/fronts/*/front.csv")))
    assert front["cost"].equals(front["depth"]) and (front["stress"] == 0).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("./beam", "./bean", "line 1: command: the program './bean' is not found"),
        ("./beam", "deck.txt", "is not found"),
        ("{depth}", "{dept}", "did you mean 'depth'"),
        ('templates = ["deck.inp"]', 'templates = ["dek.inp"]', "line 2.*No such file"),
        ("layers = {", "plies = {", "deck.inp, line 1: unknown variable 'layers'"),
        ("high = 0.5", "high = 0.05", "line 7: variables.depth: the lower bound"),
        ("high = 6,", "", "missing the key high"),
        ("step", "stepp", "did you mean 'step'"),
        ("stress <= 4", "wood <= 4", "wood is not a number"),
        ("stress <= 4", "stres <= 4", "did you mean 'stress'"),
    ],
)
def test_a_bad_model_file_gets_one_message(cli, model, old, new, words):
    model.write_text(model.read_text().replace(old, new))
    with pytest.raises(moopt.InputError, match=words):
        moopt.solve(moopt.load_problem(model), "random", evaluations=5, seed=3)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('log {"step": 1}\nresult: {\n "cost": 2.5, "in": {"cost": 9}}\nbye', 2.5),
        ("cost = 9\r\n  cost=1.5D+02 kg\r\n", 150),
        ("total cost = 3\ncost = -.5e1", -5),
        ("cost = 1,5", "1,5"),
        ("cost = 1 500", "1 500"),
    ],
)
def test_outputs_are_found_among_chatter(text, value):
    assert parse_outputs(text, {"cost": ""})["cost"] == value


def measure(rows):
    depth, layers = rows["depth"], rows["layers"]
    return rows.assign(cost=depth * layers, strength=layers * depth**2, stress=layers / 1.25)


def test_ask_and_tell_in_any_order():
    problem = moopt.define(None, variables=EVERY_KIND, objectives=["cost", "strength"])
    optimizer = moopt.Optimizer(problem, seed=1)
    first, second = optimizer.ask(12), optimizer.ask(12)
    assert {len(sensors) for sensors in first["sensors"]} == {5}
    optimizer.tell(measure(second)[::-1])
    optimizer.tell(measure(first).iloc[3])
    optimizer.tell(measure(first).iloc[[4]].assign(cost=np.nan))
    own = problem.space.decode(problem.space.sample(1, np.random.default_rng(5)))[0]
    optimizer.tell(own | {"cost": 0, "strength": 0})
    assert "15 told, 10 under way" in repr(optimizer)
    assert not pd.concat([first, second, optimizer.ask(5)]).astype(str).duplicated().any()
    result = optimizer.result()
    assert str(result.x.tolist()) == str([own]) and result.evaluations == 15
    assert result.evaluated["status"].tolist().count("failed") == 1
    with pytest.raises(moopt.InputError, match="missing column strength"):
        optimizer.tell(first.assign(cost=1))
    with pytest.raises(moopt.InputError, match="no function"):
        moopt.solve(problem)


def test_ask_and_tell_beats_chance():
    variables = {name: moopt.Real(0, 1) for name in "uvw"}
    problem = moopt.define(
        None, variables=variables, objectives=["a"], precheck=lambda x: x["u"] > 0.2
    )
    optimizer = moopt.Optimizer(problem)
    for _ in range(6):
        batch = optimizer.ask(8)
        assert len(batch) == 8 and (batch["u"] > 0.2).all()
        optimizer.tell(batch.assign(a=((batch - 0.3) ** 2).sum(axis=1)))
    # 48 random rows come this near in about one run of 30.
    assert optimizer.result().front["a"][0] < 0.05**2


def test_suggest_from_no_table_to_a_front(cli, model, tmp_path):
    model.write_text(VARIABLES)
    printed = pd.read_csv(io.StringIO(cli("suggest", model, "trials.csv", "--count", 6).out))
    assert cli("suggest", model, "trials.csv", "--count", 6, "--append").code == 0
    assert pd.read_csv("trials.csv")[printed.columns].equals(printed)
    measure(printed).to_csv("trials.csv", index=False)
    for _ in range(2):
        ended = cli("suggest", model, "trials.csv", "--count", 3, "--append")
    assert "6 results, and 3 under way" in ended.err
    assert len(pd.read_csv("trials.csv")[printed.columns].drop_duplicates()) == 12
    ended = cli("solve", model, "--known", "trials.csv", "--out", "front", "--json")
    assert ended.json["evaluations"] == 6 and "6 rows without" in ended.err
    page = (tmp_path / "front/report.html").read_text()
    assert "--known trials.csv" in page and "best of the given scores" in page


def test_suggest_appends_in_the_table_s_own_dialect(cli, model, tmp_path):
    old = (
        "Versuche März\r\nNotiz;Wood;Depth (m);Layers;Cost;Strength;Stress\r\n"
        "größer;pine;0,205;2;1,5;2,5;3\r\nbrach;Pine;0,3;3;failed;;\r\nalt;pine;0,9;3;1;1;1"
    ).encode("cp1252")
    (tmp_path / "t.csv").write_bytes(old)
    ended = cli("suggest", model, "t.csv", "--count", 4, "--append")
    assert "2 results" in ended.err and "'Notiz' is not used" in ended.err and "line 5" in ended.err
    assert (tmp_path / "t.csv").read_bytes().startswith(old + b"\r\n;")
    rows = pd.read_csv("t.csv", sep=";", decimal=",", skiprows=1, encoding="cp1252")[3:]
    assert len(rows) == 4 and rows["Depth (m)"].between(0.1, 0.5).all()


def test_suggest_appends_to_a_workbook_unless_that_loses_something(cli, model):
    for _ in range(2):
        assert cli("suggest", model, "t.xlsx", "--count", 3, "--append").code == 0
    assert len(pd.read_excel("t.xlsx").drop_duplicates()) == 6
    book = openpyxl.load_workbook("t.xlsx")
    book.create_sheet("sums")["A1"] = "=1+1"
    book.save("t.xlsx")
    assert "paste the rows" in cli("suggest", model, "t.xlsx", "--append").err
