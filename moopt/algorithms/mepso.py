"""MEPSO, the evolutionary particle swarm of Maciel, Rosa, Miranda and Padilha-Feltrin."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.lineage import no_worse, noted, origins
from moopt.algorithms.loop import Evolutionary, Generation, Run
from moopt.algorithms.makers import arrived
from moopt.algorithms.nsga2 import rank_and_crowding
from moopt.algorithms.survival import survivors
from moopt.core.arrays import Array, Rng
from moopt.core.options import option
from moopt.core.population import Population, join
from moopt.core.tally import State

_WEIGHTS = 4  # inertia, memory, cooperation, and the blur of the global best


@dataclass(frozen=True)
class MEPSO(Evolutionary):
    """A particle swarm whose weights evolve, with NSGA-II's survival."""

    leaders: int = option(5, "The least crowded points that lead the first front.", low=1)
    learning_rate: float = option(0.3, "How far a replica's weights are mutated.", low=0, high=2)
    communication: float = option(
        0.7, "The chance that a variable is drawn to the global best.", low=0, high=1
    )

    def breed(self, run: Run, generation: Generation) -> Array:
        """Every particle moves, and so does a replica of it with mutated weights."""
        rng, memory, space = run.rng, generation.memory, run.evaluator.space
        size = len(generation.members)
        rows = np.tile(np.arange(size), 2)
        x, weights = generation.members.x[rows], memory["weights"][rows]
        weights[size:] *= np.exp(self.learning_rate * rng.normal(size=(size, _WEIGHTS)))
        inertia, recall, cooperation, blur = np.minimum(weights, 2.0, out=weights).T[:, :, None]
        guides = self._guides(run, generation)[rows]
        target = guides + blur * 0.1 * (space.high - space.low) * rng.normal(size=x.shape)
        heard = rng.random(x.shape) < self.communication
        velocity = inertia * memory["velocity"][rows] + recall * (memory["best_x"][rows] - x)
        velocity += cooperation * heard * (target - x)
        moved = arrived(run.variation, x, guides, x + velocity, rng, run.evaluator.progress)
        return noted(generation, moved, origin=rows, new_weights=weights)

    def _guides(self, run: Run, generation: Generation) -> Array:
        """A random member of the front ahead; for the first front, one of its least crowded."""
        rng, x = run.rng, generation.members.x
        fronts = np.floor(generation.fitness)  # members stand in order of fitness
        ends = np.searchsorted(fronts, fronts)
        starts = np.searchsorted(fronts, fronts[np.maximum(ends - 1, 0)])
        ends[ends == 0] = min(self.leaders, np.sum(ends == 0))
        return x[starts + (rng.random(len(x)) * (ends - starts)).astype(np.int64)]

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        before, count = parents.members, len(children)
        memory = parents.memory or _at_rest(before, run.rng)
        fresh = _at_rest(children, run.rng)
        if len(origin := origins(children, parents)):
            bests = Population.from_arrays(memory, "best")
            stays = no_worse(bests[origin], children)
            fresh = join(children, bests)[
                np.where(stays, count + origin, np.arange(count))
            ].to_arrays("best")
            fresh["velocity"] = np.subtract(children.x, before.x[origin], dtype=np.float64)
            fresh["weights"] = memory["new_weights"][:count]
        pool = join(children, before)
        numbered = Population(np.arange(len(pool)), pool.f, pool.violation)
        chosen = survivors(rank_and_crowding, numbered, self.population, run.rng)
        kept = chosen.members.x
        state = {name: np.concatenate([fresh[name], memory[name]])[kept] for name in fresh}
        return Generation(pool[kept], chosen.fitness, state)


def _at_rest(particles: Population, rng: Rng) -> State:
    weights = rng.random((len(particles), _WEIGHTS))
    return {"velocity": np.zeros(particles.x.shape), "weights": weights} | particles.to_arrays(
        "best"
    )
