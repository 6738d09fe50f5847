"""Choosing one point of a front."""

import numpy as np

from moopt.core.arrays import Array
from moopt.pareto.points import unit_scaled

_LEAST_BULGE = 0.01


def knee(f: Array) -> int:
    """The best balance, with each objective scaled to its range on the front.

    With two objectives this is the point that bulges farthest past the line between the
    extremes. Where none does, and with more objectives, it is the one whose worst is least.
    """
    scaled = unit_scaled(f)
    sums = scaled.sum(axis=1)
    bulges = f.shape[1] == 2 and sums.min() < 1 - _LEAST_BULGE
    return _least(sums if bulges else scaled.max(axis=1), scaled)


def by_weights(f: Array, weights: Array) -> int:
    """The least weighted sum of the objectives, each scaled to its range on the front."""
    scaled = unit_scaled(f)
    return _least(scaled @ (weights / weights.sum()), scaled)


def _least(scores: Array, scaled: Array) -> int:
    tied = np.flatnonzero(scores <= scores.min() + 1e-12)
    return int(tied[np.linalg.norm(scaled[tied], axis=1).argmin()])
