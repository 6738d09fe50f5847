"""Programs written against a release keep working, and what it stored keeps opening.

Everything under stored/ was written by the release that it is named for, and is never regenerated.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import moopt
from tests.signatures import surface

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/stored/format-1"
RELEASED = json.loads((STORED / "surface.json").read_text())
# A later default may stand for "not given", where the behaviour without it is the same.
NOT_GIVEN = "None"


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return tmp_path


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_every_released_call_still_binds(today, name):
    now = {parameter: (at, *rest) for at, (parameter, *rest) in enumerate(today["calls"][name])}
    for place, (parameter, kind, default) in enumerate(RELEASED["calls"][name]):
        at, kind_now, default_now = now.pop(parameter)
        if kind != "KEYWORD_ONLY":
            assert kind_now == kind
            assert at == place or kind == "VAR_KEYWORD"
        assert default is None or default_now in (default, NOT_GIVEN)
    assert [p for p, (_, kind, default) in now.items() if not default and "VAR" not in kind] == []


@pytest.mark.parametrize("part", ["flags", "instances", "options", "settings"])
def test_every_released_flag_option_and_setting_stays(today, part):
    for name, released in RELEASED[part].items():
        if isinstance(released, dict):
            assert released.items() <= today[part][name].items(), name
        else:
            assert set(released) <= set(today[part][name]), name


def test_released_instances_keep_their_hashes():
    for file, digest in json.loads((STORED / "instance-hashes.json").read_text()).items():
        problem = moopt.load_problem(file.partition("/")[0], ROOT / "problems" / file)
        assert problem.origin.hash == digest, file


@pytest.mark.parametrize("folder", ["result", "exact"])
def test_a_stored_result_opens_whole(cli, stored, folder):
    result = moopt.load_results(folder)
    result.save("copy", report=False)
    for file in [*Path(folder).glob("solutions/*"), *Path(folder).glob("*.[cj]s*")]:
        assert ("copy" / file.relative_to(folder)).read_text() == file.read_text()
    assert len(result.x) == len(result.front) == result.run["points"]
    assert cli("report", folder).code == cli("pick", folder).code == 0


def test_a_stored_study_opens_whole(cli, stored):
    before = pd.read_csv("study/runs.csv")
    assert cli("report", "study").code == 0
    assert pd.read_csv("study/runs.csv")[before.columns].equals(before)


def test_a_stored_study_grows_without_running_anything_again(cli, stored):
    before, file = pd.read_csv("grown/runs.csv"), Path("grown/study.toml")
    file.write_text(file.read_text().replace("seeds = 2", "seeds = 3"))
    assert "2 of 6 runs to do" in cli("study", file, "--out", "grown", "--no-report").err
    assert set(before["file"]) < set(pd.read_csv("grown/runs.csv")["file"])


def test_a_stored_checkpoint_resumes_to_the_front_of_an_unbroken_run(cli, stored):
    Path("out").mkdir()
    shutil.copy("checkpoint/checkpoint.npz", "out")
    run = ("-a", "nsga2", "--option", "population=20", "--evaluations", 3000, "--no-report")
    ended = cli("solve", "checkpoint/model.py:problem", *run, "--out", "out", "--resume")
    assert (ended.code, "warning" in ended.err) == (0, False)
    unbroken = pd.read_csv("checkpoint/unbroken-front.csv")
    assert pd.read_csv("out/front.csv")[unbroken.columns].equals(unbroken)
