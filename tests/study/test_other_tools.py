"""Fronts as other tools write them. Each file holds the points of clean.txt."""

import lzma
from pathlib import Path

import pandas as pd
import pytest

FRONTS = Path(__file__).parents[1] / "cases/fronts"
VOLUMES = pytest.approx([0.7869, 0.7556], abs=1e-4)


@pytest.fixture
def compare(cli):
    def compare(*arguments):
        ended = cli("compare", *arguments, "--out", "out", "--no-report", "--overwrite")
        assert ended.code == 0, ended.err
        return pd.read_csv("out/runs.csv")

    return compare


@pytest.mark.parametrize(
    "arguments",
    [
        "clean.txt",
        "pandas-numbered.csv",
        "pandas-index.csv",
        "r-write-table.txt",
        "savetxt-names.txt --objective cost --objective mass",
        "savetxt-names.txt --objective 2 --objective 3",
        "moea-framework.set",
        "jmetal",
        "optuna-trials.csv",
    ],
)
def test_the_same_points_give_the_same_hypervolumes(compare, arguments):
    name, *more = arguments.split()
    runs = compare(f"a={FRONTS / name}", f"b={FRONTS / 'other.txt'}", *more)
    assert runs["hypervolume"].tolist() == VOLUMES


def test_columns_split_algorithms_and_instances(cli, compare):
    runs = compare(FRONTS / "two-algorithms.csv")
    assert (runs["algorithm"].tolist(), runs["hypervolume"].tolist()) == (
        ["first", "second"],
        VOLUMES,
    )
    table = pd.read_csv(FRONTS / "two-algorithms.csv")
    pd.concat([table.assign(instance="p"), table.assign(instance="q", cost=table.cost * 9)]).to_csv(
        "2.csv"
    )
    for _, own in compare("all=2.csv").groupby("instance"):
        assert own["hypervolume"].tolist() == VOLUMES
    assert cli("report", "out").code == 0


def test_moea_directions_with_the_objectives_alone_and_compressed(compare):
    header = (FRONTS / "moea-framework.set").read_text().split("//")[0]
    header = header.replace("2.Definition=Minimize", "2.Definition=Maximize")
    for name in ("clean", "other"):
        points = (FRONTS / f"{name}.txt").read_text().replace(" ", " -")
        Path(f"{name}.xz").write_bytes(lzma.compress(f"{header}{points}#\n".encode()))
    assert compare("a=clean.xz", "b=other.xz")["hypervolume"].tolist() == VOLUMES


def test_a_header_that_could_be_a_point_gets_a_message(cli):
    Path("f.csv").write_text("0,1\n0.25,0.5\n1.0,0.0\n")
    assert "could be a header or a point" in cli("compare", "a=f.csv", "--out", "out").err
