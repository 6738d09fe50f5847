"""pymoo's algorithms, with their own selection and survival, under our evaluator and seed."""

import contextlib
import copy
import inspect
import io
import warnings
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.algorithms.moo import moead, nsga2, nsga3, sms, spea2
from pymoo.core import population as pymoo_population
from pymoo.core import problem as pymoo_problem
from pymoo.core import termination
from pymoo.operators.selection.tournament import TournamentSelection

from moopt.algorithms.loop import Run, Varying, first_population
from moopt.algorithms.pairwise import MOST_PAIRWISE
from moopt.bridges.to_pymoo import HUGE, pymoo_operators, shape
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.options import option
from moopt.core.population import Population
from moopt.core.problem import Operators, Problem
from moopt.operators.variation import Variation
from moopt.pareto.thinning import spread_subset

_MOST_DEFAULT_EVALUATIONS = 25_000


@dataclass(frozen=True)
class Pymoo(Varying):
    @abstractmethod
    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        """A fresh pymoo algorithm."""

    def default_evaluations(self, problem: Problem) -> int:
        return min(problem.default_evaluations, _MOST_DEFAULT_EVALUATIONS)

    def run(self, evaluator: Evaluator, rng: Rng) -> Population:
        run = Run(evaluator, Variation(evaluator.problem, self), rng)
        operators = pymoo_operators(run.variation, lambda: evaluator.progress)
        with contextlib.redirect_stdout(io.StringIO()):  # NSGA-III prints advice
            algorithm = self.build(operators, evaluator.problem)
        with warnings.catch_warnings():  # pymoo's normalisation switches all warnings off for good
            return _Driver(run, algorithm, operators["sampling"]).drive()


class _Driver:
    """Asks pymoo for candidates and tells it their scores."""

    def __init__(self, run: Run, algorithm: Any, our_sampling: Any) -> None:
        self.run, self.algorithm = run, algorithm
        self.space = run.evaluator.problem.space
        # MOEA/D refuses constraints, so it sees infeasible points as worse in every objective.
        self.penalised = isinstance(algorithm, moead.MOEAD)
        form = shape(self.space, len(run.evaluator.signs), 0 if self.penalised else 1)
        seed = int(run.rng.integers(2**31))
        algorithm.setup(
            pymoo_problem.Problem(**form), termination=termination.NoTermination(), seed=seed
        )
        algorithm.random_state = run.rng
        initialization = getattr(algorithm, "initialization", None)
        self.first: Population | None = None
        if getattr(initialization, "sampling", None) is our_sampling:
            self.first = self._start(initialization)

    def _start(self, initialization: Any) -> Population:
        """The same first population as our own algorithms get."""
        size = self.algorithm.pop_size
        first = first_population(self.run, size)
        if self.penalised:  # MOEA/D needs exactly one member for each direction
            first = first[np.arange(size) % len(first)]
        initialization.do = lambda *_, **__: pymoo_population.Population.new(X=first.x)
        return first

    def drive(self) -> Population:
        evaluator, algorithm = self.run.evaluator, self.algorithm
        if self.first is not None:
            self._tell(algorithm.ask(), self.first)
        while not evaluator.done:
            asked = algorithm.ask()
            if asked is None or (isinstance(asked, np.ndarray) and not len(asked)):
                evaluator.stop("exhausted")
                break
            x = self.space.nearest(asked.get("X"))
            scored = evaluator.evaluate(x)
            if len(scored) == len(x):
                self._tell(asked, scored)
        members = [] if algorithm.pop is None else algorithm.pop
        rows = [row for member in members if (row := member.get("scored")) is not None]
        if not rows:
            return evaluator.archive.members()
        return Population(*(np.array(column) for column in zip(*rows, strict=True)))

    def _tell(self, asked: Any, scored: Population) -> None:
        violation = np.minimum(scored.violation, HUGE)[:, None]
        f = scored.f
        if self.penalised:
            f = np.where(violation > 0, HUGE * (1 + np.log1p(violation)), f)
        members = asked if isinstance(asked, np.ndarray) else [asked]
        for row, member in enumerate(members):
            member.F, member.H = f[row], np.empty(0)
            member.G = np.empty(0) if self.penalised else violation[row]
            member.set("scored", (scored.x[row], scored.f[row], scored.violation[row]))
            member.evaluated.update(("F", "G", "H"))
        self.algorithm.evaluator.n_eval = self.run.evaluator.evaluations
        with np.errstate(divide="ignore", invalid="ignore"):  # pymoo divides by a range of zero
            self.algorithm.tell(infills=asked)


