"""A pymoo algorithm object that a user has set up."""

import copy
import inspect
from dataclasses import dataclass, field
from typing import Any

from pymoo.algorithms.moo import nsga3
from pymoo.core import repair
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.selection.tournament import TournamentSelection

from moopt.bridges.pymoo_algorithms import Pymoo, less_violating, with_own_survival
from moopt.bridges.pymoo_driver import has_named_variables
from moopt.core.arrays import Array
from moopt.core.errors import InputError, warn
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.core.variables import Permutation

_DYNAMIC = "is for problems that change over time, and a score here depends on the candidate alone"
_REFUSED = {"DNSGA2": _DYNAMIC, "KGB": _DYNAMIC}
_UNSEEDED = ("CMOPSO", "UNSGA3")
_ON_PERMUTATIONS = {"PermutationRandomSampling", "OrderCrossover", "EdgeRecombinationCrossover"}


@dataclass(frozen=True)
class Configured(Pymoo):
    algorithm: Any = None
    stock: tuple[str, ...] = field(default=())
    """The operators that were left at pymoo's defaults, which suit real variables only."""

    @classmethod
    def of(cls, algorithm: Any) -> "Configured":
        parameters = inspect.signature(type(algorithm)).parameters
        stock = [
            name
            for name, operator in _operators(algorithm).items()
            if name in parameters and operator is parameters[name].default
        ]
        return cls(algorithm=copy.deepcopy(algorithm), stock=tuple(stock))

    def check(self, problem: Problem) -> None:
        super().check(problem)
        name = type(self.algorithm).__name__
        if reason := self._refusal(problem):
            raise InputError(f"pymoo's {name} {reason}")
        if name in _UNSEEDED:
            warn(f"pymoo's {name} draws random numbers outside the seed, so runs may not repeat")

    def _refusal(self, problem: Problem) -> str | None:
        algorithm, space = self.algorithm, problem.space
        used = {type(operator).__name__ for operator in _operators(algorithm).values()}
        ordered = len(space.columns_of(Permutation)) > 0
        if type(algorithm).__name__ == "PINSGA2" and not algorithm.automated_dm:
            return "asks questions at the keyboard; give it an automated_dm"
        if has_named_variables(algorithm) and ordered:
            return "has no variable type for permutations"
        single = type(getattr(algorithm, "survival", None)).__name__ == "FitnessSurvival"
        if single and len(problem.objectives) > 1:
            return "ranks by one objective; for several, give it survival=RankAndCrowding()"
        if "BitflipMutation" in used and not _is_binary(space) and "sampling" in self.stock:
            return "has a BitflipMutation, which is for problems with only binary variables"
        if used & _ON_PERMUTATIONS and self.stock and not ordered:
            return (
                "mixes operators for permutations with others, on a problem that has none; "
                "say so with from_pymoo(problem, permutation=True)"
            )
        return _REFUSED.get(type(algorithm).__name__)

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        algorithm = with_own_survival(copy.deepcopy(self.algorithm))
        holders, space = _operator_holders(algorithm), problem.space
        mating = holders["mutation"]
        if has_named_variables(algorithm):
            return algorithm
        if not space.real or problem.operators is not Problem.operators:
            for name in self.stock:
                setattr(holders[name], name, operators[name])
            if len(self.stock) == len(holders):
                mating.repair = _Repairs(operators["repair"], mating.repair)
        if isinstance(getattr(mating, "mutation", None), BitflipMutation) and _is_binary(space):
            flip = mating.mutation._do  # it negates, which on whole numbers gives -1 and -2
            mating.mutation._do = lambda own, x, **more: flip(own, x > 0.5, **more)
        selection = getattr(mating, "selection", None)
        if getattr(selection, "func_comp", None) is nsga3.comp_by_cv_then_random:
            mating.selection = TournamentSelection(func_comp=less_violating)
        return algorithm


class _Repairs(repair.Repair):
    """The problem's repair, and then the user's."""

    def __init__(self, *repairs: Any) -> None:
        super().__init__()
        self.repairs = repairs

    def do(self, problem: Any, members: Array, **more: Any) -> Array:
        for each in self.repairs:
            members = each.do(problem, members, **more)
        return members


def _is_binary(space: Space) -> bool:
    return bool(space.discrete and space.low.min() >= 0 and space.high.max() <= 1)


def _operator_holders(algorithm: Any) -> dict[str, Any]:
    mating = getattr(algorithm, "mating", None)
    initialization = getattr(algorithm, "initialization", None)
    return {"sampling": initialization, "crossover": mating, "mutation": mating}


def _operators(algorithm: Any) -> dict[str, Any]:
    holders = _operator_holders(algorithm)
    return {name: getattr(holder, name, None) for name, holder in holders.items()}
