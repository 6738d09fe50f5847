"""A user's own code gives the right answer, or a message."""

import collections
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from loky import ProcessPoolExecutor

import moopt

TWO = {"variables": moopt.Real(0, 1, size=2), "objectives": ["a", "b"]}
Scores = collections.namedtuple("Scores", "b a")


def solve(function, evaluations=300, options=(), **more):
    problem = moopt.define(function, **TWO | more)
    return moopt.solve(problem, "nsga2", evaluations=evaluations, **dict(options))


def plain(x):
    return x[0], x[1] - x[0]


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: pd.Series({"b": x[1] - x[0], "a": x[0]}), False),
        (lambda x: Scores(x[1] - x[0], x[0]), False),
        (lambda x: pd.Series(plain(x)), False),
        (lambda x: pd.DataFrame({"b": x[:, 1] - x[:, 0], "a": x[:, 0]}), True),
    ],
)
def test_scores_with_names_are_read_by_name(function, vectorized):
    assert solve(function, vectorized=vectorized).front.equals(solve(plain).front)


def test_a_truth_value_keeps_its_meaning_with_a_warning():
    with pytest.warns(moopt.MooptWarning, match="True or False"):
        assert solve(plain, constraints=lambda x: [x[0] < 0.5]).front["a"].min() >= 0.5


@pytest.mark.parametrize("failure", [lambda: None, lambda: np.nan, lambda: 1 / 0, lambda: exit(0)])
def test_failures_can_count_as_infeasible(failure):
    with pytest.warns(moopt.MooptWarning) as caught:
        result = solve(
            lambda x: failure() if x[0] < 0.5 else plain(x), options={"on_error": "infeasible"}
        )
    assert result.front["a"].min() >= 0.5
    first = result.run.get("first_error", "no finite score")
    assert sum(first in str(warning.message) for warning in caught) == 1


def test_a_dead_pool_ends_the_run():
    with ProcessPoolExecutor(1) as pool, pytest.raises(moopt.ScoringError, match="executor failed"):
        solve(lambda x: os._exit(1), executor=pool, options={"on_error": "infeasible"})


def test_results_and_fronts_go_into_indicators_as_they_are():
    directions = {"objectives": ["a", moopt.maximize("b")]}
    long, short = (solve(lambda x: (x[0], x[0] - x[1]), n, **directions) for n in (900, 100))
    a, b = (result.front[["a", "b"]].to_numpy() * [1, -1] for result in (short, long))
    for indicator in (moopt.igd, moopt.igd_plus, moopt.epsilon, moopt.coverage):
        assert indicator(short, long) == indicator(short.front, long.front) == indicator(a, b)
    assert moopt.hypervolume(short, [2, -2]) == moopt.hypervolume(a, [2, 2])
    assert moopt.spacing(short.front) == moopt.spacing(a)
    assert moopt.nondominated(long.front).all()
    assert not moopt.dominates(long.pick([1, 0]), long.pick([0, 1]))


def test_a_continued_run_ends_no_worse_than_a_long_front():
    first = moopt.solve("zdt1", "nsga2", evaluations=20_000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", moopt.MooptWarning)
        more, thin = (
            moopt.solve("zdt1", "nsga2", evaluations=50, start=s) for s in (first, first.x)
        )
    assert len(first.front) > 50 == more.evaluations
    assert moopt.coverage(more, first) == 1
    assert moopt.hypervolume(thin, 1.1) > 0.97 * moopt.hypervolume(first, 1.1)
