"""Multi-objective GRASP with path relinking (Yevseyeva, Pinho de Sousa and Viana)."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.loop import Run, Varying, first_population, population_option
from moopt.algorithms.pls import extreme_weights
from moopt.algorithms.two_phase import improve_until
from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.options import option
from moopt.core.population import join, novel_rows
from moopt.core.problem import Problem
from moopt.core.space import Space
from moopt.core.variables import Permutation
from moopt.operators.local_search import ranges
from moopt.operators.variation import Variation

_BATCH = 200


@dataclass(frozen=True)
class GRASP(Varying):
    """Randomised construction, local search and path relinking, in turn, around an archive."""

    population: int = population_option(
        100, "Constructions in a round, and the most members and pairs that it works on."
    )
    neighbours: int = option(50, "Moves tried from each member of the archive.", low=1, high=10**4)
    path_steps: int = option(5, "Steps from one member towards another.", low=0, high=10**4)
    extremes: float = option(
        0.05, "The budget's share for each objective alone, at the start.", low=0, high=1
    )

    def run(self, problem: Problem, evaluator: Evaluator, rng: Rng) -> None:
        run = Run(evaluator, Variation(problem, self), rng)
        starts, objectives = first_population(run, self.population), len(problem.objectives)
        for weights in extreme_weights(objectives) if self.extremes else ():
            known = join(evaluator.archive(), starts)
            until = evaluator.progress + self.extremes / objectives
            improve_until(run, known, weights / ranges(known), until)
        while not evaluator.done:
            self._search_locally(run)
            self._relink(run)
            self._search_locally(run)
            self._construct(run)

    def _construct(self, run: Run) -> None:
        built = 0
        while built < self.population and not run.evaluator.done:
            # Building can be slow, so it comes in small batches between looks at the clock.
            count = min(max(built, 4), self.population - built)
            run.evaluator.evaluate(run.variation.sample(count, run.rng))
            built += count

    def _search_locally(self, run: Run) -> None:
        members = run.rng.permutation(_elite(run.evaluator))[: self.population]
        step = max(_BATCH // self.neighbours, 1)
        for first in range(0, len(members), step):
            if run.evaluator.done:
                return
            x = np.repeat(members[first : first + step], self.neighbours, axis=0)
            _score_new(run, run.variation.move(x, run.rng), members)

    def _relink(self, run: Run) -> None:
        """The paths are truncated, since the best of a path tends to lie near its ends."""
        members = _elite(run.evaluator)
        count = len(members) * (len(members) - 1)
        pairs = run.rng.choice(count, min(count, self.population), replace=False)
        starts, guides = np.divmod(pairs, max(len(members) - 1, 1))
        x, guides = members[starts], members[guides + (guides >= starts)]
        for _ in range(self.path_steps):
            apart = (x != guides).any(axis=1)
            if run.evaluator.done or not apart.any():
                return
            x, guides = x[apart], guides[apart]
            step_towards(x, guides, run.variation.space, run.rng)
            _score_new(run, run.variation.repair(x.copy()), members)


def _elite(evaluator: Evaluator) -> Array:
    """The archive, or the least violating solution while that is empty."""
    return (evaluator.archive() or evaluator.least_violating).x


def _score_new(run: Run, x: Array, known: Array) -> None:
    if len(new := novel_rows(x, known)):
        run.evaluator.evaluate(x[new])


def step_towards(x: Array, guides: Array, space: Space, rng: Rng) -> None:
    """Give each row its guide's value in one place where they differ, by an exchange if need be."""
    rows, differing = np.arange(len(x)), x != guides
    places = (differing * (1 + rng.random(x.shape))).argmax(axis=1)
    old, new = x[rows, places], guides[rows, places]
    for block in space.blocks:
        if block.kind is Permutation or block.members:
            # Another place of the block gives the value up, so that an order or a size holds.
            within = np.isin(places, block.columns)[:, None]
            giving = within & (differing & (x == new[:, None]))[:, block.columns]
            paired = giving.any(axis=1)
            partners = block.columns[(giving * (1 + rng.random(giving.shape))).argmax(axis=1)]
            x[rows[paired], partners[paired]] = old[paired]
    x[rows, places] = new
