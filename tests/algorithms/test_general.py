"""`auto` on problems without a search of their own, its models, and the general algorithms."""

import itertools

import numpy as np
import pytest

import moopt
from moopt.algorithms.gaussian_process import GaussianProcess
from moopt.algorithms.proposing import propose
from moopt.core.budget import Budget
from moopt.core.population import Population, novel_rows
from moopt.run import checkpoints
from moopt.run.job import Job, run_job
from moopt.run.methods import find_method

GENERAL = ["auto", "surrogate", "nsga3", "smsemoa", "moead", "gde3", "mepso"]
MIXED = [
    moopt.Real(0, 1, size=2),
    moopt.Integer(0, 9),
    moopt.Binary(3),
    moopt.Choice(range(4)),
    moopt.Permutation(4),
]


def mixed_scores(x):
    """Best at a + b = 1, where all but the first variable are right."""
    wrong = (x[:, 1] - 0.3) ** 2 + abs(x[:, 2] - 4) / 9 + x[:, 3:6].sum(axis=1) / 3
    wrong = wrong + (x[:, 6] != 2) + (x[:, 7] != 3)
    return np.column_stack([x[:, 0] + wrong, 1 - x[:, 0] + wrong])


def defined(function, variables, **more):
    return moopt.define(
        function, variables=variables, objectives=["a", "b"], vectorized=True, **more
    )


def mixed():
    return defined(mixed_scores, MIXED, constraints=lambda x: 0.5 - x[:, :1])


def points(result):
    return result.front[["a", "b"]].to_numpy()


def scored(problem, x):
    values, amounts = problem.scores(x)
    return Population(x, values, np.maximum(amounts, 0).sum(axis=1))


@pytest.mark.parametrize("algorithm", GENERAL)
def test_each_solves_mixed_variables_under_a_constraint(algorithm):
    budget = (
        {"evaluations": 200}
        if algorithm in GENERAL[:2]
        else {"evaluations": 2500, "population": 30}
    )
    f = points(moopt.solve(mixed(), algorithm, **budget))
    assert f[:, 0].min() >= 0.5
    assert moopt.hypervolume(f, [1, 0.5]) > 0.9 * 0.125


