"""Pareto dominance."""

from typing import Any

import moocore
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.pareto.frames import plain_points
from moopt.pareto.points import Maximize, minimised
from moopt.pareto.sorting import (
    front_by_bitsets,
    front_in_three_objectives,
    front_in_two_objectives,
    ranks_by_bitsets,
    ranks_in_two_objectives,
    stable_orders,
)

_MOOCORE_OBJECTIVES = 255
# Our kernels are quadratic at worst, so larger sets go to moocore.
_MOST_FILTERED, _MOST_RANKED = 20_000, 1000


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
    if objectives == 3 and not keep_equal and len(f) <= _MOST_FILTERED:
        return front_in_three_objectives(f)
    # On the archive's few thousand points in many objectives, bitsets are several times quicker.
    if objectives == 3 or (objectives <= _MOOCORE_OBJECTIVES and len(f) > _MOST_FILTERED):
        return moocore.is_nondominated(
            np.tile(f, 2) if objectives == 1 else f, keep_weakly=keep_equal
        )
    return front_by_bitsets(f, keep_equal)


def front_ranks(f: Array, orders: Array | None = None) -> Array:
    """0 for the non-dominated points, 1 for those that only they dominate, and so on.

    `orders` is the `stable_orders` of the objectives, where the caller has it.
    """
    if f.shape[1] == 1:
        return np.unique(f[:, 0], return_inverse=True)[1].astype(np.int32)
    if 0 < len(f) <= _MOST_RANKED and f.shape[1] <= _MOOCORE_OBJECTIVES:
        columns = np.ascontiguousarray(f.T)
        orders = stable_orders(columns) if orders is None else orders
        if len(columns) == 2:
            return ranks_in_two_objectives(columns, orders[0])
        return ranks_by_bitsets(columns, orders)
    if f.shape[1] <= _MOOCORE_OBJECTIVES:
        return moocore.pareto_rank(f)
    ranks, left = np.zeros(len(f), np.int32), np.arange(len(f))
    while len(left := left[~front_mask(f[left], keep_equal=True)]):
        ranks[left] += 1
    return ranks
