"""Scores side by side: the same front, and a failure that costs one candidate alone."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import moopt

PLANE = {"variables": {"u": moopt.Real(0, 1), "v": moopt.Real(0, 1)}, "objectives": ["a", "b"]}


def solve(function, evaluations=60, define=(), **more):
    problem = moopt.define(function, **PLANE | dict(define))
    return moopt.solve(problem, "nsga2", evaluations=evaluations, population=20, **more)


def is_gone(pid):
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.02)
    return False


def test_workers_keep_their_state_draw_their_own_numbers_and_give_the_same_front():
    rng, calls = np.random.default_rng(0), []

    def model(x):
        calls.append(time.sleep(0.002))
        own = {"pid": os.getpid(), "call": len(calls), "draw": rng.random()}
        return {"a": x["u"], "b": x["v"] - x["u"], **own}

    before = psutil.Process().children()
    several, one = solve(model, jobs=3), solve(model)
    assert psutil.Process().children() == before
    assert several.front[["a", "b"]].equals(one.front[["a", "b"]])
    evaluated = several.evaluated
    assert 1 < evaluated["pid"].nunique() <= 3 and evaluated["draw"].is_unique
    assert evaluated.groupby("pid")["call"].max().sum() == len(evaluated)


def test_a_hang_or_a_crash_costs_that_candidate_and_leaves_no_process(tmp_path):
    def model(x):
        if x["u"] < 0.15:
            child = subprocess.Popen(["sleep", "60"], start_new_session=x["u"] < 0.1)
            (tmp_path / str(child.pid)).touch()
            child.wait()
        elif x["u"] > 0.85:
            (tmp_path / str(subprocess.Popen(["sleep", "60"]).pid)).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"a": x["u"], "b": x["v"] - x["u"] + 0 * (1 // int(x["v"] > 0.2))}

    with pytest.warns(moopt.MooptWarning) as caught:
        result = solve(model, 20, jobs=4, timeout=1.5, on_error="infeasible")
    rows = result.evaluated
    failed = np.where((rows["u"] > 0.85) | (rows["v"] <= 0.2), "failed", "ok")
    assert rows["status"].tolist() == np.where(rows["u"] < 0.15, "timeout", failed).tolist()
    assert set(result.run["failures"]) == {"timeout", "crash", "ZeroDivisionError"}
    said = "\n".join(str(warning.message) for warning in caught)
    assert "Traceback" in said and "SIGKILL" in said
    assert all(is_gone(int(path.name)) for path in tmp_path.iterdir())


def test_an_exception_in_a_worker_shows_its_place_and_candidate():
    def model(x):
        raise KeyError("mesh")

    with pytest.raises(
        moopt.ScoringError, match=r"(?s)'u': 0.*KeyError: 'mesh'.*test_workers.py.*in model"
    ):
        solve(model, jobs=2)


def test_a_time_limit_does_not_wait_for_a_slow_score():
    def model(x):
        time.sleep(3600 * (x["u"] > 0.8))
        return x["u"], x["v"]

    result = solve(model, None, seconds=0.3, jobs=2)
    assert (result.stop_reason, result.run["unscorable"]) == ("seconds", 0)
    assert result.evaluations == len(result.evaluated) > 0


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    script = (
        "import os, time; from moopt.run.workers import Workers, packed\n"
        "def hang(parent):\n"
        "    open('pid', 'w').write(str(os.getpid())); os.kill(parent, 9); time.sleep(60)\n"
        "Workers(packed(hang))(os.getpid())"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert is_gone(int((tmp_path / "pid").read_text()))


def test_a_model_that_cannot_be_sent_says_so():
    lock = threading.Lock()

    def model(x):
        with lock:
            return x["u"], x["v"]

    with pytest.warns(moopt.MooptWarning, match="runs on one core"):
        assert solve(model, jobs=2).feasible
    with pytest.raises(moopt.InputError, match="cannot be sent"):
        solve(model, timeout=5)


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2", True])
def test_jobs_is_checked(jobs):
    with pytest.raises(moopt.InputError, match="jobs: found"):
        moopt.solve("zdt1", evaluations=10, jobs=jobs)


def test_a_vectorized_model_fails_row_by_row_in_workers():
    def model(x):
        assert (x["u"] < 0.9).all()
        return {"a": x["u"], "b": x["v"] - x["u"], "twice": 2 * x["u"]}

    with pytest.warns(moopt.MooptWarning):
        one, two = (
            solve(model, define={"vectorized": True}, jobs=jobs, on_error="infeasible")
            for jobs in (1, 2)
        )
    assert one.front.equals(two.front) and one.front["twice"].equals(2 * one.front["u"])
    assert ((two.evaluated["status"] == "ok") == (two.evaluated["u"] < 0.9)).all()


def test_on_dask_a_crash_costs_one_candidate():
    distributed = pytest.importorskip("distributed")

    def model(x):
        if x["u"] > 0.9:
            os._exit(3)
        return x["u"], x["v"] - x["u"]

    shape = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, **shape) as cluster,
        pytest.warns(moopt.MooptWarning),
    ):
        remote = solve(model, 30, scheduler=cluster.scheduler_address)
        assert remote.front.equals(solve(model, 30, jobs=2).front)
    assert ((remote.evaluated["status"] == "failed") == (remote.evaluated["u"] > 0.9)).all()


def test_an_executor_gets_the_function_once():
    rng = np.random.default_rng(0)
    with ProcessPoolExecutor(1) as pool:
        result = solve(lambda x: (x["u"], rng.random()), define={"executor": pool})
    assert result.evaluated["b"].is_unique


def test_an_executor_keeps_what_its_initializer_set(tmp_path):
    (tmp_path / "script.py").write_text(
        "import moopt, concurrent.futures as futures\n"
        "SCALE = 1\n"
        "def start():\n    global SCALE\n    SCALE = 0\n"
        "def model(x):\n    return [SCALE + x[0]]\n"
        "if __name__ == '__main__':\n"
        "    with futures.ProcessPoolExecutor(1, initializer=start) as pool:\n"
        "        more = {'variables': moopt.Real(0, 1), 'objectives': ['a'], 'executor': pool}\n"
        "        result = moopt.solve(moopt.define(model, **more), 'random', evaluations=3)\n"
        "    assert result.x[0, 0] == result._outcome.f[0, 0]\n"
    )
    subprocess.run([sys.executable, tmp_path / "script.py"], check=True)


def test_a_pymoo_runner_gets_whole_batches_and_moead_says_that_workers_idle():
    from pymoo.core.problem import ElementwiseProblem

    class Plane(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = [x[0], x[1] - x[0]]

    sizes = []

    def runner(score, rows):
        sizes.append(len(rows))
        return [score(row) for row in rows]

    problem = Plane(n_var=2, n_obj=2, xl=0, xu=1, elementwise_runner=runner)
    moopt.solve(problem, "nsga2", evaluations=40, population=20)
    assert sizes == [20, 20]
    with (
        ThreadPoolExecutor(2) as pool,
        pytest.warns(moopt.MooptWarning, match="one score at a time"),
    ):
        problem = moopt.define(lambda x: (x["u"], x["v"]), **PLANE, executor=pool)
        moopt.solve(problem, "pymoo-moead", evaluations=60, population=20)
