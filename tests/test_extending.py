"""What an outsider can add, and what later revisions do to stored runs."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import moopt
from moopt.algorithms.loop import Run
from moopt.algorithms.nsga2 import NSGA2
from moopt.core.budget import Budget
from moopt.core.evaluator import Evaluator
from moopt.core.tally import Tally
from moopt.operators.variation import Variation


def test_an_installed_package_adds_a_problem_and_algorithms(cli, monkeypatch, tmp_path):
    install = ["install", "--quiet", "--no-index", "--no-deps", "--no-build-isolation"]
    package = Path(__file__).parent / "plugin"
    subprocess.run([sys.executable, "-m", "pip", *install, "--target", "site", package], check=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    listed = cli("list").out
    assert all(words in listed for words in ("picnic: What to pack", "Throws at", "least sums"))
    assert "throws" in cli("list", "darts").out
    Path("items.csv").write_text("weight,joy\n1,5\n3,1\n")
    problem = ("picnic", "items.csv", "--set", "scale=2")
    for algorithm in ("darts", "by-sum", "auto"):
        front = cli(
            "solve",
            *problem,
            "-a",
            algorithm,
            "--evaluations",
            90,
            "--json",
            "--no-report",
            "--out",
            algorithm,
        ).json["front"]
        assert [(row["weight"], row["joy"]) for row in front] == [(0, 0), (2, 10), (8, 12)]
    assert (
        cli("evaluate", *problem, "auto/solutions/2.csv", "--json").json["objectives"]["joy"] == 10
    )
    assert "scale" in cli("solve", "picnic", "--set", "scael=2").err


class Line(moopt.Problem):
    variables = moopt.Integer(0, 9, size=2)
    objectives = ("a", "b")

    def evaluate(self, x):
        return x * [1, -1]


def test_a_subclass_is_checked():
    wide, wild = Line(), Line()
    wide.objectives = ("a", "b", "c")
    wild.operators = moopt.Operators(mutate=lambda x, rng, spent: x + 10)
    for problem, words in [(wide, "Line.evaluate gave the shapes"), (wild, "from 0 to 9")]:
        with pytest.raises(moopt.InputError, match=words):
            moopt.solve(problem, "nsga2", evaluations=300)
    with pytest.raises(moopt.InputError, match="did you mean 'mutate'"):
        moopt.Operators(mutation=print)


def test_the_loop_can_be_driven_with_scores_from_elsewhere():
    problem, algorithm = moopt.load_problem("zdt1"), NSGA2(population=20)
    tally, rng = Tally(problem, Budget()), np.random.default_rng(1)
    run = Run(Evaluator(tally, score=None), Variation(problem), rng)

    def told(x):
        return tally.keep(tally.judge(x, *problem.scores(x)))

    generation = algorithm.begin(run, told(run.variation.sample(20, rng)))
    for _ in range(300):
        generation = algorithm.survive(run, told(algorithm.breed(run, generation)), generation)
    assert moopt.igd_plus(run.evaluator.archive().f, problem.known_front()) < 0.05


@pytest.mark.filterwarnings("ignore:.*hypervolume 0")
def test_runs_of_an_older_revision_are_named_and_never_pooled(tmp_path, monkeypatch):
    def run(seeds):
        return moopt.Study(["zdt1"], ["nsga2", "pesa"], seeds, evaluations=50).run(
            tmp_path / "study", jobs=1
        )

    old = run(2).runs
    moopt.solve("zdt1", "nsga2", evaluations=50).save(tmp_path / "runs/1", report=False)
    monkeypatch.setattr(NSGA2, "revision", NSGA2.revision + 1)
    assert moopt.load_results(tmp_path / "study").runs.equals(old)
    with pytest.warns(moopt.MooptWarning, match=r"nsga2 on zdt1 \(2\) are from an older revision"):
        new = run(3).runs
    assert set(new["file"]) & set(old["file"]) == set(old.query("algorithm == 'pesa'")["file"])
    moopt.solve("zdt1", "nsga2", evaluations=50).save(tmp_path / "runs/2", report=False)
    with pytest.warns(moopt.MooptWarning, match="different revisions"):
        moopt.compare({"ours": tmp_path / "runs"}, tmp_path / "compared")
