"""GDE3, generalised differential evolution (Kukkonen and Lampinen, 2005)."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.lineage import no_worse, noted, origins
from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.makers import arrived
from moopt.algorithms.nsga2 import rank_and_crowding
from moopt.algorithms.survival import survivors
from moopt.core.arrays import Array
from moopt.core.options import option
from moopt.core.population import Population, join


@dataclass(frozen=True)
class GDE3(Evolutionary):
    """Differential evolution: each trial meets its parent, and then crowding distance decides."""

    scale: float = option(0.5, "F: the share of a difference that is added.", above=0, high=2)
    trial_rate: float = option(0.3, "CR: the chance for each number to change.", low=0, high=1)

    def breed(self, run: Run, generation: Generation) -> Array:
        rng, x = run.rng, generation.members.x
        # Shifts of one shuffle give each target three others that differ, if there are that many.
        targets = rng.permutation(len(x))
        own, base, plus, minus = (x[np.roll(targets, shift)] for shift in range(4))
        draws = rng.random(x.shape)
        taken = draws <= np.maximum(self.trial_rate, draws.min(axis=1, keepdims=True))
        moved = np.where(taken, base + self.scale * np.subtract(plus, minus, dtype=float), own)
        trials = arrived(run.variation, own, base, moved, rng, run.evaluator.progress)
        return noted(generation, trials, origin=targets)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        members = parents.members
        if len(origin := origins(children, parents)):
            wins = no_worse(children, members[origin])
            stays = np.ones(len(members), dtype=bool)
            stays[origin[wins]] = False
            children, members = (
                children[wins | ~no_worse(members[origin], children)],
                members[stays],
            )
        return survivors(rank_and_crowding, join(children, members), self.population, run.rng)
