"""Choosing one point of a front."""

import numpy as np

from moopt.core.arrays import Array
from moopt.pareto.points import unit_scaled


def knee(f: Array) -> int:
    """The best balance: the least sum of the objectives, each scaled to its range on the front.

    With two objectives this is the point farthest from the line between the extremes. Where
    no point bulges past that line, it is the point nearest the ideal.
    """
    scaled = unit_scaled(f)
    sums = scaled.sum(axis=1)
    if f.shape[1] == 2 and sums.min() > 1 - 1e-9:
        return int(np.linalg.norm(scaled, axis=1).argmin())
    return _least(sums, scaled)


def by_weights(f: Array, weights: Array) -> int:
    """The least weighted sum of the objectives, each scaled to its range on the front."""
    scaled = unit_scaled(f)
    return _least(scaled @ (weights / weights.sum()), scaled)


def _least(scores: Array, scaled: Array) -> int:
    tied = np.flatnonzero(scores <= scores.min() + 1e-12)
    return int(tied[np.linalg.norm(scaled[tied], axis=1).argmin()])
