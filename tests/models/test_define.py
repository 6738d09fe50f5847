"""The ways in which a user's function may give its values, and the mistakes that it may make."""

import pickle

import numpy as np
import pytest

import moopt

TWO = {"variables": moopt.Real(0, 1, size=2), "objectives": ["a", "b"]}


def front(function, **more):
    return moopt.solve(moopt.define(function, **TWO | more), evaluations=300).front


@pytest.mark.parametrize(
    ("function", "vectorized"),
    [
        (lambda x: {"b": x[1] - x[0], "a": x[0]}, False),
        (lambda x: (x[:, 0], x[:, 1] - x[:, 0]), True),
        (lambda x: {"b": x[:, 1] - x[:, 0], "a": x[:, 0]}, True),
    ],
)
def test_names_and_columns_give_the_same_front(function, vectorized):
    assert front(function, vectorized=vectorized).equals(front(lambda x: (x[0], x[1] - x[0])))


@pytest.mark.parametrize(
    ("function", "more", "words"),
    [
        (3, {}, "takes functions"),
        (sum, {"objectives": "ab"}, "a list of names"),
        (sum, {"objectives": ["a", "id"]}, "distinct names"),
        (lambda x: ("low", "high"), {}, "must give numbers"),
        (lambda x: None, {}, "must give numbers"),
        (lambda x: x[0], {"vectorized": True}, "one row for each"),
        (list, {"constraints": lambda x: [0] * (1 + int(x[0] > 0.5))}, "for another"),
    ],
)
def test_mistakes_are_named(function, more, words):
    with pytest.raises(moopt.InputError, match=words):
        front(function, **more)


def test_a_problem_of_lambdas_survives_plain_pickle():
    problem = pickle.loads(pickle.dumps(moopt.define(lambda x: x * 2, **TWO)))
    assert problem.evaluate(np.array([[0.25, 0.5]]))[0].tolist() == [[0.5, 1]]


def test_a_solution_file_is_checked(tmp_path):
    variables = [moopt.Real(0, 1), moopt.Choice(["red", "blue"])]
    problem = moopt.define(lambda x: [x[0]], variables=variables, objectives=["a"])
    path = tmp_path / "x.csv"
    path.write_text("variable;value\nx1;blue\nx0;0,5\n")
    assert moopt.evaluate(problem, path).objectives == {"a": 0.5}
    for rows, words in [("x0,1", "no value for x1"), ("x0,1\nx1,green", "line 3.*expected one of")]:
        path.write_text(f"variable,value\n{rows}\n")
        with pytest.raises(moopt.InputError, match=words):
            moopt.evaluate(problem, path)


def test_pick_takes_weights_in_the_order_of_the_objectives():
    result = moopt.solve("zdt1", evaluations=500)
    assert result.pick([0, 1])["f2"] == result.front["f2"].min()
    assert f"{len(result.front)} points" in repr(result)
    for weights, words in [([1], "expected 2"), ([0, 0], "more than 0"), ([1, -1], "at least 0")]:
        with pytest.raises(moopt.InputError, match=words):
            result.pick(weights)
