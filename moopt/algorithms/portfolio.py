"""Sharing each batch among the ways to make children, by what they have lately gained.

A record has a column for each maker, and a last one for the models. Its rows are what they earned
and how many children they made.
"""

import numpy as np

from moopt.algorithms.makers import Maker, Parents
from moopt.algorithms.recall import unseen
from moopt.algorithms.smsemoa import REFERENCE
from moopt.core.arrays import Array, Rng
from moopt.core.population import Population
from moopt.pareto.volumes import rays, volumes

_EVEN_PART = 0.3
_FADING = 0.9
_MODELS_SHARE = 0.125, 0.875
_LEARNING_ROWS = 400
_ATTEMPTS = 4
_RAYS = 512


def shares(record: Array, rows: int) -> tuple[Array, float]:
    """Each maker's share of the makers' part, and the models' share of all. None drops out."""
    earned, tried = record
    rates = (earned + 0.1 * earned.mean() + 1e-9) / (tried + 0.1 * tried.mean() + 0.01)
    makers = _EVEN_PART / (len(rates) - 1) + (1 - _EVEN_PART) * rates[:-1] / rates[:-1].sum()
    favour = min(max(_LEARNING_ROWS / (rows + 1), 0.5), 3.0)  # early on, models learn from misses
    models, others = favour * rates[-1], earned[:-1].sum() / (tried[:-1].sum() + 1)
    return makers, float(np.clip(models / (models + others), *_MODELS_SHARE))


def filled(
    x: Array, count: int, makers: list[Maker], parts: Array, parents: Parents, seen: Array, rng: Rng
) -> tuple[Array, Array]:
    """The models' rows `x` and the makers' new ones, `count` in all, and who made each."""
    origin = np.full(len(x), len(makers))
    for attempt in range(_ATTEMPTS):
        if (had := len(x)) >= count:
            break
        # A few are made to spare, since a second round costs far more than they do.
        wanted = rng.multinomial((count - had + 2) * 5 // 4 << attempt, parts)
        x = np.concatenate(
            [x, *(make(parents, n) for make, n in zip(makers, wanted, strict=True) if n)]
        )
        origin = np.append(origin, np.repeat(np.arange(len(makers)), wanted))
        new = unseen(x, seen)
        new = np.append(new[new < had], rng.permutation(new[new >= had]))[:count]
        x, origin = x[new], origin[new]
    return x, origin


def credited(
    record: Array, origin: Array, children: Population, members: Population, rng: Rng
) -> Array:
    """The record after a batch, whose gain in hypervolume or towards feasibility counts as 1."""
    if len(front := members.feasible().f):
        low, span = front.min(axis=0), np.ptp(front, axis=0)
        gaps = REFERENCE - (np.concatenate([front, children.f]) - low) / np.where(span > 0, span, 1)
        old, new = np.split(volumes(gaps, rays(len(low), _RAYS, rng)), [len(front)])
        gains = np.maximum(new - old.max(axis=0), 0.0).sum(axis=1) * (children.violation == 0)
    else:
        gains = 1.0 * (children.violation < np.sort(members.violation)[len(members) // 4])
    ways = record.shape[1]
    earned = np.bincount(origin, gains / (gains.sum() or 1.0), ways)
    return _FADING * record + np.array([earned, np.bincount(origin, minlength=ways)])
