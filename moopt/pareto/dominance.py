"""Pareto dominance."""

from typing import Any

import moocore
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.pareto.frames import plain_points
from moopt.pareto.points import Maximize, minimised
from moopt.pareto.sorting import (
    MOST_COUNTED,
    front_by_bitsets,
    front_in_two_objectives,
    ranks_in_two_objectives,
    stable_orders,
)

_MOOCORE_OBJECTIVES = 255
_MOST_BY_BITSETS = 20_000


def dominates(a: Any, b: Any, *, maximize: Maximize | None = None) -> bool:
    """Whether point `a` is no worse than `b` in every objective, and better in one."""
    flags, a, b = plain_points(maximize, a, b)
    first = minimised(a, flags, "a")
    second = minimised(b, flags, "b", first.shape[1])
    if len(first) != 1 or len(second) != 1:
        raise InputError(f"dominates takes two points; found {len(first)} and {len(second)}")
    return bool((first <= second).all() and (first < second).any())


def nondominated(points: Any, *, maximize: Maximize | None = None) -> Array:
    """A mask of the points that no other dominates. Equal points do not dominate each other."""
    flags, points = plain_points(maximize, points)
    return front_mask(minimised(points, flags, "points"), keep_equal=True)


def front_mask(f: Array, keep_equal: bool = False) -> Array:
    """`nondominated` for finite minimised points. By default only the first of equals stays."""
    if len(f) < 2:
        return np.ones(len(f), dtype=bool)
    objectives = f.shape[1]
    if objectives == 2:
        return front_in_two_objectives(f, keep_equal)
    # On the archive's few thousand points in many objectives, bitsets are several times quicker.
    if objectives == 3 or (objectives <= _MOOCORE_OBJECTIVES and len(f) > _MOST_BY_BITSETS):
        return moocore.is_nondominated(
            np.tile(f, 2) if objectives == 1 else f, keep_weakly=keep_equal
        )
    return front_by_bitsets(f, keep_equal)


def front_ranks(f: Array) -> Array:
    """0 for the non-dominated points, 1 for those that only they dominate, and so on."""
    if f.shape[1] == 1:
        return np.unique(f[:, 0], return_inverse=True)[1].astype(np.int32)
    if f.shape[1] == 2 and len(f) <= MOST_COUNTED:
        columns = np.ascontiguousarray(f.T)
        return ranks_in_two_objectives(columns, stable_orders(columns[:1])[0])
    if f.shape[1] <= _MOOCORE_OBJECTIVES:
        return moocore.pareto_rank(f)
    ranks, left = np.zeros(len(f), np.int32), np.arange(len(f))
    while len(left := left[~front_mask(f[left], keep_equal=True)]):
        ranks[left] += 1
    return ranks
