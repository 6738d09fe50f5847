import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scikit_posthocs import posthoc_conover_friedman
from scipy import stats

import moopt
from moopt.study import dispatch
from moopt.study.ranges import share_of, value_at
from moopt.study.statistics import behind_the_best

FILE = """evaluations = 60
seeds = 4

[[instances]]
problem = "zdt1"

[tune]
algorithm = { name = "ga", selection = "rank" }
runs = 24

[tune.options]
population = [5, 30]
elite = [0, 25]
"""


@dataclass(frozen=True)
class Archer(moopt.Algorithm):
    """Shoots once, and the nearer the better its options are: aim 0.7, size 30 and bow long."""

    aim: float = moopt.option(0.1, "", low=0)
    size: int = moopt.option(500, "", low=1)
    bow: str = moopt.option("short", "")
    shake: float = moopt.option(0.02, "")

    def run(self, problem, evaluator, rng):
        if self.bow == "broken":
            raise RuntimeError("snapped")
        miss = abs(self.aim - 0.7) + abs(np.log10(self.size / 30)) / 3 + 0.3 * (self.bow != "long")
        evaluator.evaluate(np.array([[miss + self.shake * rng.random()]]))


def archery(seeds=6, **fixed):
    target = moopt.define(lambda x: (x[0], x[0]), variables=moopt.Real(0, 9), objectives=["a", "b"])
    return moopt.Study([target], [{"name": Archer, **fixed}], seeds, evaluations=1)


@pytest.fixture
def attempts(monkeypatch):
    jobs, attempt = [], dispatch.attempt
    monkeypatch.setattr(dispatch, "attempt", lambda job: jobs.append(job) or attempt(job))
    return jobs


@pytest.mark.filterwarnings("ignore:.*hypervolume 0")
def test_races_find_known_best_options_within_their_budget(tmp_path, attempts):
    options = {"aim": (0, 1), "size": moopt.Integer(1, 1000, log=True), "bow": ["short", "long"]}
    tuned = moopt.tune(archery(), tmp_path, options=options, runs=300, jobs=1)
    assert tuned.options["bow"] == "long"
    assert tuned.options["aim"] == pytest.approx(0.7, abs=0.08)
    assert 18 <= tuned.options["size"] <= 50
    assert "significantly better" in tuned.verdict
    raced = [job for job in attempts if job.seed not in range(1, 7)]
    assert len(raced) == tuned.runs == tuned.configurations["runs"].sum() <= 300
    assert len(attempts) == tuned.runs + 2 * 6
    assert tuned.configurations.loc[0, ["aim", "size", "bow"]].to_dict() == tuned.options


def test_defaults_that_are_best_stay(tmp_path):
    study = archery(aim=0.7, size=30, bow="long")
    tuned = moopt.tune(study, tmp_path, options={"aim": (0.8, 2)}, runs=40, jobs=1)
    assert (tuned.options, tuned.algorithm["aim"]) == ({}, 0.7)
    assert "keep them" in tuned.verdict


def test_a_winner_by_luck_is_not_called_better(tmp_path):
    options = {"cache": (1, 1000)}  # changes no front
    tuned = moopt.tune(archery(), tmp_path, options=options, runs=30, jobs=1)
    assert "better" not in tuned.verdict


def test_failing_configurations_lose_and_are_counted(tmp_path):
    with pytest.warns(moopt.MooptWarning) as said:
        tuned = moopt.tune(archery(), tmp_path, options={"bow": ["broken", "long"]}, jobs=1)
    assert tuned.options == {"bow": "long"}
    assert "runs failed; the first: RuntimeError: snapped" in str(said[-1].message)
    with pytest.raises(moopt.ScoringError, match=r"all failed.*snapped"):
        moopt.tune(archery(bow="broken"), tmp_path / "b", options={"aim": (0, 1)}, jobs=1)


