"""A GA with shade genes (Ryan, 1997) and limited lifetime, for stochastic network design."""

from dataclasses import dataclass

import numpy as np

from moopt.algorithms.ga import Weighted
from moopt.algorithms.loop import Generation, Run
from moopt.core.arrays import Array, Rng
from moopt.core.options import option, with_default
from moopt.core.population import Population, join
from moopt.core.variables import Binary
from moopt.operators.options import NameOrFunction

_SHADE_BITS = 3
_LAST_ZERO, _FIRST_ONE = 2, 5


@dataclass(frozen=True)
class LifetimeGA(Weighted):
    """A small-population GA on a weighted sum, with redundant genes and members that die of age."""

    cache_size = 5000

    population: int = with_default(Weighted, "population", 20)
    selection: NameOrFunction = with_default(Weighted, "selection", "rank")
    lifetime: int = option(5, "Generations for which any member but the best may live.", low=1)

    def breed(self, run: Run, generation: Generation) -> Array:
        """Binary variables are bred as shades, and all others by the usual operators."""
        rng, bits = run.rng, run.variation.space.columns_of(Binary)
        parents = self.select(generation.fitness, 2 * max(self.population // 4, 1), rng)
        x = run.variation.offspring(generation.members.x, parents, rng, run.evaluator.progress)
        shades = generation.memory["shades"][parents]
        mates = np.roll(shades, len(shades) // 2, axis=0)
        shades = np.where(rng.random(shades.shape) < self.bias, mates, shades)
        rate = 2 / max(len(bits), 4) if self.mutation_rate is None else self.mutation_rate
        shades ^= (rng.random(shades.shape) < rate) << rng.integers(_SHADE_BITS, size=shades.shape)
        x[:, bits] = express(shades, rng)
        generation.memory["unborn"] = shades
        return run.variation.repair(x)

    def survive(self, run: Run, children: Population, parents: Generation) -> Generation:
        bits = children.x[:, run.variation.space.columns_of(Binary)]
        shades = _matching(parents.memory.get("unborn"), bits, run.rng)
        age = parents.memory.get("age", np.empty(0, np.int64)) + 1
        living = (age < self.lifetime) | (np.arange(len(age)) == 0)
        pool = join(children, parents.members[living])
        shades = np.concatenate([shades, parents.memory.get("shades", shades[:0])[living]])
        age = np.concatenate([np.zeros(len(children), np.int64), age[living]])
        sums = pool.f @ self.weight_vector(pool.f.shape[1])
        kept = np.lexsort((sums, pool.violation))[: self.population]
        fitness = np.arange(len(kept), dtype=np.float64)
        return Generation(pool[kept], fitness, {"shades": shades[kept], "age": age[kept]})


def express(shades: Array, rng: Rng) -> Array:
    """Shades 0 to 2 mean 0 and 5 to 7 mean 1. For 3 and 4 a coin decides, once for life."""
    return (shades >= _FIRST_ONE) | ((shades > _LAST_ZERO) & (rng.random(shades.shape) < 0.5))


def _matching(bred: Array | None, bits: Array, rng: Rng) -> Array:
    """The children's shades, drawn anew where they have none or a repair changed the bit."""
    drawn = _FIRST_ONE * bits.astype(np.int64) + rng.integers(_LAST_ZERO + 1, size=bits.shape)
    if bred is None:
        return drawn
    bred = bred[: len(bits)]
    return np.where(np.where(bits == 1, bred <= _LAST_ZERO, bred >= _FIRST_ONE), drawn, bred)
