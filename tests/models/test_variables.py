"""Named variables, steps, log scales and subsets."""

import itertools
import math

import numpy as np
import pytest

import moopt
from moopt.core.space import Space
from moopt.operators.variation import Variation

EVERY_KIND = {
    "depth": moopt.Real(0.1, 0.5, step=0.01),
    "rate": moopt.Real(1e-6, 1, log=True),
    "layers": moopt.Integer(2, 63, step=2),
    "batch": moopt.Integer(1, 1024, log=True),
    "wood": moopt.Choice(["pine", "red oak"]),
    "sensors": moopt.Subset(50, 5),
    "crew": moopt.Subset(["Ann B", "Cy", "Di", "Ed"], (0, 3)),
    "order": moopt.Permutation(4),
    "shares": moopt.Real(0, 1, size=3),
}


def every_kind(x):
    return {"a": x["depth"] * x["layers"] + x["rate"], "b": x["sensors"].sum() / x["layers"]}


def test_a_function_sees_only_values_that_its_variables_allow():
    seen = []
    problem = moopt.define(
        lambda x: seen.append(x) or every_kind(x), variables=EVERY_KIND, objectives=["a", "b"]
    )
    moopt.solve(problem, "nsga2", evaluations=1000)
    assert {x["depth"] for x in seen} <= {n / 100 for n in range(10, 51)}
    assert {x["layers"] for x in seen} <= set(range(2, 63, 2))
    assert {(type(x["layers"]), type(x["batch"]), type(x["rate"])) for x in seen} == {
        (int, int, float)
    }
    assert 1e-4 < np.median([x["rate"] for x in seen[:100]]) < 1e-2
    assert 8 < np.median([x["batch"] for x in seen[:100]]) < 80
    assert {len(x["crew"]) for x in seen} == {0, 1, 2, 3}
    for x in seen:
        assert list(x["sensors"]) == sorted(set(x["sensors"])) and len(x["sensors"]) == 5
        assert sorted(x["order"]) == [0, 1, 2, 3] and x["shares"].shape == (3,)
        assert 1e-6 <= x["rate"] <= 1 <= x["batch"] <= 1024


def test_values_come_back_exactly_from_a_solution_file_and_a_stored_result(tmp_path):
    problem = moopt.define(every_kind, variables=EVERY_KIND, objectives=["a", "b"])
    result = moopt.solve(problem, "nsga2", evaluations=200)
    stored = moopt.load_results(result.save(tmp_path, report=False))
    assert str(stored.x) == str(result.x)
    for (_, row), x in zip(stored.front.iterrows(), result.x, strict=True):
        assert (row["depth"], row["wood"], row["shares[1]"]) == (
            x["depth"],
            x["wood"],
            x["shares"][1],
        )
        assessed = moopt.evaluate(problem, tmp_path / f"solutions/{row['id']}.csv")
        assert assessed.objectives == every_kind(x) == {"a": row["a"], "b": row["b"]}
    rows = problem.space.sample(500, np.random.default_rng(1))
    assert (problem.space.encode(problem.space.decode(rows), "x") == rows).all()


@pytest.mark.parametrize("count", [3, (0, 2), (2, 6), 6])
def test_subset_operators_keep_the_size_and_reach_every_subset(count):
    problem = moopt.define(sum, variables={"s": moopt.Subset(6, count)}, objectives=["a"])
    rng, space, variation = np.random.default_rng(1), problem.space, Variation(problem)
    fewest, most = space.variables[0].count
    every = {c for n in range(fewest, most + 1) for c in itertools.combinations(range(6), n)}
    x = np.tile(space.sample(1, rng), (1000, 1))
    for _ in range(12):
        x = variation._mutate(variation._move(x, rng), rng, 0.5)
    children = np.vstack(variation._crossover(x.copy(), x[::-1].copy(), rng))
    assert (children[:1000] + children[1000:] == x + x[::-1]).all()
    for rows in (x, children, space.nearest(rng.random((3000, 6))), space.sample(3000, rng)):
        assert {tuple(np.flatnonzero(row)) for row in rows} == every
    assert space.count() == len(every)


def test_the_best_subset_is_found():
    weights = np.random.default_rng(0).random(200)
    problem = moopt.define(
        lambda x: weights[x].sum(), variables=moopt.Subset(200, 5), objectives=["a"]
    )
    found = moopt.solve(problem, "nsga2", evaluations=8000, population=30).x[0]
    assert weights[found].sum() <= np.sort(weights)[2:7].sum()


def test_a_vectorized_function_gets_a_dict_of_arrays():
    def batch(x):
        a = x["depth"] * x["layers"] + x["rate"]
        return {"a": a, "b": x["sensors"].sum(axis=1) / x["layers"]}

    one, other = (
        moopt.solve(
            moopt.define(f, variables=EVERY_KIND, objectives=["a", "b"], vectorized=f is batch),
            "nsga2",
            evaluations=300,
        )
        for f in (batch, every_kind)
    )
    assert one.front.equals(other.front)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: moopt.Real(0, 1, log=True), "above 0"),
        (lambda: moopt.Real(1, 2, log=True, step=0.1), "either"),
        (lambda: moopt.Real(0, 1, step=2), "fit between"),
        (lambda: moopt.Real(0, 1, step=math.nan), "above 0"),
        (lambda: moopt.Integer(0, 9, step=1.5), "whole number"),
        (lambda: moopt.Subset(4, 5), "from 1 to 4"),
        (lambda: moopt.Subset(["a", "a"], 1), "twice"),
        (lambda: Space([moopt.Subset(5, (1, 2))]), "with names"),
        (lambda: Space({"id": moopt.Binary()}), "other than id"),
        (lambda: Space({"a": (0, 1)}), "dict or list of Real"),
    ],
)
def test_bad_variables_are_named(make, words):
    with pytest.raises(moopt.InputError, match=words):
        make()
