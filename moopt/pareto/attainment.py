"""How often runs reach each part of a two-objective space."""

from collections.abc import Sequence

import numpy as np

from moopt.core.arrays import Array


def best_second(fronts: Sequence[Array], first: Array) -> Array:
    """For each run, its least second objective with the first at most each given value."""
    reached = np.empty((len(fronts), len(first)))
    for run, f in enumerate(fronts):
        order = f[:, 0].argsort()
        best = np.append(np.inf, np.minimum.accumulate(f[order, 1]))
        reached[run] = best[np.searchsorted(f[order, 0], first, side="right")]
    return reached


def surface(fronts: Sequence[Array], first: Array, share: float) -> Array:
    """The attainment surface that at least this share of the runs reach; infinite where none is."""
    needed = max(int(np.ceil(share * len(fronts))), 1)
    return np.sort(best_second(fronts, first), axis=0)[needed - 1]


def attainment(fronts: Sequence[Array], first: Array, second: Array) -> Array:
    """The share of the runs that reach each point of a grid, with `second` along the rows.

    A grid stays cheap for thousands of runs, whose exact function has millions of steps.
    """
    reached = np.sort(best_second(fronts, first), axis=0)
    return np.array([np.searchsorted(own, second, side="right") for own in reached.T]).T / len(
        fronts
    )
