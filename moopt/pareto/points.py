"""Checking points before they reach moocore, which trusts its input."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError, quoted

Maximize: TypeAlias = bool | Sequence[bool]


def as_numbers(values: Any, name: str) -> Array:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in rows; found {quoted(values)}") from None
    if not np.isfinite(numbers).all():
        at = np.argwhere(~np.isfinite(np.atleast_1d(numbers)))[0].tolist()
        value = np.atleast_1d(numbers)[tuple(at)]
        raise InputError(f"{name} must be finite; found {value} at {at}")
    return numbers


def minimised(values: Any, maximize: Maximize, name: str, width: int | None = None) -> Array:
    """A new 2-D array of finite points in which less is better. One point may be a flat list."""
    points = as_numbers(values, name)
    if points.size == 0:
        known = points.shape[1] if points.ndim == 2 else 0
        return np.empty((0, width or known or np.size(maximize)))
    points = np.atleast_2d(points)
    if points.ndim != 2 or points.shape[1] != (width or points.shape[1]):
        raise InputError(
            f"{name} must have one row per point and {width or 'one column per'} "
            f"objective{'s' if width else ''}; found shape {points.shape}"
        )
    flags = np.asarray(maximize)
    if flags.dtype != bool or flags.shape not in ((), points.shape[1:]):
        raise InputError(
            f"maximize must be True, False or {points.shape[1]} of them; found {maximize!r}"
        )
    return np.ascontiguousarray(np.where(flags, -points, points))


def unit_scaled(f: Array) -> Array:
    """Each objective mapped onto 0 to 1. One with no range becomes 0, and so has no effect."""
    columns = np.ascontiguousarray(f.T)
    low = columns.min(axis=1, keepdims=True)
    span = columns.max(axis=1, keepdims=True) - low
    return ((columns - low) / np.where(span > 0, span, 1.0)).T
