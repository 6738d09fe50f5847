import random
import socket

import numpy as np
import pytest
from deap import algorithms, tools
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import moopt
from moopt.bridges import BENCHMARKS
from moopt.core.objectives import signs
from moopt.problems import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore::moopt.MooptWarning")


@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmarks_score_as_in_pymoo_with_no_download(name, monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *_: pytest.fail("a download"))
    problem = moopt.load_problem(name)
    sizes = {} if name.startswith("zdt") else {"n_var": problem.space.width, "n_obj": 3}
    result = moopt.solve(problem, evaluations=150)
    expected = get_problem(name, **sizes).evaluate(result.x.astype(float))
    np.testing.assert_allclose(result.front.drop(columns="id"), expected, atol=1e-12)
    known = problem.known_front()
    assert known is None or moopt.nondominated(known).all()


def test_from_pymoo_keeps_constraints_and_variable_types():
    result = moopt.solve(moopt.from_pymoo(get_problem("tnk")), evaluations=1000)
    assert (get_problem("tnk").evaluate(result.x, return_values_of=["G"]) <= 0).all()

    class Mixed(ElementwiseProblem):
        def __init__(self):
            kinds = {
                "n": Integer(bounds=(1, 5)),
                "r": Real(bounds=(0, 1)),
                "c": Choice(options=["a", "bb"]),
            }
            super().__init__(vars=kinds, n_obj=2, n_eq_constr=1)

        def _evaluate(self, x, out):
            out["F"], out["H"] = [x["r"], len(x["c"]) - x["r"]], [x["n"] - 3]

    assert {(n, c) for n, _, c in moopt.solve(Mixed(), evaluations=600).x} == {(3, "a")}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("own_operators", [True, False])
def test_pymoos_minimize_runs_our_problems(name, own_operators):
    problem = moopt.load_problem(name)
    exported = moopt.to_pymoo(problem)
    algorithm = NSGA2(pop_size=10, **(exported.operators if own_operators else {}))
    last = minimize(exported, algorithm, ("n_gen", 3), seed=1).pop
    values, _ = problem.evaluate(problem.space.nearest(last.get("X")))
    scored = np.isfinite(values).all(axis=1)
    np.testing.assert_array_equal(
        last.get("F")[scored], (values * signs(problem.objectives))[scored]
    )


@pytest.mark.parametrize("name", PROBLEMS)
def test_deaps_loop_runs_our_problems(name):
    toolbox = moopt.to_deap(moopt.load_problem(name))

    def run():
        random.seed(1)
        start = toolbox.population(n=8)
        return algorithms.eaMuPlusLambda(start, toolbox, 8, 8, 0.5, 0.5, 3, verbose=False)[0]

    last = run()
    assert last == run()
    assert all(one.fitness.values == toolbox.evaluate(one) for one in last)


def test_deap_sees_direction_and_constraints():
    problem = moopt.define(
        lambda x: (x[0], x[0]) if x[0] else (np.nan, 9),
        variables=moopt.Integer(0, 9),
        objectives=["a", moopt.maximize("b")],
        constraints=lambda x: x[0] - 5,
    )
    toolbox = moopt.to_deap(problem)
    members = toolbox.population(n=10)
    for value, one in enumerate(members):
        one[:] = [value]
        one.fitness.values = toolbox.evaluate(one)
    fronts = tools.sortNondominated(members, 10)
    assert [sorted(one[0] for one in front) for front in fronts] == [
        [1, 2, 3, 4, 5],
        [6],
        [7],
        [8],
        [9],
        [0],
    ]


@pytest.mark.parametrize(
    "algorithm",
    [SPEA2(pop_size=12), NSGA3(np.linspace([0, 1], [1, 0], 12)), "pymoo-spea2", "deap-spea2"],
)
@pytest.mark.parametrize("name", ["zdt1", "reactive-power"])
def test_other_engines_repeat_quietly_and_leave_global_state_alone(algorithm, name, capsys):
    state = random.getstate()
    first, second = (moopt.solve(name, algorithm, evaluations=230, seed=2) for _ in range(2))
    assert first.front.equals(second.front)
    assert first.evaluations == 230
    assert random.getstate() == state
    assert capsys.readouterr().out == ""
