"""Reference directions, for algorithms that give each member a part of the front."""

import functools

import numpy as np

from moopt.core.arrays import Array
from moopt.pareto.thinning import spread_subset


@functools.lru_cache(maxsize=8)
def reference_directions(objectives: int, count: int) -> Array:
    """Well-spread rows that sum to 1, the same in every run. Nothing may write to them."""
    if objectives == 2:
        return np.linspace([0, 1], [1, 0], count)
    draws = np.random.default_rng(0).dirichlet([0.7] * objectives, 50 * count)
    pool = np.vstack([np.eye(objectives), draws])
    return pool[spread_subset(-pool, count)]