@dataclass(frozen=True)
class Named(Pymoo):
    population: int = option(100, "The size of the population.", low=2, high=MOST_PAIRWISE)

    def directions(self, problem: Problem) -> Array:
        """One well-spread weight vector for each member, the same in every run."""
        objectives = len(problem.objectives)
        if objectives == 2:
            return np.linspace([0, 1], [1, 0], self.population)
        draws = np.random.default_rng(0).dirichlet([0.7] * objectives, 50 * self.population)
        pool = np.vstack([np.eye(objectives), draws])
        return pool[spread_subset(-pool, self.population)]


@dataclass(frozen=True)
class PymooNSGA2(Named):
    """pymoo's NSGA-II."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return _with_own_survival(nsga2.NSGA2(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooSPEA2(Named):
    """pymoo's SPEA2."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return _with_own_survival(spea2.SPEA2(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooNSGA3(Named):
    """pymoo's NSGA-III, with one reference direction for each member."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        selection = TournamentSelection(func_comp=_less_violating)
        return nsga3.NSGA3(self.directions(problem), selection=selection, **operators)


@dataclass(frozen=True)
class PymooSMSEMOA(Named):
    """pymoo's SMS-EMOA."""

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if len(problem.objectives) > 8:
            raise InputError("pymoo-smsemoa computes exact hypervolumes: at most 8 objectives")

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return _with_own_survival(sms.SMSEMOA(pop_size=self.population, **operators))


@dataclass(frozen=True)
class PymooMOEAD(Named):
    """pymoo's MOEA/D, on unscaled objectives and with a penalty for infeasibility."""

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        return moead.MOEAD(self.directions(problem), **operators)


@dataclass(frozen=True)
class Configured(Pymoo):
    """A pymoo algorithm object that a user has set up."""

    algorithm: Any = None
    stock: tuple[str, ...] = field(default=())
    """The operators that were left at pymoo's defaults, which suit real variables only."""

    @classmethod
    def of(cls, algorithm: Any) -> "Configured":
        parameters = inspect.signature(type(algorithm)).parameters
        stock = [
            name
            for name, holder in _operator_holders(algorithm).items()
            if name in parameters and getattr(holder, name, None) is parameters[name].default
        ]
        return cls(algorithm=copy.deepcopy(algorithm), stock=tuple(stock))

    def build(self, operators: dict[str, Any], problem: Problem) -> Any:
        algorithm = _with_own_survival(copy.deepcopy(self.algorithm))
        holders = _operator_holders(algorithm)
        if not problem.space.real or problem.operators != Operators():
            for name in self.stock:
                setattr(holders[name], name, operators[name])
            if len(self.stock) == len(holders):
                algorithm.mating.repair = operators["repair"]
        selection = getattr(holders["crossover"], "selection", None)
        if getattr(selection, "func_comp", None) is nsga3.comp_by_cv_then_random:
            holders["crossover"].selection = TournamentSelection(func_comp=_less_violating)
        return algorithm


def _operator_holders(algorithm: Any) -> dict[str, Any]:
    mating = getattr(algorithm, "mating", None)
    initialization = getattr(algorithm, "initialization", None)
    return {"sampling": initialization, "crossover": mating, "mutation": mating}


def _with_own_survival(algorithm: Any) -> Any:
    """pymoo shares one default survival object between runs, and SPEA2's remembers the last."""
    algorithm.survival = copy.deepcopy(getattr(algorithm, "survival", None))
    if isinstance(algorithm.survival, spea2.SPEA2Survival):
        algorithm.survival.norm = None
    return algorithm


def _less_violating(members: Any, pairs: Array, **kwargs: Any) -> Array:
    """NSGA-III's tournament, whose own version breaks ties without the seed."""
    violation = members.get("CV")[:, 0]
    first, second = pairs.T
    return np.where(violation[second] < violation[first], second, first)[:, None]
