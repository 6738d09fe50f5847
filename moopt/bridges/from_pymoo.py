"""A pymoo problem as one of ours."""

from typing import Any

import numpy as np
from pymoo.core import problem as pymoo_problem
from pymoo.core import variable as pymoo_variable

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted, warn
from moopt.core.fingerprint import fingerprint
from moopt.core.objectives import Objective
from moopt.core.problem import Origin, Problem
from moopt.core.space import Space
from moopt.core.variables import Binary, Choice, Integer, Permutation, Real, Variable
from moopt.models.vectors import VectorProblem

_EQUALITY_TOLERANCE = 1e-4  # pymoo's own
_ORDERINGS = ("TravelingSalesman", "FlowshopScheduling")


def from_pymoo(problem: Any, *, permutation: bool | None = None) -> Problem:
    """A pymoo problem, with objectives f1, f2, ... and constraints g1, ... and h1, ....

    A pymoo problem does not say that its variables are an ordering, so `permutation` does.
    """
    if not isinstance(problem, pymoo_problem.Problem):
        raise InputError(f"from_pymoo takes a pymoo Problem; found {quoted(problem)}")
    if permutation is None:
        permutation = any(base.__name__ in _ORDERINGS for base in type(problem).__mro__)
        if not permutation and _could_be_permutation(problem):
            warn(
                f"{problem.name()} has {problem.n_var} variables from 0 to {np.max(problem.xu):g}, "
                "which may repeat values; if they are an ordering, use from_pymoo(problem, "
                "permutation=True), and else permutation=False"
            )
    return PymooProblem(problem, permutation)


def _could_be_permutation(problem: Any) -> bool:
    if getattr(problem, "vars", None) or problem.vtype not in (int, np.int64, None):
        return False
    highs = set(np.ravel(problem.xu).tolist())
    sized = problem.n_var > 2 and highs in ({problem.n_var - 1}, {problem.n_var})
    return sized and not np.any(problem.xl)


class PymooProblem(VectorProblem):
    users_own = True

    def __init__(self, problem: Any, permutation: bool = False) -> None:
        self.inner = problem
        self._named = list(getattr(problem, "vars", None) or ())
        self.space = Space([Permutation(problem.n_var)] if permutation else _variables(problem))
        self.objectives = tuple(Objective(f"f{n + 1}") for n in range(problem.n_obj))
        self.constraints = (
            *(f"g{n + 1}" for n in range(problem.n_ieq_constr)),
            *(f"h{n + 1}" for n in range(problem.n_eq_constr)),
        )
        # A runner of the problem's own scores a batch side by side, so it must get them whole.
        looped = isinstance(problem.elementwise_runner, pymoo_problem.LoopedElementwiseEvaluation)
        self.whole_batches = problem.elementwise and not looped
        self.one_by_one = self.works_ahead = problem.elementwise and looped
        self.cache_size = 100_000 if problem.elementwise else 0
        content = {key: value for key, value in vars(problem).items() if key != "cache"}
        content |= {"permutation": True} if permutation else {}
        self.origin = Origin(problem.name(), hash=fingerprint(type(problem), content))

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        rows = self.space.decode(x)
        if self._named:
            rows = np.array([dict(zip(self._named, row, strict=True)) for row in rows])
        elif self.inner.vtype is bool:
            rows = rows.astype(bool)
        f, g, h = self.inner.evaluate(rows, return_values_of=["F", "G", "H"])
        amounts = [] if g is None else [g]
        amounts += [] if h is None else [np.abs(h) - _EQUALITY_TOLERANCE]
        return f, np.hstack([np.empty((len(x), 0)), *amounts])


def _variables(problem: Any) -> list[Variable]:
    if getattr(problem, "vars", None):
        return [_variable(name, variable) for name, variable in problem.vars.items()]
    if problem.vtype is bool:
        return [Binary(problem.n_var)]
    if problem.xl is None or problem.xu is None:
        raise InputError(
            f"the pymoo problem {problem.name()} needs bounds xl and xu, or permutation=True"
        )
    kind: Any = Integer if np.issubdtype(problem.vtype or float, np.integer) else Real
    ends = (np.broadcast_to(end, problem.n_var).tolist() for end in (problem.xl, problem.xu))
    return [kind(low, high) for low, high in zip(*ends, strict=True)]


def _variable(name: str, variable: Any) -> Variable:
    match variable:
        case pymoo_variable.Binary():
            return Choice((False, True))
        case pymoo_variable.Choice():
            return Choice(variable.options)
        case pymoo_variable.Integer():
            return Integer(*variable.bounds)
        case pymoo_variable.Real():
            return Real(*variable.bounds)
    raise InputError(f"the pymoo variable {name} is a {type(variable).__name__}, which moopt lacks")