@pytest.mark.filterwarnings("ignore:.*hypervolume 0")
def test_an_interrupted_tuning_goes_on_to_the_same_winner(tmp_path, attempts):
    def interrupt(finished, total):
        if finished == 35:
            raise KeyboardInterrupt

    arguments = {"options": {"aim": (0, 1)}, "runs": 60, "jobs": 1}
    whole = moopt.tune(archery(), tmp_path / "whole", **arguments)
    count = len(attempts)
    with pytest.raises(KeyboardInterrupt):
        moopt.tune(archery(), tmp_path / "broken", progress=interrupt, **arguments)
    resumed = moopt.tune(archery(), tmp_path / "broken", **arguments)
    assert resumed.configurations.equals(whole.configurations)
    assert len(attempts) == 2 * count


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_the_command_ends_with_a_line_that_a_study_takes(cli):
    Path("t.toml").write_text(FILE)
    ended = cli("tune", "t.toml", "--out", "out", "--jobs", 2, "--no-report")
    assert ended.code == 0
    line = ended.out.splitlines()[-1]
    here = moopt.tune("t.toml", "here", jobs=1)
    assert line == here.line == json.loads(Path("out/tuning.json").read_text())["line"]
    assert tomllib.loads(f"a = {line}")["a"] == {"name": "ga", "selection": "rank", **here.options}
    Path("t.toml").write_text(f"algorithms = [{line}]\n{FILE}")
    pasted = moopt.Study.from_file("t.toml").run("pasted", jobs=1).fronts("zdt1")
    compared = moopt.load_results("out").fronts("zdt1").query("algorithm == 'tuned'")
    assert pasted["f1"].tolist() == compared["f1"].tolist()
    assert "already holds" in cli("tune", "t.toml", "--out", "pasted").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("population =", "populace =", "line 12: tune.options.populace: ga: unknown option"),
        ("[5, 30]", "[30, 5]", "lower bound is above"),
        ("[5, 30]", "[1, 30]", "population: found '1'; expected at least 2"),
        ("[5, 30]", "[5.5, 30]", "whole numbers"),
        ("[5, 30]", "7", "expected [LOW, HIGH]"),
        ("[5, 30]", "{ low = 5, hi = 30 }", "unknown key 'hi'"),
        ("[0, 25]", "{ low = 0, high = 3, log = true }", "log needs bounds above 0"),
        ("elite = [0, 25]", 'crossover = ["sbx", "pmx"]', "pmx is for Permutation"),
        ("runs = 24", "runs = 3", "line 9: tune.runs: found '3'"),
        ("algorithm =", "# ", "missing the key algorithm"),
        (FILE[FILE.index("[tune]") :], "", "missing the table [tune]"),
    ],
)
def test_bad_files_are_refused_before_any_run(cli, old, new, message):
    Path("t.toml").write_text(FILE.replace(old, new))
    ended = cli("tune", "t.toml", "--out", "out")
    assert (ended.code, Path("out").exists()) == (2, False)
    assert message in ended.err


def test_dropping_out_follows_friedman_and_conover():
    rng, dropped = np.random.default_rng(1), 0
    for _ in range(40):
        table = (rng.normal(size=(7, 5)) + rng.normal(size=5)).round(1)
        best = stats.rankdata(-table, axis=1).sum(axis=0).argmin()
        differs = stats.friedmanchisquare(*table.T).pvalue <= 0.05
        expected = differs & (posthoc_conover_friedman(table).to_numpy()[best] < 0.05)
        assert behind_the_best(table, 0.05).tolist() == expected.tolist()
        dropped += expected.sum()
    assert dropped > 20


@pytest.mark.parametrize(
    "span",
    [
        moopt.Real(1e-6, 1, log=True),
        moopt.Real(1000.0, 1000.5),
        moopt.Real(0.1, 0.7, step=0.2),
        moopt.Integer(2, 65, step=2),
        moopt.Integer(1, 1000, log=True),
    ],
)
def test_values_cover_their_range_in_order(span):
    values = np.array([value_at(span, share) for share in np.linspace(0, 1, 50)])
    assert (np.diff(values) >= 0).all()
    assert (values[0], values[-1]) == (span.low, 64 if span.step == 2 else span.high)
    assert [value_at(span, share_of(span, value)) for value in values] == values.tolist()
