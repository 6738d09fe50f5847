import re
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import moopt

STUDY = """
seeds = {seeds}
evaluations = 300
algorithms = ["nsga2", {{ name = "pesa", label = "small PESA", population = {population} }}]

[[instances]]
problem = "model.py:problem"
"""
MODEL = """
import os, time, moopt

def score(x):
    if os.path.exists({folder!r} + "/slow"):
        time.sleep(0.001)
    return x[0], {slope} - x[0] + x[1]

problem = moopt.define(score, variables=moopt.Real(0, 1, size=2), objectives=["a", "b"])

def flaky(f, size, rng):
    if os.path.exists({folder!r} + "/raise"):
        raise RuntimeError("out of licences")
    if os.path.exists({folder!r} + "/die"):
        os._exit(9)
    return f.sum(axis=1).argsort()
"""
COMMAND = ["study", "study.toml", "--no-report", "--out"]


@pytest.fixture
def write(tmp_path):
    def write(seeds=4, population=10, slope=1):
        (tmp_path / "study.toml").write_text(STUDY.format(seeds=seeds, population=population))
        (tmp_path / "model.py").write_text(MODEL.format(folder=str(tmp_path), slope=slope))

    write()
    return write


def runs(folder):
    return pd.read_csv(folder / "runs.csv").drop(columns="seconds")


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.npz")}


def start(*arguments, cwd, **more):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], cwd=cwd, **more)


