"""Ctrl-C, kills, full disks and stored formats."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import moopt
from moopt.algorithms import ALGORITHMS
from moopt.run import checkpoints

STORED = Path(__file__).parents[1] / "stored"
MODEL = """
import os, signal, moopt
from pathlib import Path

calls = 0
def score(x):
    global calls
    calls += 1
    if calls == int(os.environ.get('FAULT_AT', 450)) and Path("fault").exists():
        os.kill(os.getpid(), int(Path("fault").read_text()))
    return x[0] + x[2], 1 - x[0] + x[1] - x[3]

variables = [moopt.Real(0, 1, size=2), moopt.Binary(4)]
problem = moopt.define(score, variables=variables, objectives=["a", "b"])
"""


def solve(algorithm, out, *more):
    sized = () if algorithm == "pls" else ("--option", "population=20")
    budget = ("--evaluations", "1200", "--option", "cache=0", "--no-report")
    return ["solve", "model.py:problem", "-a", algorithm, *sized, *budget, "--out", out, *more]


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(MODEL)
    monkeypatch.setattr(checkpoints, "_LEAST_GAP_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_GAP_PER_WRITE", 0)

    def reload():
        for name in [name for name in sys.modules if name.startswith("_user_")]:
            del sys.modules[name]

    return reload


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_ctrl_c_keeps_the_front_and_resume_goes_on(cli, tmp_path, model, algorithm):
    assert cli(*solve(algorithm, "whole")).code == 0
    model()
    (tmp_path / "fault").write_text(str(int(signal.SIGINT)))
    assert cli(*solve(algorithm, "broken")).code == 130
    partial = moopt.load_results("broken")
    assert partial.stop_reason == "interrupted"
    assert partial.feasible
    assert partial.evaluations < 1200
    model()
    (tmp_path / "fault").unlink()
    resumed = cli(*solve(algorithm, "broken", "--resume"))
    assert (resumed.code, moopt.load_results("broken").evaluations) == (0, 1200)
    assert not (tmp_path / "broken/checkpoint.npz").exists()
    assert "warning" not in resumed.err
    assert (tmp_path / "broken/front.csv").read_text() == (tmp_path / "whole/front.csv").read_text()


@pytest.mark.parametrize("algorithm", ["nsga2", "pls"])
def test_a_problem_without_a_log_goes_on_from_its_checkpoint(tmp_path, model, algorithm):
    def interrupt(progress):
        if progress.evaluations > 500:
            os.kill(os.getpid(), signal.SIGINT)

    run = {"evaluations": 1200, "out": tmp_path / "out", "report": False}
    with pytest.raises(moopt.Interrupted):
        moopt.solve("zdt1", algorithm, callback=interrupt, **run)
    if algorithm == "pls":
        with pytest.warns(moopt.MooptWarning, match="restarts from the saved archive"):
            assert moopt.solve("zdt1", algorithm, resume=True, **run).evaluations == 1200
    else:
        whole = moopt.solve("zdt1", algorithm, evaluations=1200)
        assert moopt.solve("zdt1", algorithm, resume=True, **run).front.equals(whole.front)


@pytest.mark.parametrize("call", [11, 450])
def test_resume_after_a_kill(cli, tmp_path, model, monkeypatch, call):
    monkeypatch.setenv("FAULT_AT", str(call))
    (tmp_path / "fault").write_text(str(int(signal.SIGKILL)))
    eager = (
        "import moopt.cli, moopt.run.checkpoints as c; c._LEAST_GAP_SECONDS = 0; moopt.cli.main()"
    )
    killed = subprocess.run([sys.executable, "-c", eager, *solve("nsga2", "broken")], check=False)
    assert killed.returncode == -signal.SIGKILL
    (tmp_path / "fault").unlink()
    assert "--resume" in cli(*solve("nsga2", "broken")).err
    assert "another instance" in cli(*solve("spea2", "broken", "--resume")).err
    assert (
        cli(*solve("nsga2", "broken", "--resume")).code == cli(*solve("nsga2", "whole")).code == 0
    )
    assert (tmp_path / "broken/front.csv").read_text() == (tmp_path / "whole/front.csv").read_text()


def test_resuming_a_finished_run_keeps_its_front(cli):
    command = ("solve", "zdt1", "--seconds", 0.05, "--no-report", "--json", "--out", "out")
    first = cli(*command).json
    assert cli(*command).code == 2
    assert cli(*command, "--resume").json == first


def test_ctrl_c_breaks_off_a_score_that_hangs():
    calls = []

    def score(x):
        calls.append(x)
        if len(calls) == 150:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(3600)
        return x

    problem = moopt.define(score, variables=moopt.Real(0, 1, size=2), objectives=["a", "b"])
    with pytest.raises(moopt.Interrupted) as caught:
        moopt.solve(problem)
    assert caught.value.result.feasible


def test_a_full_disk_damages_nothing(tmp_path, monkeypatch):
    moopt.solve("zdt1", evaluations=200).save(tmp_path / "out", report=False)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    other = moopt.solve("zdt2", evaluations=200)

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for folder in ("out", "new/out"):
        with pytest.raises(moopt.InputError, match="No space left"):
            other.save(tmp_path / folder, report=False, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("file", ["result/run.json", "study/study.json"])
def test_a_newer_format_is_refused(cli, tmp_path, file):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text(json.dumps({"format": 2}))
    ended = cli("report", Path(file).parent)
    assert ended.code == 2
    assert "format 2, from a newer moopt" in ended.err


def test_a_damaged_checkpoint_is_named_and_the_run_starts_again(cli, tmp_path, model):
    (tmp_path / "fault").write_text(str(int(signal.SIGINT)))
    assert cli(*solve("nsga2", "out")).code == 130
    (tmp_path / "out/checkpoint.npz").write_bytes(b"PK")
    resumed = cli(*solve("nsga2", "out", "--resume"))
    assert (resumed.code, moopt.load_results("out").evaluations) == (0, 1200)
    assert "checkpoint.npz: damaged" in resumed.err


def test_a_damaged_run_is_reported_as_failed(cli, tmp_path):
    shutil.copytree(STORED / "format-1", tmp_path, dirs_exist_ok=True)
    damaged = min(tmp_path.glob("study/runs/*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:200])
    assert damaged.name in cli("report", "study").err
    assert "1 of 2 runs failed" in (tmp_path / "study/report.md").read_text()
