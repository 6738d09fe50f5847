"""A user's files, runs and results survive whatever else happens in their folder."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import moopt
from moopt.files.folders import locked
from moopt.run.solutions import Solutions

STORED = Path(__file__).parents[1] / "stored/format-1"
SOLVE = ("solve", "zdt1", "--evaluations", 200, "--no-report", "--out", "out")


def plant(folder, *names):
    paths = [Path(folder, name) for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    return paths


def moopt_process(*arguments):
    command = [sys.executable, "-m", "moopt", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("released", [True, False])
def test_overwriting_a_result_removes_only_our_files(cli, released):
    if released:
        shutil.copytree(STORED / "exact", "out")
    else:
        cli("exact", "reactive-power", "village", "--set", "buses=4", "--out", "out", "--no-report")
    mine = plant("out", "solutions/99.csv", "solutions/2.xlsx", "figures/mine.png", "notes.txt")
    assert cli("report", "out").code == cli(*SOLVE, "--overwrite").code == 0
    assert [path.read_text() for path in mine] == ["mine"] * 4
    points = moopt.load_results("out").run["points"]
    assert len(list(Path("out/solutions").iterdir())) == points + 2
    assert list(Path("out/figures").iterdir()) == [mine[2]]


def test_a_file_of_ours_that_was_edited_is_kept(cli):
    cli(*SOLVE)
    plant("out", "solutions/1.csv")
    assert "kept as 1.kept-1.csv" in cli(*SOLVE).err
    assert Path("out/solutions/1.kept-1.csv").read_text() == "mine"


def test_a_changed_study_of_the_release_removes_only_our_files(cli):
    shutil.copytree(STORED / "grown", "out")
    ours = plant("out", *Path("out/report-files.txt").read_text().split())
    names = ["figures/a.png", "tables/a.tex", "runs/a_b.npz", "fronts/1-village/solutions/a.csv"]
    mine, file = plant("out", *names), Path("out/study.toml")
    file.write_text(file.read_text() + 'label = "renamed"\n')
    ended = cli("study", file, "--out", "out", "--no-report")
    assert (ended.code, "warning" in ended.err) == (0, False)
    assert [path.read_text() for path in mine] == ["mine"] * 4
    assert not any(path.exists() for path in [*ours, Path("out/fronts/1-village/front.csv")])


def test_a_second_solve_is_refused_at_once(cli):
    with locked(Path("out")):
        second = moopt_process(*SOLVE, "--overwrite")
    assert (second.returncode, "another process" in second.stderr) == (2, True)
    assert not Path("out").exists()


def test_ctrl_c_while_saving_saves(cli, monkeypatch):
    files = Solutions.files
    monkeypatch.setattr(
        Solutions, "files", lambda s: os.kill(os.getpid(), signal.SIGINT) or files(s)
    )
    plant("out", ".partial-0123456789ab/0", ".partial-ba9876543210")
    assert cli(*SOLVE).code == 130
    assert moopt.load_results("out").evaluations == 200
    assert not list(Path("out").glob(".partial*"))


MODEL = """
import os, tempfile, time, moopt, helper
WORK = tempfile.mkdtemp(dir=".")
LOG, BEGAN = os.path.join(WORK, "log"), time.time()

class Model:
    def __init__(self):
        self.scratch = tempfile.TemporaryDirectory()
    def __call__(self, x):
        import late
        return helper.cost(x) + 0 * BEGAN * len(LOG), late.FACTOR * x[0]

problem = moopt.define(Model(), variables=moopt.Real(0, 1), objectives=["a", "b"])
print(problem.origin.hash)
"""


def test_a_models_hash_follows_its_modules_and_not_its_scratch_folders(tmp_path):
    def digest(**files):
        for name, text in files.items():
            (tmp_path / f"{name}.py").write_text(text)
        return subprocess.check_output([sys.executable, "-B", "model.py"], cwd=tmp_path)

    helper = "def cost(x):\n    import deep\n    return deep.PRICE\n"
    first = digest(model=MODEL, helper=helper, deep="PRICE = 1", late="FACTOR = 1")
    assert digest(deep="PRICE = 1  # a comment") == first
    assert len({first, digest(deep="PRICE = 2"), digest(late="FACTOR = 2")}) == 3


def test_an_exit_in_the_model_is_no_success(cli):
    Path("m.py").write_text(
        "import sys, moopt\n"
        "p = moopt.define(lambda x: sys.exit(0), variables=moopt.Binary(), objectives=['a'])"
    )
    Path("script.py").write_text("raise SystemExit(0)")
    assert cli("solve", "m.py:p").code == cli("solve", "script.py:p").code == 2
