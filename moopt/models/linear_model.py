"""A linear model's arrays, checked, from the arguments that scipy's `linprog` takes."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from moopt.core.arrays import Array
from moopt.core.errors import InputError, counted, quoted
from moopt.solvers.linear import Builder

WIDEST = 1e15
"""Stands for a missing bound, where a finite one is needed."""
_LARGEST = 1e14
_PROPAGATIONS = 5


@dataclass(frozen=True)
class LinearModel:
    """Each row of `matrix` times x lies from `floor` to `ceiling`."""

    costs: csr_array
    matrix: csr_array
    floor: Array
    ceiling: Array
    low: Array
    high: Array
    kinds: Array
    """As `integrality`: 1 and 3 are whole numbers, and 2 and 3 may be 0 besides."""

    @property
    def whole(self) -> Array:
        return self.kinds % 2 == 1

    @property
    def optional(self) -> Array:
        return self.kinds >= 2

    @functools.cached_property
    def row_sizes(self) -> Array:
        """What a row is divided by, since tolerances are absolute: 1 unless it is all small."""
        largest = np.zeros(len(self.floor))
        entries = self.matrix.tocoo()
        np.maximum.at(largest, entries.row, np.abs(entries.data))
        return np.where(largest > 0, np.minimum(largest, 1.0), 1.0)

    def breaches(self, x: Array) -> Array:
        """By how much each candidate misses each row, and then each optional variable's range."""
        sums, sizes = (self.matrix @ x.T).T, (abs(self.matrix) @ np.abs(x).T).T
        missed = np.maximum(sums - self.ceiling, self.floor - sums)
        missed[missed <= 1e-6 * self.row_sizes + 1e-11 * sizes] = 0
        own = x[:, self.optional]
        outside = np.abs(own - np.clip(own, self.low[self.optional], self.high[self.optional]))
        outside = np.minimum(outside, np.abs(own))
        return np.hstack([missed, np.where(outside > 1e-6, outside, 0.0)])

    @functools.cached_property
    def reach(self) -> tuple[Array, Array]:
        """The bounds, and for those left out what the constraints imply. Some may stay infinite."""
        low = np.where(self.optional, np.minimum(self.low, 0), self.low)
        high = np.where(self.optional, np.maximum(self.high, 0), self.high)
        entries, limits = vstack([self.matrix, -self.matrix]).tocoo(), [self.ceiling, -self.floor]
        row, column, a, limit = entries.row, entries.col, entries.data, np.concatenate(limits)
        for _ in range(_PROPAGATIONS):
            least = a * np.where(a > 0, low[column], high[column])
            endless = np.isinf(least)
            least[endless] = 0
            rest = np.bincount(row, least, len(limit))[row] - least
            rest[np.bincount(row, endless, len(limit))[row] > endless] = -np.inf
            implied = (limit[row] - rest) / a
            implied += np.sign(a) * 1e-9 * (np.abs(rest / a) + np.abs(implied))
            lows, highs = np.full(len(low), -np.inf), np.full(len(low), np.inf)
            np.maximum.at(lows, column[a < 0], implied[a < 0])
            np.minimum.at(highs, column[a > 0], implied[a > 0])
            low = np.where(np.isinf(low), np.minimum(lows, high), low)
            high = np.where(np.isinf(high), np.maximum(highs, low), high)
        whole = self.whole
        return np.where(whole, np.floor(low), low), np.where(whole, np.ceil(high), high)

    def builder(self, relaxed: bool = False) -> tuple[Builder, Array]:
        """The model, to add to, and its columns."""
        builder = Builder()
        bounds = self.reach if relaxed else (self.low, self.high)
        columns = builder.columns(len(self.low), *bounds, integer=self.kinds * (not relaxed))
        rows = builder.rows(len(self.floor), *np.array([self.floor, self.ceiling]) / self.row_sizes)
        entries = self.matrix.tocoo()
        builder.add(rows[entries.row], entries.col, entries.data / self.row_sizes[entries.row])
        return builder, columns


