"""pymoo's algorithm objects, as its users set them up."""

import importlib
import inspect
import pickle
import pkgutil

import numpy as np
import pytest
from pymoo.algorithms import moo
from pymoo.algorithms.moo.nsga2 import NSGA2, RankAndCrowding
from pymoo.core.algorithm import Algorithm
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.repair import Repair
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import moopt

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")

MODULES = [
    importlib.import_module(f"{moo.__name__}.{m.name}") for m in pkgutil.iter_modules(moo.__path__)
]
SHIPPED = [
    kind
    for module in MODULES
    for kind in vars(module).values()
    if inspect.isclass(kind) and issubclass(kind, Algorithm) and kind.__module__ == module.__name__
]


def bits(seen):
    def score(x):
        seen.append(x)
        return x.sum(), -x @ np.arange(12)

    return moopt.define(score, variables=moopt.Binary(12), objectives=["a", "b"])


@pytest.mark.parametrize("kind", SHIPPED)
def test_every_algorithm_runs_or_says_why_not(kind):
    takes = inspect.signature(kind).parameters
    sized = (
        {"ref_dirs": np.linspace([0, 1], [1, 0], 12)} if "ref_dirs" in takes else {"pop_size": 12}
    )
    if "ref_points" in takes:
        sized = {
            "ref_points": np.array([[0.3, 0.4]]),
            next((p for p in takes if "pop" in p), "pop_size"): 6,
        }
    if kind.__name__ in ("DNSGA2", "KGB", "PINSGA2"):
        with pytest.raises(moopt.InputError, match=r"change over time|keyboard"):
            moopt.solve("zdt1", kind(**sized), evaluations=60)
    else:
        assert moopt.solve("zdt1", kind(**sized), evaluations=60).evaluations == 60


def test_a_repair_sees_every_candidate():
    class NoLast(Repair):
        def _do(self, problem, x, **kwargs):
            x[:, -1] = 0
            return x

    moopt.solve(bits(seen := []), NSGA2(pop_size=10, repair=NoLast()), evaluations=200)
    assert not np.array(seen)[:, -1].any()


def test_bit_flips_go_both_ways():
    zeros = np.zeros((2, 12), int)
    algorithm = NSGA2(pop_size=2, sampling=zeros, mutation=BitflipMutation(prob_var=0.3))
    assert moopt.solve(bits([]), algorithm, evaluations=50).front["a"].max() > 0


def test_mixed_variables():
    variables = [moopt.Real(0, 1), moopt.Integer(0, 3), moopt.Choice(["a", "bb"])]
    problem = moopt.define(
        lambda x: (x[0] + x[1], len(x[2]) - x[0]), variables=variables, objectives=["a", "b"]
    )
    result = moopt.solve(problem, MixedVariableGA(20, survival=RankAndCrowding()), evaluations=300)
    assert tuple(result.x[result.pick().name][1:]) == (0, "a")


def test_a_tour_stays_a_tour():
    result = moopt.solve(create_random_tsp_problem(7, seed=1), "nsga2", evaluations=300)
    assert sorted(result.x[0]) == list(range(7))


def test_smsemoa_stops_within_a_generation_in_eight_objectives():
    problem = moopt.load_problem("dtlz2", objectives=8)
    assert moopt.solve(problem, "pymoo-smsemoa", seconds=0.5).evaluations <= 400


@pytest.mark.parametrize("name", ["zdt1", "reactive-power"])
def test_deaps_evaluate_can_go_to_a_pool(name):
    toolbox = moopt.to_deap(moopt.load_problem(name))
    evaluate, one = pickle.loads(pickle.dumps((toolbox.evaluate, toolbox.individual())))
    found = pickle.loads(pickle.dumps(evaluate(one)))
    assert (found, found.violation) == (toolbox.evaluate(one), toolbox.evaluate(one).violation)
