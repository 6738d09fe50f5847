"""The option `improve`."""

import time

import numpy as np
import pytest

import moopt
from moopt.algorithms import ALGORITHMS, algorithm_class
from moopt.algorithms.loop import Evolutionary
from moopt.core.budget import Budget
from moopt.run import checkpoints
from moopt.run.job import Job, run_job
from moopt.run.methods import find_method

OURS = [
    name
    for name, where in ALGORITHMS.items()
    if where.startswith("algorithms.") and issubclass(algorithm_class(name), Evolutionary)
]


class Bowl(moopt.Problem):
    """Its local search jumps to the front, spends all that it may, and notes each call."""

    variables = moopt.Real(0, 1, size=2)
    objectives = ("a", "b")
    improve_share = 0.25

    def __init__(self, pace=0.0):
        self.pace, self.calls, self.batches = pace, [], []
        self.operators = moopt.Operators(improve=self.improve)

    def evaluate(self, x):
        self.batches.append(len(x))
        return np.column_stack([x[:, 0] ** 2, 1000 * (1 - x[:, 0]) ** 2]) + x[:, 1:]

    def improve(self, evaluator, start, weights, evaluations, rng):
        began = evaluator.seconds
        time.sleep(self.pace * evaluations)
        found = evaluator.record(evaluations, start.x * [1, 0])
        self.calls.append((start.x[0, 0], *weights, evaluations, evaluator.seconds - began))
        return found


@pytest.mark.parametrize("algorithm", OURS)
def test_every_population_algorithm_improves_within_its_budget(algorithm):
    problem = Bowl()
    result = moopt.solve(problem, algorithm, evaluations=1500, population=10, improve=0.5)
    assert result.evaluations == 1500
    assert problem.calls


@pytest.mark.parametrize(("improve", "share"), [(0, 0), ("auto", 0.25), (0.8, 0.8), (1, 0.98)])
def test_local_search_gets_its_share_of_the_evaluations(improve, share):
    problem = Bowl()
    moopt.solve(problem, "nsga2", evaluations=10_000, population=20, improve=improve)
    assert sum(call[3] for call in problem.calls) / 10_000 == pytest.approx(share, abs=0.03)


def test_under_a_time_limit_the_share_is_of_the_seconds():
    problem = Bowl(pace=1e-4)
    result = moopt.solve(problem, "nsga2", seconds=0.5, improve=0.5)
    assert 0.25 < sum(call[4] for call in problem.calls) / result.run["seconds"] < 0.9


def test_each_child_goes_its_own_way_whatever_the_units():
    problem = Bowl()
    moopt.solve(problem, "nsga2", evaluations=30_000, improve=0.5)
    place, first, second = np.array(problem.calls)[:, :3].T
    assert (first > 1000 * second)[place < 0.4].all()
    assert (first < 1000 * second)[place > 0.6].all()
    assert place.min() < 0.2 < 0.8 < place.max()


def test_a_weighted_algorithm_improves_along_its_weights():
    problem = Bowl()
    moopt.solve(problem, "ga", evaluations=1000, improve=0.5, weights=[3, 1])
    assert {call[1:3] for call in problem.calls} == {(3, 1)}


def test_a_descent_counts_each_score():
    scored = []
    problem = moopt.define(
        lambda x: scored.append(1) or (x.sum(), (1 - x[:20]).sum()),
        variables=moopt.Binary(60),
        objectives=["a", "b"],
    )
    result = moopt.solve(problem, "pesa", evaluations=2001, improve=0.7, cache=0)
    assert result.evaluations == len(scored) == 2001


def test_a_run_resumes_to_the_same_front(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LEAST_GAP_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "_GAP_PER_WRITE", 0)
    problem = moopt.load_problem("zdt1")
    method = find_method("nsga2", {"improve": 0.6, "population": 20}, problem)
    job, path = Job(problem, method, Budget(1500), 1), tmp_path / "checkpoint.npz"
    run_job(job, [lambda run: run.evaluations > 700 and run.stop("interrupted")], path)
    assert path.exists()
    np.testing.assert_array_equal(run_job(job, [], path, True).x, run_job(job).x)


def test_whole_batches_get_the_same_first_population_at_once():
    split, whole = Bowl(), Bowl()
    whole.whole_batches = True
    fronts = [moopt.solve(problem, "nsga2", evaluations=300).front for problem in (split, whole)]
    assert fronts[0].equals(fronts[1])
    assert whole.batches == [100, 100, 100]


@pytest.mark.parametrize(("value", "words"), [(1.5, "at most 1"), ("most", "number")])
def test_a_bad_share_is_refused(value, words):
    with pytest.raises(moopt.InputError, match=f"option improve.*{words}"):
        moopt.solve("zdt1", "nsga2", improve=value)
