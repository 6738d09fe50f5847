import numpy as np
import pytest

import moopt
from moopt.algorithms.grasp import step_towards
from moopt.core.space import Space

BOTH = pytest.mark.parametrize("algorithm", ["two-phase", "grasp"])


class Arc(moopt.Problem):
    """A quarter circle from (0, 10) to (1, 0), whose own local search solves any sum at once."""

    variables = (moopt.Real(0, np.pi / 2),)
    objectives = ("a", "b")

    def __init__(self):
        self.asked = []
        self.operators = moopt.Operators(improve=self.improve)

    def evaluate(self, x):
        return np.column_stack([1 - np.cos(x), 10 - 10 * np.sin(x)])

    def improve(self, evaluator, start, weights, evaluations, rng):
        angle = np.arctan2(10 * weights[1], weights[0])
        self.asked.append(angle / (np.pi / 2))
        return evaluator.evaluate(np.full((evaluations, 1), angle))


def test_weights_go_to_the_ends_and_then_halve_the_largest_gap():
    moopt.solve(arc := Arc(), "two-phase", evaluations=2000, scalarisations=8, theta=0)
    assert arc.asked[:4] == pytest.approx([0, 1, 0.5, 0.5], abs=0.002)
    assert sorted(arc.asked[4:8]) == pytest.approx([0.25, 0.25, 0.75, 0.75], abs=0.002)


def test_theta_leans_each_sum_towards_its_start():
    moopt.solve(arc := Arc(), "two-phase", evaluations=2000, theta=0.5)
    lean = np.arctan2(0.25, 0.75) / (np.pi / 2)
    assert arc.asked[2:4] == pytest.approx([lean, 1 - lean], abs=0.002)


@BOTH
@pytest.mark.parametrize("budget", [{"evaluations": 500}, {"seconds": 0.05}])
def test_a_local_search_that_does_nothing_cannot_stall_the_run(algorithm, budget):
    arc = Arc()
    arc.operators = moopt.Operators(improve=lambda evaluator, start, *_: start)
    assert moopt.solve(arc, algorithm, **budget).stop_reason in budget


def test_a_path_stays_valid_and_reaches_its_guide():
    mixed = [moopt.Permutation(7), moopt.Real(0, 6), moopt.Subset(8, (2, 4)), moopt.Permutation(3)]
    space, rng = Space(dict(zip("abcd", mixed, strict=True))), np.random.default_rng(1)
    x, guides = space.sample(50, rng), space.sample(50, rng)
    while (apart := (x != guides).any(axis=1)).any():
        x, guides = x[apart], guides[apart]
        before = (x != guides).sum(axis=1)
        step_towards(x, guides, space, rng)
        assert set(before - (space.checked(x, "a step") != guides).sum(axis=1)) <= {1, 2}


@BOTH
def test_the_exact_front_of_a_small_flow_shop(algorithm):
    problem = moopt.load_problem("flow-shop", "small", jobs=9)
    found, exact = moopt.solve(problem, algorithm, evaluations=60_000), moopt.exact(problem)
    assert found.front[["makespan", "flowtime"]].equals(exact.front[["makespan", "flowtime"]])


@BOTH
def test_a_function_with_three_objectives_and_a_narrow_constraint(algorithm):
    problem = moopt.define(
        lambda x: x[:, :3],
        variables=moopt.Integer(0, 20, size=4),
        objectives=["a", "b", "c"],
        constraints=lambda x: np.abs(x[:, :3].sum(axis=1) - 4) + x[:, 3],
        vectorized=True,
    )
    front = moopt.solve(problem, algorithm, evaluations=20_000).front
    assert len(front) >= 3
    assert (front[["a", "b", "c"]].sum(axis=1) == 4).all()
