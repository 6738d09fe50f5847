"""`define_linear` against enumeration and scipy's own solver."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, linprog

import moopt
from moopt.models.linear import define_linear


def values(result, count):
    return result.front.iloc[:, 1 : 1 + count].to_numpy()


def assert_same_points(found, expected):
    found, expected = (np.unique(np.round(f, 8), axis=0) for f in (found, expected))
    np.testing.assert_allclose(found, expected, atol=1e-7)


def assignment(size, seed=0):
    eye, ones = sparse.eye(size), np.ones((1, size))
    rows = sparse.vstack([sparse.kron(eye, ones), sparse.kron(ones, eye)])
    costs = np.random.default_rng(seed).integers(1, 30, (2, size * size))
    return costs, {"A_eq": rows, "b_eq": np.ones(2 * size), "integrality": 1}


def blend(count):
    rng = np.random.default_rng(count)
    limits = {"A_ub": rng.random((3, 7)), "b_ub": [55, 60, 58], "A_eq": np.ones((1, 7))}
    return rng.random((count, 7)), limits | {"b_eq": [100]}


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("figures", ["whole", "ties", "any"])
def test_exact_gives_the_front_of_enumeration(count, figures):
    rng = np.random.default_rng(count)
    costs = {
        "whole": rng.integers(-20, 60, (count, 6)) / 4,
        "ties": rng.integers(0, 3, (count, 6)),
        "any": rng.random((count, 6)),
    }[figures]
    weights, highs = rng.integers(1, 9, (2, 6)), [1, 1, 2, 1, 3, 1]
    x = np.array(list(itertools.product(*(range(high + 1) for high in highs))))
    f = x[(x @ weights.T <= 18).all(axis=1)] @ costs.T
    directions = [n != 1 for n in range(count)]
    names = [moopt.maximize(f"o{n}") if up else f"o{n}" for n, up in enumerate(directions)]
    bounds = [(0, high) for high in highs]
    problem = define_linear(
        costs, weights, [18, 18], bounds=bounds, integrality=1, objectives=names
    )
    result = moopt.exact(problem)
    assert result.run["proved"]
    assert_same_points(values(result, count), f[moopt.nondominated(f, maximize=directions)])


def test_bounds_and_points_are_kept():
    costs, rest = assignment(5)
    problem = define_linear(costs, **rest)
    f = np.array([costs[:, np.arange(5) * 5 + p].sum(1) for p in itertools.permutations(range(5))])
    front = np.unique(f[moopt.nondominated(f)], axis=0)
    assert_same_points(values(moopt.exact(problem, where=f"f2<={front[1, 1]}"), 2), front[1:])
    assert_same_points(values(moopt.exact(problem, points=2), 2), front[[0, -1]])
    assert_same_points(values(moopt.solve(problem), 2), front)


@pytest.mark.parametrize("count", [2, 3])
def test_a_continuous_front_is_efficient_and_as_close_as_it_says(count):
    costs, rest = blend(count)
    result = moopt.exact(define_linear(costs, **rest), points=40)
    front = values(result, count)
    assert len(front) == 40
    for point in front[::5]:
        a, b = np.vstack([rest["A_ub"], costs]), [*rest["b_ub"], *(point + 1e-9)]
        best = linprog(costs.sum(axis=0), **rest | {"A_ub": a, "b_ub": b})
        assert best.fun == pytest.approx(point.sum(), rel=1e-6)
    slack = result.run["resolution"] * np.ptp(front, axis=0) + 1e-6
    assert result.run["resolution"] < 0.3
    for weights in np.random.default_rng(0).dirichlet([0.5] * count, 20):
        assert (front <= costs @ linprog(weights @ costs, **rest).x + slack).all(axis=1).any()


def test_one_continuous_objective_leaves_a_finite_front(tmp_path):
    # Up to three machines, each making 4; what is not made is bought.
    problem = define_linear(
        [[7, 0, 0], [0, 0.5, 2.1]],
        [[-4, 1, 0]],
        [0],
        [[0, 1, 1]],
        [10.5],
        integrality=[1, 0, 0],
        names=["machines", "made", "bought"],
    )
    result = moopt.exact(problem)
    assert result.run["proved"]
    assert sorted(result.front["made"]) == pytest.approx([0, 4, 8, 10.5])
    assert sorted(result.front["machines"]) == [0, 1, 2, 3]
    (tmp_path / "plan.csv").write_text("variable,value\nbought,2.5\nmade,8\nmachines,1\n")
    assert moopt.evaluate(problem, tmp_path / "plan.csv").violations == {"A_ub[0]": 4}


def test_free_and_semi_continuous_variables():
    free = define_linear(
        [[1, 0], [0, 1]], [[-1, -1], [-1, 0], [0, -1]], [4, 9, 9], bounds=(None, None)
    )
    assert_same_points(values(moopt.exact(free, points=2), 2), [[-9, 5], [5, -9]])
    semi = define_linear([[1], [-1]], bounds=Bounds(3, 5), integrality=3)
    assert sorted(moopt.exact(semi).front["f1"]) == [0, 3, 4, 5]


@pytest.mark.parametrize("algorithm", ["auto", "nsga2", "random"])
@pytest.mark.parametrize("model", ["assignment", "blend", "sums"])
def test_searches_meet_equalities_and_repeat(model, algorithm, tmp_path):
    weights = np.random.default_rng(1).integers(5, 60, (3, 14))
    sums = weights[:2], {"A_eq": weights[2:], "b_eq": [weights[2, ::2].sum()], "integrality": 1}
    costs, rest = {"assignment": assignment(7), "blend": blend(2), "sums": sums}[model]
    problem = define_linear(costs, **rest)
    options = {"population": 12} if algorithm == "nsga2" else {}
    result = moopt.solve(problem, algorithm, evaluations=60, **options)
    x = np.array(result.x, dtype=float)
    assert len(x)
    np.testing.assert_allclose((rest["A_eq"] @ x.T).T - rest["b_eq"], 0, atol=1e-6)
    np.testing.assert_allclose(x @ costs.T, values(result, 2))
    copy = pickle.loads(pickle.dumps(problem))
    assert moopt.solve(copy, algorithm, evaluations=60, **options).front.equals(result.front)
    result.save(tmp_path, report=False)
    assert moopt.evaluate(problem, tmp_path / "solutions/1.csv").feasible


@pytest.mark.parametrize("integrality", [0, 1])
@pytest.mark.filterwarnings("ignore::moopt.MooptWarning")
def test_no_solution_and_no_end_are_told_apart(integrality):
    with pytest.raises(moopt.InputError, match="f2 can be improved without end"):
        moopt.exact(define_linear([[1, 1], [-1, 0]], integrality=integrality))
    none = define_linear([[1, 1], [-1, 0]], [[1, 1]], [-1], integrality=integrality)
    assert "no solution is feasible" in moopt.exact(none).run["proof"]
    assert list(moopt.solve(none).violations) == ["A_ub[0]"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [[1, 2], [3]]}, "c: expected numbers"),
        ({"c": [[1, 2], [3, np.nan]]}, r"c\[1, 1\] is nan"),
        ({"A_ub": [[1, 1]]}, "go together"),
        ({"A_eq": [[1, 1, 1]], "b_eq": [1]}, r"A_eq has the shape \(1, 3\); expected \(1, 2\)"),
        ({"A_ub": [[1e18, 1]], "b_ub": [1]}, r"A_ub\[0, 0\] is 1e\+18"),
        ({"bounds": [(0, 1), (0.2, 0.8)], "integrality": 1}, r"bounds\[1\]: no whole number"),
        ({"bounds": [(0, 1)] * 3}, "one for each of the 2 variables"),
        ({"integrality": [0, 5]}, "integrality: found"),
        ({"objectives": ["cost"]}, "c has 2 rows and objectives 1 name"),
        ({"names": ["a", "f1"]}, "'f1' is taken"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(moopt.InputError, match=message):
        define_linear(**{"c": [[1, 2], [2, 1]]} | change)