def checked_model(
    c: Any, upper: tuple[Any, Any], equal: tuple[Any, Any], bounds: Any, integrality: Any
) -> LinearModel:
    costs = _matrix(c, "c")
    if 0 in costs.shape:
        raise InputError("c is empty; expected a row of coefficients for each objective")
    width = costs.shape[1]
    (a_ub, b_ub), (a_eq, b_eq) = _rows(*upper, "ub", width), _rows(*equal, "eq", width)
    kinds = _numbers(0 if integrality is None else integrality, "integrality").ravel()
    if len(kinds) not in (1, width) or not np.isin(kinds, (0, 1, 2, 3)).all():
        raise InputError(
            f"integrality: found {quoted(integrality)}; expected 0 (continuous), 1 (whole), "
            f"2 (semi-continuous) or 3 (semi-integer), once or for each of the {width} variables"
        )
    kinds = np.broadcast_to(kinds, width).astype(np.int64)
    floor, ceiling = np.append(np.full(len(b_ub), -np.inf), b_eq), np.append(b_ub, b_eq)
    matrix = csr_array(vstack([a_ub, a_eq]))
    return LinearModel(costs, matrix, floor, ceiling, *_bounds(bounds, kinds), kinds)


def _numbers(given: Any, what: str) -> Array:
    """None becomes NaN."""
    try:
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            f"{what}: expected numbers, in rows of one length; found {quoted(given)}"
        ) from None


def _matrix(given: Any, what: str) -> csr_array:
    given = given if issparse(given) else _numbers(given, what)
    if given.ndim not in (1, 2):
        raise InputError(f"{what}: expected rows of numbers; found the shape {given.shape}")
    matrix = csr_array(given.reshape(1, -1) if given.ndim == 1 else given, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    for at in np.flatnonzero(~(np.abs(entries.data) <= _LARGEST))[:1]:
        raise InputError(
            f"{what}[{entries.row[at]}, {entries.col[at]}] is {entries.data[at]:g}; "
            f"expected a number within {_LARGEST:g} of zero"
        )
    return matrix


def _rows(a: Any, b: Any, kind: str, width: int) -> tuple[csr_array, Array]:
    if (a is None) != (b is None):
        raise InputError(f"A_{kind} and b_{kind} go together, and only one is given")
    limits = _numbers([] if b is None else b, f"b_{kind}").ravel()
    matrix = csr_array((0, width)) if a is None else _matrix(a, f"A_{kind}")
    if not len(limits) and 0 in matrix.shape:
        return csr_array((0, width)), limits
    if matrix.shape != (len(limits), width):
        raise InputError(
            f"A_{kind} has the shape {matrix.shape}; expected ({len(limits)}, {width}), since "
            f"b_{kind} has {counted(len(limits), 'value')} and each row of c has {width}"
        )
    allowed = (np.abs(limits) <= WIDEST) | ((limits > 0) & (kind == "ub"))
    for at in np.flatnonzero(~allowed)[:1]:
        raise InputError(
            f"b_{kind}[{at}] is {limits[at]:g}; expected a number within {WIDEST:g} of zero"
        )
    return matrix, limits


def _bounds(bounds: Any, kinds: Array) -> tuple[Array, Array]:
    if hasattr(bounds, "lb"):  # scipy's Bounds
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = _numbers([] if bounds is None else bounds, "bounds")
    pairs = pairs if pairs.size else np.array([0, np.nan])
    if pairs.shape not in ((2,), (1, 2), (2, 1), (len(kinds), 2)):
        raise InputError(
            f"bounds has the shape {pairs.shape}; expected one pair (low, high), "
            f"or one for each of the {len(kinds)} variables"
        )
    given = np.broadcast_to(pairs.reshape(-1, 2), (len(kinds), 2))
    low = np.where(given[:, 0] > -WIDEST, given[:, 0], -np.inf)
    high = np.where(given[:, 1] < WIDEST, given[:, 1], np.inf)
    whole = kinds % 2 == 1
    low[whole], high[whole] = np.ceil(low[whole] - 1e-9) + 0.0, np.floor(high[whole] + 1e-9)
    for at in np.flatnonzero((low > high) | (low >= WIDEST) | (high <= -WIDEST))[:1]:
        number = "whole number" if whole[at] else "number"
        raise InputError(
            f"bounds[{at}]: no {number} lies from {given[at, 0]:g} to {given[at, 1]:g}"
        )
    for at in np.flatnonzero((kinds >= 2) & ((low < 0) | np.isinf(high)))[:1]:
        raise InputError(
            f"bounds[{at}]: a variable of integrality {kinds[at]} needs 0 <= low <= high < inf"
        )
    return low, high
