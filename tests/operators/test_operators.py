import numpy as np
import pytest
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm
from scipy.stats import ks_2samp

import moopt
from moopt.operators.crossover import CROSSOVERS, _fill_around
from moopt.operators.mutation import MUTATIONS
from moopt.operators.options import OperatorOptions
from moopt.operators.selection import SELECTIONS, rank, roulette, tournament
from moopt.operators.variation import Variation

VARIABLES = {
    moopt.Real: moopt.Real(-1, 3, size=6),
    moopt.Integer: moopt.Integer(-2, 4, size=6),
    moopt.Binary: moopt.Binary(6),
    moopt.Choice: moopt.Choice("abc", size=6),
    moopt.Permutation: moopt.Permutation(6),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def variation(variables, **options):
    problem = moopt.define(sum, variables=variables, objectives=["a"])
    return Variation(problem, OperatorOptions(**options))


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, (_, kinds) in CROSSOVERS.items() for kind in kinds]
)
def test_crossovers_give_valid_new_children(name, kind, rng):
    operators = variation(VARIABLES[kind], crossover=name)
    a, b = operators.sample(200, rng), operators.sample(200, rng)
    first, second = operators.space.checked(operators.cross(a, b, rng), name).reshape(2, 200, 6)
    assert ((first != a).any(axis=1) & (first != b).any(axis=1)).mean() > 0.3
    if name not in ("sbx", "order", "pmx"):
        np.testing.assert_array_equal(np.sort([first, second], axis=0), np.sort([a, b], axis=0))


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, (_, kinds) in MUTATIONS.items() for kind in kinds]
)
def test_mutations_give_valid_new_rows(name, kind, rng):
    operators = variation(VARIABLES[kind], mutation=name)
    x = operators.sample(1000, rng)
    changed = (operators.space.checked(operators.mutate(x, rng, 0.5), name) != x).any(axis=1)
    assert changed.mean() == pytest.approx(1 - (5 / 6) ** 6, abs=0.12)
    assert (operators.space.checked(operators.move(x, rng), name) != x).any(axis=1).all()


def test_what_positional_crossovers_exchange(rng):
    def children(name, **options):
        zeros = np.zeros((500, 20), np.int32)
        return variation(moopt.Binary(20), crossover=name, **options).cross(zeros, zeros + 1, rng)[
            :500
        ]

    assert (np.abs(np.diff(children("one-point"))).sum(axis=1) == 1).all()
    assert (np.abs(np.diff(children("two-point"))).sum(axis=1) == 2).all()
    assert (children("half-uniform").sum(axis=1) == 10).all()
    assert children("uniform", bias=0.3).mean() == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    ("mapped", "expected"),
    [(False, [2, 7, 1, 3, 4, 5, 6, 0, 8]), (True, [8, 2, 1, 3, 4, 5, 6, 0, 7])],
)
def test_order_and_pmx_on_a_worked_example(mapped, expected):
    kept, donor = np.arange(9), np.array([8, 2, 6, 7, 1, 5, 4, 0, 3])
    child = kept.copy()
    _fill_around(child, kept, donor, 3, 7, mapped, np.empty(9, np.int64))
    assert child.tolist() == expected


@pytest.mark.parametrize("eta", [15.0, 2.0])
def test_sbx_and_polynomial_follow_pymoos_distributions(eta, rng):
    count, low, high = 20_000, np.zeros(1), np.ones(1)
    operators = variation(moopt.Real(0, 1), crossover_eta=eta, mutation_eta=eta, mutation_rate=1.0)
    a, b = np.full((count, 1), 0.05), np.full((count, 1), 0.6)
    each = [np.full((count, 1), value) for value in (eta, 0.5, 0.5)]
    theirs = cross_sbx(np.stack([a, b]), low, high, *each, random_state=rng)
    assert ks_2samp(operators.cross(a, b, rng).ravel(), theirs.ravel()).pvalue > 0.01
    theirs = mut_pm(a, low, high, np.full(count, eta), np.ones(count), False, random_state=rng)
    assert ks_2samp(operators.mutate(a, rng, 0).ravel(), theirs.ravel()).pvalue > 0.01


@pytest.mark.parametrize("variable", [moopt.Real(0, 1, size=30), moopt.Binary(30)])
def test_falling_mutation_weakens(variable, rng):
    operators = variation(variable, mutation="falling")
    x = operators.sample(1000, rng)
    early, late = (np.abs(operators.mutate(x, rng, at) - x).mean() for at in (0.0, 0.95))
    assert early > 2 * late > 0


def test_selection_chances(rng):
    fitness = np.array([3.0, 0.0, 1.0, 1.0])

    def shares(select, **more):
        return np.bincount(select(fitness, 40_000, rng, **more)) / 40_000

    assert shares(rank) == pytest.approx(np.array([1, 4, 2.5, 2.5]) / 10, abs=1e-3)
    assert shares(roulette) == pytest.approx(np.array([0.75, 3.75, 2.75, 2.75]) / 10, abs=1e-3)
    assert shares(tournament)[:2] == pytest.approx([0, 0.5])
    # The best of k uniform values has mean 1 / (k + 1).
    values = np.linspace(0, 1, 5000)
    mean = values[tournament(values, 100_000, rng, 5.6)].mean()
    assert mean == pytest.approx(0.4 / 6 + 0.6 / 7, abs=0.0015)


@pytest.mark.parametrize("name", SELECTIONS)
def test_each_selection_runs_by_name(name):
    assert moopt.solve("zdt1", selection=name, evaluations=300).evaluations == 300


def test_plain_functions_are_operators():
    problem = moopt.define(
        lambda x: (x.sum(), -x[0]), variables=moopt.Integer(0, 99, size=3), objectives=["a", "b"]
    )
    result = moopt.solve(
        problem,
        evaluations=800,
        selection=lambda fitness, count, rng: rng.choice(fitness.argsort()[:10], count),
        crossover=lambda a, b, rng: np.maximum(a, b),
        mutation=lambda x, rng: [x[0], 0, 0],
    )
    assert (result.x[:, 1:] == 0).all(axis=1).mean() > 0.5
    with pytest.raises(moopt.InputError, match=r"the mutation <lambda>: x\[0\] is"):
        moopt.solve(problem, mutation=lambda x, rng: x + 0.5)
    with pytest.raises(moopt.InputError, match=r"must take \(x, rng\)"):
        moopt.solve(problem, mutation=lambda x: x)
