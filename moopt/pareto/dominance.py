"""Pareto dominance."""

from typing import Any

import moocore
import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.pareto.points import Maximize, minimised

_MOOCORE_OBJECTIVES = 255


def dominates(a: Any, b: Any, *, maximize: Maximize = False) -> bool:
    """Whether point `a` is no worse than `b` in every objective, and better in one."""
    first = minimised(a, maximize, "a")
    second = minimised(b, maximize, "b", first.shape[1])
    if len(first) != 1 or len(second) != 1:
        raise InputError(f"dominates takes two points; found {len(first)} and {len(second)}")
    return bool((first <= second).all() and (first < second).any())


def nondominated(points: Any, *, maximize: Maximize = False) -> Array:
    """A mask of the points that no other dominates. Equal points do not dominate each other."""
    return front_mask(minimised(points, maximize, "points"), keep_equal=True)


def front_mask(f: Array, keep_equal: bool = False) -> Array:
    """`nondominated` for finite minimised points. By default only the first of equals stays."""
    if len(f) < 2:
        return np.ones(len(f), dtype=bool)
    if 2 <= f.shape[1] <= _MOOCORE_OBJECTIVES:
        return moocore.is_nondominated(f, keep_weakly=keep_equal)
    mask = _peel(f, np.arange(len(f)))
    if not keep_equal:
        mask &= np.isin(np.arange(len(f)), np.unique(f, axis=0, return_index=True)[1])
    return mask


def front_ranks(f: Array) -> Array:
    """0 for the non-dominated points, 1 for those that only they dominate, and so on."""
    if 2 <= f.shape[1] <= _MOOCORE_OBJECTIVES:
        return moocore.pareto_rank(f)
    if f.shape[1] == 1:
        return np.unique(f[:, 0], return_inverse=True)[1].astype(np.int32)
    ranks, left = np.zeros(len(f), np.int32), np.arange(len(f))
    while len(left := left[~_peel(f, left)]):
        ranks[left] += 1
    return ranks


def _peel(f: Array, rows: Array) -> Array:
    """Which of `rows` are non-dominated among them, for the widths that moocore does not take."""
    part = f[rows]
    if f.shape[1] == 1:
        return part[:, 0] == part.min()
    return np.array([not ((part <= p).all(axis=1) & (part < p).any(axis=1)).any() for p in part])
