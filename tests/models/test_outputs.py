"""One call gives objectives, constraints and other outputs; repair, precheck and known scores."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.mutation.pm import PM

import moopt
from moopt.models.constraints import parse_constraints

PLANE = {"variables": {"u": moopt.Real(0, 1), "v": moopt.Real(0, 1)}, "objectives": ["a", "b"]}


def plane(x):
    return {"a": x["u"], "b": 1 - x["u"] + x["v"], "load": 10 * x["u"], "mesh": "fine"}


def counting(function=plane, **more):
    calls = []
    return moopt.define(lambda x: calls.append(dict(x)) or function(x), **PLANE | more), calls


def solve(problem, evaluations=200, **more):
    return moopt.solve(problem, "nsga2", evaluations=evaluations, population=20, **more)


def test_the_front_has_variables_and_outputs_at_no_further_call():
    problem, calls = counting(constraints=["load <= 5", "u >= 0.1"])
    result = solve(problem)
    front, evaluated = result.front, result.evaluated
    assert list(front.columns) == ["id", "a", "b", "u", "v", "load", "mesh"]
    assert front["load"].equals(10 * front["u"]) and front["u"].between(0.1, 0.5).all()
    assert evaluated[["u", "v"]].to_dict("records") == calls
    assert len(calls) + result.run["cache_hits"] == 200
    assert list(evaluated.columns)[-5:] == ["load", "mesh", "status", "seconds", "error"]


def test_a_dataclass_and_outputs_named_like_our_columns():
    scores = dataclasses.make_dataclass("Scores", ["status", "error", "seconds", "id"])
    problem = moopt.define(
        lambda x: scores("converged", x["u"], 1 - x["u"], 7),
        variables=PLANE["variables"],
        objectives=["seconds", "error"],
    )
    evaluated = solve(problem, 40).evaluated
    assert evaluated["error"].equals(evaluated["u"])
    assert set(evaluated["status"]) == {"ok"} and set(evaluated["output_status"]) == {"converged"}
    assert solve(problem, 40, known=evaluated).run["known"] == 40


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("yield >= 2", lambda y, w: y >= 2),
        ("2 * yield - max stress / 2 < 1", lambda y, w: 2 * y - w / 2 < 1),
        ("1 <= yield ^ 2 <= 4", lambda y, w: 1 <= y**2 <= 4),
        ("yield = max stress", lambda y, w: y == w),
        ("abs(yield - max stress) ≥ 1e0", lambda y, w: abs(y - w) >= 1),
        ("max(yield, max stress) > -(-2)", lambda y, w: max(y, w) > 2),
        ("0.1 * yield + 0.2 <= 0.3", lambda y, w: y <= 1),
    ],
)
def test_constraints_mean_what_they_say(text, holds):
    points = np.array(list(itertools.product(range(-1, 5), repeat=2)), dtype=float)
    (rule,) = parse_constraints([text], [], 1e-4)
    amounts = rule.amount({"yield": points[:, :1], "max stress": points[:, 1:]})
    assert (amounts <= 0).tolist() == [holds(*point) for point in points]


@pytest.mark.parametrize(
    ("more", "words", "most_calls"),
    [
        ({"constraints": ["lode <= 5"]}, "no value for lode.*did you mean 'load'", 1),
        ({"objectives": ["a", "c"]}, "no value for c", 1),
        ({"objectives": ["cost", "time"]}, "no value for cost", 1),
        ({"constraints": ["mesh <= 5"]}, "must give numbers.*mesh", 1),
        ({"constraints": ["load"]}, "expected a comparison", 0),
        ({"constraints": ["load != 1"]}, "expected <=", 0),
        ({"constraints": ["u < 1 and v < 1"]}, "of its own", 0),
        ({"constraints": ["open(u) < 1"]}, "unknown function", 0),
        ({"constraints": ["u[3] < 1"]}, "past its variable's end", 0),
        ({"repair": lambda x: x | {"u": 2}}, "repair: u is 2", 0),
        ({"repair": lambda x: x | {"w": 2}}, "unknown variable 'w'", 0),
        ({"precheck": lambda x: None}, "True or False", 0),
    ],
)
def test_mistakes_cost_no_budget(more, words, most_calls):
    calls = []
    with pytest.raises(moopt.InputError, match=words):
        solve(
            moopt.define(lambda x: calls.append(x) or plane(x), **PLANE | more),
            on_error="infeasible",
        )
    assert len(calls) <= most_calls


def test_an_equality_holds_to_its_tolerance():
    problem, _ = counting(constraints="u + v == 0.8", tolerance=0.01)
    front = solve(problem, 600).front
    assert len(front) > 1 and ((front["u"] + front["v"] - 0.8).abs() <= 0.01).all()


@pytest.mark.parametrize(
    "algorithm", ["auto", "nsga2", "random", "pls", "mepso", NSGA2(mutation=PM())]
)
def test_only_repaired_candidates_that_pass_the_precheck_are_scored_and_counted(algorithm):
    problem, calls = counting(
        repair=lambda x: x | {"v": x["u"] / 2}, precheck=lambda x: 0.2 < x["u"] < 0.4
    )
    result = moopt.solve(problem, algorithm, evaluations=130, cache=0)
    assert (len(calls), result.evaluations, result.run["unscorable"]) == (130, 130, 0)
    assert all(0.2 < x["u"] < 0.4 and x["v"] == x["u"] / 2 for x in calls)


def test_a_precheck_that_nothing_passes_ends_the_run():
    problem, calls = counting(precheck=lambda x: False)
    with pytest.warns(moopt.MooptWarning) as caught:
        result = solve(problem)
    assert (calls, result.stop_reason) == ([], "exhausted")
    assert "failed precheck" in str(caught[0].message)


def test_exact_enumerates_subsets_and_steps():
    def value(x):
        return {"a": x["s"].sum() + x["n"], "b": -(x["s"] ** 2).sum() * x["n"], "size": len(x["s"])}

    variables = {"s": moopt.Subset(6, (1, 2)), "n": moopt.Real(0.5, 1.5, step=0.5)}
    result = moopt.exact(moopt.define(value, variables=variables, objectives=["a", "b"]))
    subsets = [np.array(s) for size in (1, 2) for s in itertools.combinations(range(6), size)]
    every = pd.DataFrame([value({"s": s, "n": n}) for s in subsets for n in (0.5, 1, 1.5)])
    points = np.unique(every[["a", "b"]], axis=0)
    assert (
        result.front[["a", "b"]].to_numpy().tolist() == points[moopt.nondominated(points)].tolist()
    )
    assert result.evaluations == 63 and "size" in result.front


@pytest.mark.parametrize("algorithm", ["auto", "random"])
def test_known_scores_are_neither_repeated_nor_counted(algorithm, tmp_path):
    problem, calls = counting(constraints=lambda x: {"slope": x["u"] - 0.9})
    first = moopt.solve(problem, algorithm, evaluations=40, out=tmp_path, report=False)
    for known in (tmp_path / "evaluations.csv", first.evaluated[["b", "a", "v", "u"]]):
        earlier, calls[:] = first.evaluated[["u", "v"]].to_dict("records"), []
        more = moopt.solve(problem, algorithm, evaluations=30, known=known)
        assert len(calls) == more.evaluations == 30
        assert not any(x in earlier for x in calls)
        assert moopt.coverage(more, first) == 1 and (more.front["u"] <= 0.9).all()


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"u": [0.1], "w": [0.1], "a": [1], "b": [1]}, "missing column v"),
        ({"u": [0.1], "v": [0.1], "a": [1]}, "missing column b"),
        ({"u": [7, 8], "v": [0, 0], "a": [1, 1], "b": [1, 1]}, "line 2, column u: found 7"),
        ({"u": [0.1], "v": [0.1], "a": ["low"], "b": [1]}, "column a: found 'low'"),
    ],
)
def test_a_table_from_another_model_is_refused(table, words):
    problem, calls = counting()
    with pytest.raises(moopt.InputError, match=words):
        solve(problem, known=pd.DataFrame(table))
    assert not calls


def test_a_start_is_read_by_name_and_keeps_its_outputs():
    problem, calls = counting()
    first = solve(problem)
    calls.clear()
    solve(problem, start=first.front[["v", "a", "u"]][:3])
    assert calls[:3] == first.x[:3].tolist()
    with pytest.warns(moopt.MooptWarning, match="stored scores"):
        front = solve(problem, 2, start=first).front
    assert len(front) > 2 and front["load"].equals(10 * front["u"])


def test_repeats_take_the_mean():
    rng = np.random.default_rng(1)
    problem, calls = counting(lambda x: {"a": x["u"] + rng.normal(), "b": x["v"]})
    result = solve(problem, 20, repeats=5)
    assert (len(calls), result.evaluations) == (100, 20)
    means = result.evaluated.groupby("u")["a"].mean()
    assert result.front["a"].tolist() == pytest.approx(means[result.front["u"]].tolist())
