"""The generation loop, which all of our population algorithms share."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from moopt.algorithms.base import Algorithm
from moopt.algorithms.memetic import Improver, own_direction
from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, unknown
from moopt.core.evaluator import Evaluator
from moopt.core.interpreting import compile_from_now_on
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.core.problem import Problem
from moopt.core.tally import State
from moopt.operators.custom import custom_selection
from moopt.operators.options import NameOrFunction, OperatorOptions
from moopt.operators.selection import SELECTIONS, Selection, tournament
from moopt.operators.variation import Variation, distinct

MOST_POPULATION = 100_000
_MOST_UNCOMPILED = 200_000  # evaluations times the genes and the overhead of each


@dataclass(slots=True)
class Generation:
    """All that an algorithm carries from one generation to the next, and so to a checkpoint."""

    members: Population
    fitness: Array
    """What selection sees: lower is better."""
    memory: State = field(default_factory=dict)

    def to_state(self) -> State:
        memory = {f"memory_{name}": array for name, array in self.memory.items()}
        return self.members.to_arrays("members") | {"fitness": self.fitness} | memory

    @classmethod
    def from_state(cls, state: State) -> "Generation":
        memory = {k.removeprefix("memory_"): v for k, v in state.items() if k.startswith("memory_")}
        return cls(Population.from_arrays(state, "members"), state["fitness"], memory)


@dataclass(frozen=True)
class Run:
    """What the steps of the loop work with."""

    evaluator: Evaluator
    variation: Variation
    rng: Rng


def population_option(default: int, help: str = "The size of the population.") -> int:
    return option(default, help, low=2, high=MOST_POPULATION)


@dataclass(frozen=True)
class Varying(Algorithm, OperatorOptions):
    """An algorithm that takes its operators from the options."""

    def check(self, problem: Problem) -> None:
        Variation(problem, self)


@dataclass(frozen=True)
class Evolutionary(Varying):
    """Select, vary, evaluate, survive. A subclass says who survives.

    All state is in the `Generation`, so a caller with scores from elsewhere can take the steps
    itself: `begin`, and then `breed` and `survive` in turn.
    """

    resumes_exactly = True

    population: int = population_option(100)
    selection: NameOrFunction = option(
        None, "tournament, rank, roulette, random, or FILE.py:NAME; default the algorithm's own."
    )
    tournament_size: float = option(2.0, "Entrants; may be fractional.", low=1, high=1000)
    improve: float | Literal["auto"] = option(
        0.0,
        "The budget's share for local search on offspring, or auto: the problem's.",
        low=0,
        high=1,
    )

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> Population:
        run = Run(evaluator, Variation(problem, self), rng)
        if evaluator.remaining * (evaluator.space.width + 15) > _MOST_UNCOMPILED:
            compile_from_now_on()
        if "fitness" in evaluator.saved_state:
            generation = Generation.from_state(evaluator.saved_state)
        else:
            generation = self.begin(run, self.first_population(run))
        share = problem.improve_share if self.improve == "auto" else self.improve
        improver = Improver(share, evaluator, run.variation, self.direction)
        candidates = evaluator.space.count()

        def state() -> State:
            return generation.to_state() | improver.to_state()

        while not evaluator.done:
            evaluator.offer_state(state)
            if len(children := self.breed(run, generation)):
                scored = improver(evaluator.evaluate(children), generation.members, rng)
                generation = self.survive(run, scored, generation)
            elif len(generation.members) >= candidates:
                evaluator.stop("exhausted")
            else:
                # The operators give nothing new. Fresh samples may, and they spend the budget.
                fresh = evaluator.evaluate(run.variation.sample(self.population, rng))
                fresh = fresh.without(generation.members)
                generation = self.survive(run, fresh, generation) if len(fresh) else generation
        return generation.members

    def first_population(self, run: Run) -> Population:
        return first_population(run, self.population)

    def begin(self, run: Run, scored: Population) -> Generation:
        nobody = run.evaluator.nothing
        return self.survive(run, scored, Generation(nobody, nobody.violation))

    def breed(self, run: Run, generation: Generation) -> Array:
        """New candidates, none of which repeats a member."""
        x, progress = generation.members.x, run.evaluator.progress

        def make(count: int) -> Array:
            parents = self.select(generation.fitness, count, run.rng)
            return run.variation.offspring(x, parents, run.rng, progress)

        return distinct(make, self.children_per_generation(), x, run.rng)

    def children_per_generation(self) -> int:
        return self.population

    @abstractmethod
    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        """The next generation. At the start there are no parents."""

    def direction(self, f: Array, around: Population, rng: Rng) -> Array:
        """The weights along which local search improves a child."""
        return own_direction(f, around, rng)

    def own_selection(self) -> Selection | None:
        """The algorithm's selection, where that is not a tournament."""
        return None

    @functools.cached_property
    def select(self) -> Selection:
        if callable(self.selection):
            return custom_selection(self.selection)
        if self.selection is None and (own := self.own_selection()):
            return own
        if self.selection in (None, "tournament"):
            return functools.partial(tournament, size=self.tournament_size)
        if self.selection not in SELECTIONS:
            raise InputError(unknown("selection", self.selection, SELECTIONS))
        return SELECTIONS[self.selection]

    def check(self, problem: Problem) -> None:
        super().check(problem)
        _ = self.select


def first_population(
    run: Run, size: int, sample: Callable[[int], Array] | None = None
) -> Population:
    """The given solutions, filled up with distinct samples."""
    evaluator, given = run.evaluator, run.evaluator.start
    if evaluator.saved_state:
        given = Population.from_arrays(evaluator.saved_state, "members")
    sample = sample or functools.partial(run.variation.sample, rng=run.rng)
    rows, most = given.x, min(size, len(given) + max(evaluator.remaining, 1))
    while len(rows) < most and not (len(given) and evaluator.done):
        if 0 < len(given) == len(rows):
            evaluator.offer_state(functools.partial(given.to_arrays, "members"))
        # Building a start can be slow, so it comes in small batches between looks at the clock.
        x = distinct(sample, min(most - len(rows), max(len(rows), 4)), rows, run.rng)
        if not len(x):
            break
        rows = np.concatenate([rows, x])
        if not evaluator.whole_batches:
            given = join(given, evaluator.evaluate(x))
    if len(rows) > len(given) and evaluator.whole_batches:
        given = join(given, evaluator.evaluate(rows[len(given) :]))
    return given
