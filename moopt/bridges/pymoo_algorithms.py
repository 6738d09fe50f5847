"""pymoo's algorithms, with their own selection and survival, under our evaluator and seed."""

import contextlib
import copy
import io
import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.algorithms.moo import moead, nsga2, nsga3, sms, spea2
from pymoo.operators.selection.tournament import TournamentSelection

from moopt.algorithms.loop import Run, Varying
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.bridges.pymoo_driver import Driver
from moopt.bridges.to_pymoo import pymoo_operators
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.options import option
from moopt.core.population import Population
from moopt.core.problem import Problem
from moopt.operators.variation import Variation
from moopt.pareto.directions import reference_directions

_MOST_DEFAULT_EVALUATIONS = 25_000


@dataclass(frozen=True)
class Pymoo(Varying):
    @abstractmethod
    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        """A fresh pymoo algorithm."""

    def default_evaluations(self, problem: Problem) -> int:
        return min(problem.default_evaluations, _MOST_DEFAULT_EVALUATIONS)

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> Population:
        run = Run(evaluator, Variation(problem, self), rng)
        operators = pymoo_operators(run.variation, lambda: evaluator.progress)
        with contextlib.redirect_stdout(io.StringIO()):  # NSGA-III prints advice
            algorithm = self.build(operators, problem)
        with warnings.catch_warnings():  # pymoo's normalisation switches all warnings off for good
            return Driver(run, algorithm, operators["sampling"], problem).drive()


@dataclass(frozen=True)
class Named(Pymoo):
    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)

    def directions(self, problem: Problem) -> Array:
        """One well-spread weight vector for each member, the same in every run."""
        return reference_directions(len(problem.objectives), self.population).copy()


@dataclass(frozen=True)
class PymooNSGA2(Named):
    """pymoo's NSGA-II."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return with_own_survival(nsga2.NSGA2(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooSPEA2(Named):
    """pymoo's SPEA2."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return with_own_survival(spea2.SPEA2(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooNSGA3(Named):
    """pymoo's NSGA-III, with one reference direction for each member."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        selection = TournamentSelection(func_comp=less_violating)
        return nsga3.NSGA3(self.directions(problem), selection=selection, **operators)


@dataclass(frozen=True)
class PymooSMSEMOA(Named):
    """pymoo's SMS-EMOA."""

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if len(problem.objectives) > 8:
            raise InputError("pymoo-smsemoa computes exact hypervolumes: at most 8 objectives")

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return with_own_survival(sms.SMSEMOA(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooMOEAD(Named):
    """pymoo's MOEA/D, on unscaled objectives and with a penalty for infeasibility."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return moead.MOEAD(self.directions(problem), **operators)


def with_own_survival(algorithm: Any) -> Any:
    """pymoo shares one default survival object between runs, and SPEA2's remembers the last."""
    algorithm.survival = copy.deepcopy(getattr(algorithm, "survival", None))
    if isinstance(algorithm.survival, spea2.SPEA2Survival):
        algorithm.survival.norm = None
    return algorithm


def less_violating(members: Any, pairs: Array, **kwargs: Any) -> Array:
    """NSGA-III's tournament, whose own version breaks ties without the seed."""
    violation = members.get("CV")[:, 0]
    first, second = pairs.T
    return np.where(violation[second] < violation[first], second, first)[:, None]