def wait_for(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited two minutes")


@pytest.fixture
def serial(write, tmp_path):
    moopt.Study.from_file(tmp_path / "study.toml").run(tmp_path / "serial", jobs=1)
    return runs(tmp_path / "serial")


def test_two_processes_of_two_jobs_share_a_folder(serial, tmp_path):
    both = [start("moopt", *COMMAND, "out", "--jobs", 2, cwd=tmp_path) for _ in range(2)]
    assert [process.wait() for process in both] == [0, 0]
    assert runs(tmp_path / "out").equals(serial)
    assert list(serial.columns[:5]) == ["instance", "algorithm", "seed", "status", "evaluations"]


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_study_does_only_what_is_missing(cli, serial, tmp_path, stop, code):
    (tmp_path / "slow").touch()
    process = start("moopt", *COMMAND, "out", "--jobs", 1, cwd=tmp_path)
    wait_for(lambda: stamps(tmp_path / "out"))
    process.send_signal(stop)
    assert process.wait() == code
    kept = stamps(tmp_path / "out")
    (tmp_path / "slow").unlink()
    assert f"{8 - len(kept)} of 8 runs to do" in cli(*COMMAND, "out").err
    assert kept.items() <= stamps(tmp_path / "out").items()
    assert runs(tmp_path / "out").equals(serial)


def test_dask_gives_the_same_when_a_worker_is_killed_and_blames_only_a_run_that_crashes(
    serial, tmp_path
):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    quiet = {"cwd": elsewhere, "stderr": subprocess.DEVNULL}
    contact = elsewhere / "scheduler.json"
    cluster = [
        start("dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact, **quiet)
    ]
    try:
        wait_for(lambda: contact.exists() and "tcp://" in contact.read_text())
        address = re.search(r"tcp://[\d.:]+", contact.read_text())[0]
        worker = ("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
        cluster.append(start(*worker, **quiet))
        (tmp_path / "slow").touch()
        study = start("moopt", *COMMAND, "out", "--scheduler", address, cwd=tmp_path)
        cluster.append(study)
        wait_for(lambda: stamps(tmp_path / "out"))
        cluster[1].kill()
        assert len(stamps(tmp_path / "out")) < 8
        cluster.append(start(*worker, **quiet))
        assert study.wait(300) == 0
        (tmp_path / "die").touch()
        file = tmp_path / "study.toml"
        file.write_text(
            file.read_text().replace('"nsga2"', '"model.py:flaky"').replace("= 4", "= 2")
        )
        cluster.append(start("moopt", *COMMAND, "crashes", "--scheduler", address, cwd=tmp_path))
        assert cluster[-1].wait(300) == 1
        assert list(runs(tmp_path / "crashes")["status"]) == ["failed", "ok"] * 2
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert runs(tmp_path / "out").equals(serial)


def test_growth_reuses_runs_and_changes_never_do(write, tmp_path):
    def to_do(**changes):
        write(**changes)
        counts = []
        study = moopt.Study.from_file(tmp_path / "study.toml")
        results = study.run(
            tmp_path / "out", jobs=1, progress=lambda _, total: counts.append(total)
        )
        assert len(results.runs) == 2 * changes.get("seeds", 4)
        return counts[0]

    assert [to_do(), to_do(), to_do(seeds=5)] == [8, 0, 2]
    with pytest.warns(moopt.MooptWarning, match="not part of the study"):
        assert [to_do(population=12), to_do(slope=2)] == [4, 8]
    damaged = tmp_path / "out" / runs(tmp_path / "out")["file"][0]
    damaged.write_bytes(damaged.read_bytes()[:500])
    with pytest.warns(moopt.MooptWarning) as caught:
        assert to_do(slope=2) == 1
    assert any(damaged.name in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("fault", "cause"), [("raise", "out of licences"), ("die", "worker process died")]
)
def test_a_failed_run_is_recorded_and_retried(cli, write, tmp_path, fault, cause):
    write(seeds=1)
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace('"nsga2"', '"model.py:flaky"'))
    (tmp_path / fault).touch()
    ended = cli(*COMMAND, "out", "--jobs", 1)
    assert (ended.code, list(runs(tmp_path / "out")["status"])) == (1, ["failed", "ok"])
    assert cause in runs(tmp_path / "out")["error"][0]
    assert "1 of 2 runs failed" in ended.out
    (tmp_path / fault).unlink()
    ended = cli(*COMMAND, "out", "--jobs", 1)
    assert (ended.code, "1 of 2 runs to do" in ended.err) == (0, True)


def test_indicators_follow_the_stored_normalisation(tmp_path):
    problem = moopt.load_problem("reactive-power", "village", buses=5)
    instances = [
        {"problem": problem, "label": "exact", "known_front": "exact"},
        {
            "problem": problem,
            "label": "given",
            "ideal": [0, 0],
            "nadir": [1e4, 99],
            "reference_point": 2,
        },
        {"problem": problem, "label": "impossible", "where": "cost<=-1"},
    ]
    results = moopt.Study(instances, ["nsga2"], [5], evaluations=400).run(tmp_path, jobs=1)
    exact, given, impossible = results.runs.to_dict("records")
    truth, found = (
        result.front[["cost", "loss_kw"]].to_numpy()
        for result in (moopt.exact(problem), moopt.solve(problem, "nsga2", evaluations=400, seed=5))
    )
    low, span = truth.min(axis=0), np.ptp(truth, axis=0)
    scaled = (found - low) / span
    assert exact["hypervolume"] == pytest.approx(moopt.hypervolume(scaled, 1.1))
    assert exact["igd_plus"] == pytest.approx(moopt.igd_plus(scaled, (truth - low) / span))
    assert exact["front_share"] == np.mean([point in found.tolist() for point in truth.tolist()])
    assert given["hypervolume"] == pytest.approx(moopt.hypervolume(found / [1e4, 99], 2))
    assert (impossible["status"], impossible["hypervolume"]) == ("infeasible", 0)
    np.testing.assert_array_equal(results.fronts("exact")[["cost", "loss_kw"]], found)
    assert moopt.load_results(tmp_path).runs.equals(results.runs)
    assert (
        moopt.load_results(tmp_path / "fronts/1-exact").front["cost"].tolist()
        == found[:, 0].tolist()
    )


def test_a_hypervolume_of_zero_is_explained(tmp_path):
    with pytest.warns(moopt.MooptWarning, match=r"hypervolume 0.*IGD\+"):
        results = moopt.Study(["zdt4"], ["random"], 2, evaluations=50).run(tmp_path, jobs=1)
    assert np.isfinite(results.runs["igd_plus"]).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("seeds", "sedes", "line 2.*did you mean 'seeds'"),
        ("seeds = 4", "seeds = 1_000_000_000", "line 2.*from 1 to"),
        ("population", "populace", "line 4.*did you mean 'population'"),
        ('"nsga2"', '"nsga2", "nsga2"', "two algorithms are called 'nsga2'"),
        ("model.py:problem", "zdt0", "line 6.*unknown problem"),
        ("300", "-1", "evaluations: found '-1'"),
    ],
)
def test_a_bad_study_file_is_refused_before_anything_runs(cli, write, tmp_path, old, new, words):
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace(old, new))
    ended = cli(*COMMAND, "out")
    assert ended.code == 2
    assert re.search(f"study.toml.*{words}", ended.err), ended.err
    assert not (tmp_path / "out").exists()


def test_a_damaged_study_file_gives_a_study_or_a_message(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    whole = STUDY.format(seeds=2, population=10).replace("model.py:problem", "zdt1")
    pieces = ["", "[", "]", "{}", '"', "=", "0", "1.5", "true", "[[]]", "\n", "nan", "2026-01-01"]
    for _ in range(300):
        tokens = re.findall(r'"[^"]*"|\w+|\W', whole)
        tokens[rng.integers(len(tokens))] = pieces[rng.integers(len(pieces))]
        (tmp_path / "study.toml").write_text("".join(tokens))
        try:
            moopt.Study.from_file(tmp_path / "study.toml")
        except moopt.InputError:
            refused += 1
    assert refused > 100


def test_another_studys_folder_is_left_alone(tmp_path):
    moopt.Study(["zdt1"], ["random"], 1, evaluations=9, title="Mine", reference_point=9).run(
        tmp_path, jobs=1
    )
    with pytest.raises(moopt.InputError, match=r"holds other results \(Mine\)"):
        moopt.Study(["zdt2"], ["random"], 1, evaluations=9).run(tmp_path, jobs=1)