@pytest.mark.parametrize(
    ("algorithm", "evaluations"), [*zip(GENERAL, [6000, 80, *[600] * 5], strict=True)]
)
def test_each_resumes_to_the_same_front(algorithm, evaluations, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LEAST_GAP_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_GAP_PER_WRITE", 0)
    problem, path = mixed(), tmp_path / "checkpoint.npz"
    job = Job(problem, find_method(algorithm, {}, problem), Budget(evaluations), 1)
    run_job(job, [lambda run: run.progress > 0.5 and run.stop("interrupted")], path)
    assert path.exists()
    np.testing.assert_array_equal(run_job(job, [], path, True).x, run_job(job).x)


def test_models_near_the_front_of_zdt1_in_200_evaluations():
    front = moopt.solve("zdt1", evaluations=200).front[["f1", "f2"]]
    assert moopt.hypervolume(front, 1.1) > 0.9 * (0.21 + 2 / 3)


def test_models_keep_away_from_failures():
    failed = []

    def fragile(x):
        failed.extend(x[:, 1] < 0.4)
        return np.where(
            x[:, 1:2] < 0.4, np.nan, np.column_stack([x[:, 0], 1 - x[:, 0]]) + x[:, 1:2]
        )

    with pytest.warns(moopt.MooptWarning):
        result = moopt.solve(defined(fragile, moopt.Real(0, 1, size=2)), evaluations=120)
    assert np.mean(failed[60:]) < 0.5
    assert np.median(points(result).sum(axis=1)) < 1.9


@pytest.mark.parametrize("values", [lambda x: 0 * x, lambda x: np.where(x > 0.5, 1e300, x)])
def test_models_take_flat_and_huge_values(values):
    result = moopt.solve(defined(values, moopt.Real(0, 1, size=2)), evaluations=48)
    assert result.evaluations == 48
    assert points(result).sum(axis=1).min() < 0.5


def test_a_larger_budget_begins_with_the_same_rows():
    seen = []
    problem = defined(lambda x: seen.append(x) or mixed_scores(x), MIXED)
    for evaluations in (36, 60):
        moopt.solve(problem, evaluations=evaluations)
    rows = np.concatenate(seen)
    np.testing.assert_array_equal(rows[:36], rows[36:72])
    assert len(np.unique(rows[36:], axis=0)) == 60


def test_auto_finds_the_whole_front_of_a_small_knapsack():
    table = np.random.default_rng(0).integers(1, 100, (16, 3))
    every = np.array(list(itertools.product([0, 1], repeat=16))) @ table
    f = -every[every[:, 2] <= 400, :2]
    problem = defined(
        lambda x: -x @ table[:, :2], moopt.Binary(16), constraints=lambda x: x @ table[:, 2:] - 400
    )
    found = points(moopt.solve(problem, evaluations=6000))
    assert set(map(tuple, found)) == set(map(tuple, f[moopt.nondominated(f)]))


@pytest.mark.parametrize("algorithm", ["auto", "nsga3"])
def test_many_objectives_converge(algorithm):
    problem = moopt.load_problem("dtlz2", objectives=6)
    front = moopt.solve(problem, algorithm, evaluations=8000, front="final").front
    assert np.linalg.norm(front[[o.name for o in problem.objectives]], axis=1).mean() < 1.1


def test_the_record_says_what_auto_chose():
    def chose(problem, **budget):
        return moopt.solve(problem, **budget).run["algorithm"]["chose"]

    assert "surrogate" in chose("zdt1", evaluations=20)
    assert "surrogate" not in chose("zdt1", evaluations=5001)
    problem = moopt.load_problem("lot-sizing")
    assert "own search" in find_method("auto", {}, problem).describe(Budget(20))["chose"]


def test_auto_keeps_to_the_operators_and_population_that_are_given():
    batches = []

    class Even(moopt.Problem):
        variables, objectives, whole_batches = moopt.Integer(0, 999, size=3), ("a", "b"), True
        operators = moopt.Operators(
            sample=lambda count, rng: 2 * rng.integers(500, size=(count, 3)),
            mutate=lambda x, rng, progress: (x + 2 * rng.integers(9, size=x.shape)) % 1000,
        )

        def evaluate(self, x):
            batches.append(x)
            return x[:, :2] - x[:, 2:]

    moopt.solve(Even(), evaluations=90, population=30, crossover="uniform")
    assert list(map(len, batches)) == [30, 30, 30]
    assert not (np.concatenate(batches) % 2).any()


@pytest.mark.parametrize("rows", [0, 3, 40, 3000])
def test_proposals_are_new_and_repaired(rows):
    problem, rng = mixed(), np.random.default_rng(0)
    problem.operators = moopt.Operators(repair=lambda x: x.round(2))
    known = scored(problem, problem.space.sample(3000, rng))[:rows]
    known.violation[::7] = np.inf
    pending = propose(problem, known, known.x[:0], 8, rng)
    x = propose(problem, known, pending, 8, rng)
    assert len(novel_rows(x, np.concatenate([known.x, pending]))) == 8
    np.testing.assert_array_equal(problem.space.checked(x, "proposals"), x.round(2))
    if rows >= 40:
        assert np.median(scored(problem, x).f.sum(axis=1)) < np.quantile(known.f.sum(axis=1), 0.25)


def test_proposals_end_with_the_space():
    problem = defined(lambda x: x[:, :2], moopt.Binary(4))
    every = np.array(list(itertools.product([0, 1], repeat=4)), np.int32)
    x = propose(problem, scored(problem, every[:12]), every[12:14], 8, np.random.default_rng(0))
    assert sorted(x.tolist()) == every[14:].tolist()


def test_a_process_predicts_a_smooth_function_with_its_slopes():
    u, new = np.split(np.random.default_rng(0).random((110, 4)), [60])
    model = GaussianProcess(u, np.sin(3 * u[:, 0]) + u[:, 1], warped=False)
    mean, deviation = model.predict(new)
    errors = np.abs(mean - np.sin(3 * new[:, 0]) - new[:, 1])
    assert errors.mean() < 0.01
    assert np.mean(errors < 3 * deviation) > 0.9
    assert np.corrcoef(model.slopes(new)[:, 0], np.cos(3 * new[:, 0]))[0, 1] > 0.99
