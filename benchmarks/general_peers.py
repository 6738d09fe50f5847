"""Other libraries' optimisers on a logging problem, each with its own default settings."""

import contextlib
import functools
import importlib.util
import io

import numpy as np

from moopt.pareto.directions import reference_directions

_FAILED = 1e30


def peers(evaluations):
    """Each by name, as a function of the problem, the budget and the seed."""
    found = {
        f"{run.__name__} {name} {size}": functools.partial(run, name, size)
        for run, names in ((pymoo, ("nsga2", "nsga3", "smsemoa")), (pygmo, ("nsga2", "moead")))
        for name in names
        for size in (20, 100)
    }
    if evaluations <= 200:  # past that, their own work takes minutes for each run
        found["optuna tpe"] = functools.partial(optuna, "TPESampler")
        if importlib.util.find_spec("torch"):
            found["optuna gp"] = functools.partial(optuna, "GPSampler")
    return found


def score(problem, x):
    return np.nan_to_num(problem(x), nan=_FAILED, posinf=_FAILED)


def pymoo_algorithm(name, size, objectives):
    from pymoo.algorithms.moo import moead, nsga2, nsga3, sms

    if name in ("nsga2", "smsemoa"):
        return (nsga2.NSGA2 if name == "nsga2" else sms.SMSEMOA)(pop_size=size)
    directions = reference_directions(objectives, size).copy()
    return (nsga3.NSGA3 if name == "nsga3" else moead.MOEAD)(directions)


def pymoo(name, size, problem, evaluations, seed):
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, x, out):
            out["F"] = np.array([score(problem, row) for row in x])

    wrapped = Wrapped(len(problem.low), problem.objectives, xl=problem.low, xu=problem.high)
    with contextlib.redirect_stdout(io.StringIO()):
        algorithm = pymoo_algorithm(name, size, problem.objectives)
        minimize(wrapped, algorithm, ("n_eval", evaluations), seed=seed)


def pygmo(name, size, problem, evaluations, seed):
    import pygmo

    class Wrapped:
        def fitness(self, x):
            return score(problem, x)

        def get_bounds(self):
            return problem.low, problem.high

        def get_nobj(self):
            return problem.objectives

    weights = {"weight_generation": "low discrepancy", "neighbours": min(20, size - 1)}
    own = getattr(pygmo, name)(
        evaluations // size, seed=seed, **(weights if name == "moead" else {})
    )
    pygmo.algorithm(own).evolve(pygmo.population(Wrapped(), size, seed=seed))


def optuna(sampler, problem, evaluations, seed):
    import optuna

    def objective(trial):
        ends = enumerate(zip(problem.low, problem.high, strict=True))
        return list(score(problem, [trial.suggest_float(str(at), *pair) for at, pair in ends]))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(
        directions=["minimize"] * problem.objectives,
        sampler=getattr(optuna.samplers, sampler)(seed=seed),
    ).optimize(objective, evaluations)
