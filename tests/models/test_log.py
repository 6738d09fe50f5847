"""evaluations.csv, and resuming from it: no finished score is paid for twice."""

import numpy as np
import pandas as pd
import pytest

import moopt
from tests.models.test_variables import EVERY_KIND, every_kind


class Simulator:
    """Its count is no part of the model, so it lives outside what is hashed."""

    calls = []  # noqa: RUF012
    fails_at = None

    @classmethod
    def problem(cls):
        def model(x):
            if len(cls.calls) == cls.fails_at:
                raise OSError("licence server\nis down")
            cls.calls.append(str(x))
            late = {"note": "=late"} if len(cls.calls) > 25 else {}
            return every_kind(x) | late if x["layers"] > 6 else float("nan")

        return moopt.define(model, variables=EVERY_KIND, objectives=["a", moopt.maximize("b")])


@pytest.fixture
def simulator():
    Simulator.calls, Simulator.fails_at = [], None
    return Simulator.problem()


def solve(problem, algorithm="nsga2", evaluations=70, **more):
    return moopt.solve(problem, algorithm, evaluations=evaluations, report=False, **more)


pytestmark = pytest.mark.filterwarnings("ignore:.*no finite score")


@pytest.mark.parametrize("algorithm", ["auto", "spea2", "pls", "pymoo-nsga2"])
def test_a_run_resumes_after_errors_to_the_unbroken_front(simulator, tmp_path, algorithm):
    sized = {"population": 12} if "2" in algorithm else {}
    whole = solve(simulator, algorithm, **sized)
    paid, Simulator.calls = Simulator.calls, []
    for Simulator.fails_at in (5, 41):
        with pytest.raises(moopt.ScoringError, match="licence server"):
            solve(simulator, algorithm, out=tmp_path, resume=Simulator.fails_at > 5, **sized)
        assert len(pd.read_csv(tmp_path / "evaluations.csv").dropna(subset="seconds")) > 5
        with (tmp_path / "evaluations.csv").open("a") as log:
            log.write("0.25,0.001,4")  # cut short by a kill
    Simulator.fails_at = None
    resumed = solve(simulator, algorithm, out=tmp_path, resume=True, **sized)
    assert Simulator.calls == paid
    assert resumed.front.equals(whole.front)
    assert resumed.evaluations == 70
    stored = moopt.load_results(tmp_path).evaluated
    assert len(stored) == len(resumed.evaluated) == len(paid) + 2


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "mspesa"])
def test_a_larger_budget_pays_only_for_the_difference(simulator, tmp_path, algorithm):
    sized = {} if algorithm == "auto" else {"population": 12, "mutation": "falling"}
    first = solve(simulator, algorithm, 40, out=tmp_path, **sized)
    more = solve(simulator, algorithm, 70, out=tmp_path, resume=True, **sized)
    assert len(set(Simulator.calls)) == len(Simulator.calls) == 70 - more.run["cache_hits"]
    assert more.evaluations == 70 and moopt.coverage(more, first) == 1
    again = solve(simulator, algorithm, 70, out=tmp_path, resume=True, **sized)
    assert again.front.equals(more.front) and len(again.evaluated) == len(Simulator.calls)


def test_a_built_in_problem_goes_on_with_a_larger_budget(tmp_path):
    first = solve("zdt1", evaluations=1000, out=tmp_path)
    more = solve("zdt1", evaluations=1500, out=tmp_path, resume=True)
    assert more.evaluations == 1500 and moopt.coverage(more, first) == 1
    assert moopt.hypervolume(more, 9) > moopt.hypervolume(first, 9)
    with pytest.raises(moopt.InputError, match="model of your own"):
        _ = more.evaluated


def test_a_vectorized_model_goes_on_with_its_outputs(tmp_path):
    problem = moopt.define(
        lambda x: {"a": x["u"], "b": -x["u"], "root": np.sqrt(x["n"])},
        variables={"u": moopt.Real(0, 1), "n": moopt.Choice([4, 9])},
        objectives=["a", "b"],
        vectorized=True,
    )
    solve(problem, evaluations=100, out=tmp_path)
    front = solve(problem, evaluations=200, out=tmp_path, resume=True).front
    assert len(front) > 100 and (front["root"] ** 2 == front["n"]).all()
    assert not (tmp_path / "evaluations.csv").exists()


def test_a_run_that_works_ahead_resumes_alike_with_any_workers(tmp_path):
    def model(x):
        if x["u"] == float(stop.read_text()):
            raise OSError("down")
        return x["u"], 1 - x["u"] + x["v"]

    (stop := tmp_path / "stop").write_text("-1")
    variables = {"u": moopt.Real(0, 1), "v": moopt.Real(0, 1)}
    problem = moopt.define(model, variables=variables, objectives=["a", "b"])
    whole = solve(problem, "auto", 160)
    stop.write_text(str(whole.evaluated["u"].drop_duplicates().iloc[40]))
    with pytest.raises(moopt.ScoringError):
        solve(problem, "auto", 160, jobs=4, out=tmp_path / "out")
    stop.write_text("-1")
    resumed = solve(problem, "auto", 160, jobs=2, out=tmp_path / "out", resume=True)
    assert resumed.front.equals(whole.front)
    assert (resumed.evaluated["status"] == "ok").sum() == len(whole.evaluated)


def test_another_run_neither_takes_nor_deletes_the_log(simulator, tmp_path):
    solve(simulator, out=tmp_path)
    log = (tmp_path / "evaluations.csv").read_text()
    for other, more in [(Simulator.problem(), {}), (simulator, {"seed": 2})]:
        with pytest.raises(moopt.InputError, match="as known"):
            solve(other, out=tmp_path, resume=True, **more)
    with pytest.raises(moopt.InputError, match="already holds"):
        solve(simulator, out=tmp_path, seed=2)
    with pytest.warns(moopt.MooptWarning, match="kept as"):
        solve(simulator, out=tmp_path, seed=2, overwrite=True)
    assert (tmp_path / "evaluations.kept-1.csv").read_text() == log


def test_a_model_that_was_mended_after_its_error_goes_on(simulator, tmp_path):
    for Simulator.fails_at in (0, 30):  # nothing was scored at first, so the folder stays free
        with pytest.raises(moopt.ScoringError):
            solve(Simulator.problem(), out=tmp_path)
    Simulator.fails_at = None
    with pytest.warns(moopt.MooptWarning, match="model has changed"):
        solve(Simulator.problem(), out=tmp_path, resume=True)
    assert len(Simulator.calls) == 70


def test_saving_writes_the_log_that_a_run_would_have(simulator, tmp_path):
    solve(simulator, out=tmp_path / "run")
    Simulator.calls = []
    solve(simulator).save(tmp_path / "saved", report=False)
    run, saved = (pd.read_csv(tmp_path / name / "evaluations.csv") for name in ("run", "saved"))
    assert run.drop(columns="seconds").equals(saved.drop(columns="seconds"))
    assert set(run["note"].dropna()) == {"'=late"}
