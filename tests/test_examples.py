"""Each example runs on a small budget, and shows what it says that it shows."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import moopt

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda name: runpy.run_path(EXAMPLES / f"{name}.py")
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_examples_use_public_names_only():
    for script in EXAMPLES.glob("*.py"):
        text = script.read_text()
        assert "from moopt" not in text
        assert set(re.findall(r"moopt\.(\w+)", text)) <= set(moopt.__all__)


def test_generator_placement(example):
    front = example("generator_placement")["main"](400).front
    assert front["loss_index"].min() < 0.6 < 1 < front["fault_index"].min()
    assert (front["bus[0]"] != front["bus[1]"]).all()


def test_sugarcane(example):
    found, proved = example("sugarcane")["main"](3000, points=4)
    assert found.front["cost"].min() >= proved.front["cost"].min()
    assert 0.98 < found.front["energy"].max() / proved.front["energy"].max() <= 1


def test_supply_chain(example):
    robust, hopeful = example("supply_chain")["main"](8000)
    assert robust["expected_cost"] < hopeful["expected_cost"]


def test_perishables(example):
    savings = example("perishables")["main"](2)
    assert savings[0] > savings[-1] > 0


def test_bin_packing(example):
    script = example("bin_packing")
    result, problem = script["main"](600), script["Packing"]()
    covered = np.zeros((int(result.front["bins"][0]), 100, 100), int)
    for piece, bin, left, bottom in problem.place(result.x[0]):
        width, height = problem.sizes[piece]
        covered[bin, left : left + width, bottom : bottom + height] += 1
    assert (covered.max(), covered.sum()) == (1, problem.sizes.prod(axis=1).sum())


def test_paths(example):
    shares = example("paths")["main"](4000)
    assert shares["problem"] > shares["generic"] + 0.2


def test_hydro_dispatch(example):
    script = example("hydro_dispatch")
    with pytest.warns(moopt.MooptWarning, match="nothing feasible"):
        unaided, result = script["main"](2000)
    assert not unaided.feasible
    assert result.x[0]["power"].reshape(2, -1).sum(axis=0) == pytest.approx(
        script["DEMAND"], abs=0.01
    )


def test_cube(example):
    script = example("cube")
    assert (script["main"](10_000) == script["FACES"]).all()
