import json

import numpy as np
import pandas as pd
import pytest

import moopt
from moopt.study.fronts import read_fronts

RUNS = [[[1, 4.5], [2, 3]], [[1.5, 4]]]


@pytest.mark.parametrize(
    "text",
    [
        "1 4.5\n2 3\n\n1.5 4\n",
        "# cost loss\n1\t4.5\n2\t3\n# next\n1.5\t4",
        "1,4.5\n2,3\n\n\n1.5,4\n",
        "1;4,5\r\n2;3\r\n\r\n1,5;4\r\n",
        "1,0 4,5\n2,0 3,0\n\n1,5 4,0\n",
        "cost loss\n1 4.5\n2 3\n\n1.5 4\n",
        "run,cost,loss\na,1,4.5\nb,1.5,4\na,2,3\n",
        "Results 2026\n\nid;Seed;cost;note;loss\n1;7;1;x;4,5\n2;7;2;y;3\n3;8;1,5;z;4\n",
        "cost,loss,run\n$,kW,\n1,4.5,1\n2,3,1\n1.5,4,2\n",
        ",cost,loss,run\n0,1,4.5,1\n1,2,3,1\n2,1.5,4,2\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*column note is not numbers")
def test_ways_to_write_two_runs(tmp_path, text):
    (tmp_path / "f.txt").write_text(text)
    assert [front.values.tolist() for front in read_fronts(tmp_path / "f.txt")] == RUNS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n3,oops\n4,1\n", "line 3, column b"),
        ("a,b\n1,oops\n3,2\n4,1\n", "line 2, column b"),
        ("a,b\n,2\n3,2\n4,1\n", "line 2, column a"),
        ("a,b\n#DIV/0!,2\n3,2\n4,1\n", "line 2, column a"),
        ("a,b\nleast,most\n3,2\n", "line 2: expected one header"),
        ("1 2\n3 nan\n", "line 2"),
        ("1 2\n3\n4 1\n", "line 2"),
        ("", "empty"),
    ],
)
def test_bad_fronts(tmp_path, text, words):
    (tmp_path / "f.txt").write_text(text)
    with pytest.raises(moopt.InputError, match=f"f.txt.*{words}"):
        read_fronts(tmp_path / "f.txt")


@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_damaged_fronts_give_finite_points_or_a_message(tmp_path):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        characters = list(rng.choice(["run,a,b\n1,1,2\n1,2,1.5\n", "1 2\n2 1.5\n\n3 4\n"]))
        for at in rng.integers(len(characters), size=3):
            characters[at] = rng.choice(["", ",", "\n", " ", "#", "x", '"', ";", "1e999"])
        (tmp_path / "f.txt").write_text("".join(characters))
        try:
            assert all(np.isfinite(front.values).all() for front in read_fronts(tmp_path / "f.txt"))
        except moopt.InputError:
            refused += 1
    assert refused > 50


def test_compare_aligns_columns_and_directions(cli, tmp_path):
    (tmp_path / "theirs").mkdir()
    for run in range(5):
        (tmp_path / f"theirs/{run}.csv").write_text(f"gain,cost\n{1 + run / 100},5\n")
    (tmp_path / "ours.txt").write_text("0 0\n5 2\n10 4\n9 1\n\n" * 5)
    arguments = ("compare", "ours=ours.txt", "theirs=theirs", "--out", "out", "--no-report")
    ended = cli(*arguments, "--objective", "cost", "--objective", "gain", "--maximize", "gain")
    assert "ours is significantly better" in ended.out
    runs = pd.read_csv(tmp_path / "out/runs.csv")
    assert runs["hypervolume"][[0, 5]].tolist() == pytest.approx([0.46, 0.6 * 0.35])
    (instance,) = json.loads((tmp_path / "out/study.json").read_text())["instances"]
    assert instance["normalisation"] == {"ideal": [0, 4], "nadir": [10, 0], "source": "pooled"}
    (tmp_path / "ours.txt").write_text("1 2 3\n")
    assert "expected the objectives gain, cost" in cli(*arguments).err


def test_our_own_results_are_read_without_their_details(tmp_path):
    result = moopt.solve("reactive-power", evaluations=500)
    result.save(tmp_path / "run", report=False)
    (front,) = read_fronts(tmp_path)
    np.testing.assert_array_equal(front.values, result.front[["cost", "loss_kw"]])
