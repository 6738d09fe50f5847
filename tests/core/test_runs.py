"""The archive, stop rules, starts and enumeration."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest

import moopt

VALUES, WEIGHTS = np.array([4, 9, 2, 7, 5, 8, 3, 6]), np.array([3, 8, 1, 4, 6, 7, 2, 9])


def knapsack(**more):
    return moopt.define(
        lambda x: (x @ WEIGHTS, x @ VALUES),
        variables=moopt.Binary(8),
        objectives=["weight", moopt.maximize("value")],
        **more,
    )


def points(result):
    return set(result.front.drop(columns="id").itertuples(index=False, name=None))


def test_the_front_is_the_best_of_all_that_was_scored():
    scored = []

    def score(x):
        scored.append(f := np.column_stack([x[:, 0], 1 - x[:, 0] ** 0.5 + x[:, 1:].sum(axis=1)]))
        return f

    problem = moopt.define(
        score, variables=moopt.Real(0, 1, size=4), objectives=["a", "b"], vectorized=True
    )
    result = moopt.solve(problem, evaluations=9000, front_size=0)
    everything = np.vstack(scored)
    assert points(result) == set(map(tuple, everything[moopt.nondominated(everything)]))
    thinned = moopt.solve(problem, evaluations=9000, front_size=30)
    assert len(thinned.front) == 30
    assert thinned.front["b"].min() == result.front["b"].min()
    assert len(moopt.solve(problem, evaluations=9000, front="final", population=20).front) <= 20


def test_watching_a_run_does_not_change_it():
    watched = moopt.solve("zdt1", front_size=20, callback=lambda progress: progress.front is None)
    assert watched.front.equals(moopt.solve("zdt1", front_size=20).front)


def test_stop_rules():
    assert moopt.solve("zdt1", seconds=0.05).stop_reason == "seconds"
    stopped = moopt.solve("zdt1", "nsga2", callback=lambda run: run.evaluations >= 500)
    assert (stopped.stop_reason, stopped.evaluations) == ("callback", 500)
    stalled = moopt.solve(knapsack(), evaluations=10**6, stagnation=500, population=20)
    assert stalled.stop_reason == "stagnation"
    assert moopt.solve("zdt1", evaluations=3000, stagnation=500).stop_reason == "evaluations"


@pytest.mark.parametrize("algorithm", ["nsga2", "pls", "random", "pymoo-nsga2"])
def test_given_solutions_are_kept_and_counted(algorithm):
    best = np.zeros((2, 30))
    best[1, 0] = 1
    result = moopt.solve("zdt1", algorithm, evaluations=300, start=best)
    assert {(0, 1), (1, 0)} <= points(result)
    assert result.evaluations == 300
    with pytest.raises(moopt.InputError, match=r"start: x\[0\] is 2"):
        moopt.solve("zdt1", algorithm, start=best * 2)


def test_exact_is_brute_force():
    every = [x for x in map(np.array, itertools.product((0, 1), repeat=8)) if x[:2].sum() <= 1]
    f = np.array([(x @ WEIGHTS, x @ VALUES) for x in every if x @ WEIGHTS <= 20])
    problem = knapsack(constraints=lambda x: [x[0] + x[1] - 1])
    result = moopt.exact(problem, where="weight<=20")
    assert points(result) == set(map(tuple, f[moopt.nondominated(f, maximize=[False, True])]))
    assert result.run["proved"]
    partial = moopt.exact(problem, where="weight<=20", points=2)
    assert points(partial) == {min(points(result)), max(points(result))}
    assert not partial.run["proved"]


def test_exact_visits_each_permutation_and_choice_once():
    seen = []
    variables = [moopt.Permutation(4), moopt.Choice("ab"), moopt.Integer(-1, 1)]
    problem = moopt.define(
        lambda x: seen.append(tuple(x)) or 0, variables=variables, objectives=["a"]
    )
    assert moopt.exact(problem).evaluations == len(set(seen)) == 24 * 2 * 3


def test_exact_refuses_at_once_what_it_cannot_enumerate():
    huge = moopt.define(pytest.fail, variables=moopt.Permutation(500), objectives=["a"])
    with pytest.raises(moopt.InputError, match="too large"):
        moopt.exact(huge)
    with pytest.raises(moopt.InputError, match="real variables"):
        moopt.exact("zdt1")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"evaluations": 0}, "at least 1"),
        ({"seconds": float("nan")}, "finite"),
        ({"seed": -1}, "seed"),
        ({"population": 1}, "at least 2"),
        ({"population": 2.5}, "integer"),
        ({"where": "f1<1"}, "OBJECTIVE<=NUMBER"),
        ({"where": "f3<=1"}, "unknown objective"),
        ({"front": "last"}, "'archive' or 'final'"),
        ({"algorithm": "nsga"}, "did you mean 'nsga2'"),
        ({"algorithm": "ga", "weights": [1]}, "one weight for each"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(moopt.InputError, match=words):
        moopt.solve("zdt1", **arguments)


def test_bad_definitions_are_named():
    with pytest.raises(moopt.InputError, match="lower bound is above"):
        moopt.Real(1, 0)
    wrong = moopt.define(lambda x: (1, 2, 3), variables=moopt.Real(0, 1), objectives=["a", "b"])
    with pytest.raises(moopt.InputError, match=r"gave 3 values.*expected 2"):
        moopt.solve(wrong)


def test_a_problems_hash_follows_its_code_and_data_but_not_its_place(tmp_path):
    def digest(data, body="x[0] * len(data)"):
        function = eval(f"lambda x: {body}", {"data": data})
        return moopt.define(function, variables=moopt.Binary(), objectives=["a"]).origin.hash

    cycle = [{"a", "b"}]
    cycle.append(cycle)
    variants = [[1], [2], np.ones(2), np.zeros(2), tmp_path / "a", tmp_path / "b", cycle]
    assert len({*map(digest, variants), digest([1], "x[0] + len(data)")}) == 8
    assert digest([1, {"b", "a"}]) == digest([1, {"a", "b"}])
    for name in "ab":
        (tmp_path / name).write_text("kvar,cost\n100,5\n")
    first, moved = (moopt.load_problem("reactive-power", catalogue=tmp_path / n) for n in "ab")
    assert (
        first.origin.hash == moved.origin.hash != moopt.load_problem("reactive-power").origin.hash
    )


def test_kernels_notice_an_edited_callee_and_need_no_writable_cache(tmp_path):
    head = "from moopt.core.kernels import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import value\n@kernel\ndef twice(): return 2 * value()\n"
    )
    (tmp_path / "a-file").touch()
    for value, cache in ((1, "cache"), (20, "cache"), (300, "a-file/cache")):
        (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef value(): return {value}\n")
        printed = subprocess.check_output(
            [sys.executable, "-c", "import outer; print(outer.twice())"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)},
        )
        assert int(printed) == 2 * value
