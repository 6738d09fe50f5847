"""Rounding scores, so that sums taken in another order tie."""

import numpy as np

from moopt.core.arrays import Array


def rounded(values: Array, sizes: Array | None = None, digits: int = 13) -> Array:
    """To this many digits of `sizes`: of the terms that were summed, or else of the values."""
    exponent = np.floor(np.log10(np.maximum(np.abs(values) if sizes is None else sizes, 1e-9)))
    scale = 10.0 ** np.maximum(digits - 1 - exponent, 0)
    return np.rint(values * scale) / scale
