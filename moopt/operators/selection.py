"""Choosing parents. Each function gives `count` indices, and lower fitness is better."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.interpreting import plain_at_first
from moopt.core.kernels import kernel
from moopt.core.streams import new_stream, shuffle, uniform

Selection = Callable[[Array, int, Rng], Array]


def tournament(fitness: Array, count: int, rng: Rng, size: float = 2.0) -> Array:
    """The best of `size` entrants. A size of 5.6 means 6 entrants 60% of the time, else 5."""
    return _tournament(fitness, count, size, new_stream(rng))


@plain_at_first()
@kernel
def _tournament(fitness: Array, count: int, size: float, stream: Array) -> Array:
    # Entrants are dealt from a shuffled deck, so that everyone competes equally often.
    deck = np.arange(len(fitness))
    left = 0
    winners = np.empty(count, np.int64)
    for game in range(count):
        best = -1
        for _ in range(int(size + uniform(stream))):
            if left == 0:
                shuffle(stream, deck)
                left = len(deck)
            left -= 1
            if best < 0 or fitness[deck[left]] < fitness[best]:
                best = deck[left]
        winners[game] = best
    return winners


def rank(fitness: Array, count: int, rng: Rng) -> Array:
    """Chances fall in equal steps from the best to the worst."""
    return proportional(len(fitness) - mean_ranks(fitness), count, rng)


def roulette(fitness: Array, count: int, rng: Rng) -> Array:
    """Chances follow the lead over the worst, who keeps a small chance too."""
    lead = fitness.max() - fitness
    return proportional(lead + (lead.max() / len(lead) or 1.0), count, rng)


def random(fitness: Array, count: int, rng: Rng) -> Array:
    return rng.integers(len(fitness), size=count)


def proportional(weights: Array, count: int, rng: Rng) -> Array:
    """Stochastic universal sampling (Baker, 1987), in random order."""
    edges = np.cumsum(weights)
    pointers = (np.arange(count) + rng.random()) * (edges[-1] / count)
    return rng.permutation(np.searchsorted(edges[:-1], pointers, side="right"))


def mean_ranks(values: Array) -> Array:
    """Ranks from 0, with equal values sharing their mean."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") - 1) / 2


SELECTIONS: dict[str, Selection] = {
    "tournament": tournament,
    "rank": rank,
    "roulette": roulette,
    "random": random,
}
