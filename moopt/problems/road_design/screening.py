"""Choosing which proposed designs get an equilibrium, by a model of those already scored."""

import numpy as np

from moopt.core.arrays import Array
from moopt.core.population import Population

_EXAMPLES, _SHORTLIST = 160, 200
_REACH = 1.5
"""The model's length scale, as a multiple of the number of projects."""
_OPTIMISM = 0.5
"""By how many deviations a design is taken to beat its prediction."""


def best_times(front: Array, costs: Array) -> Array:
    """The front's travel time at each cost; below its cheapest point, that point's."""
    front = front[front[:, 0].argsort()]
    return front[np.maximum(np.searchsorted(front[:, 0], costs, side="right") - 1, 0), 1]


def nearest_examples(known: Population, parents: Array) -> Population:
    known = known[np.isfinite(known.violation)]
    return known[_differences(known.x, parents).min(axis=1).argsort(kind="stable")[:_EXAMPLES]]


def most_promising(
    x: Array, prices: Array, examples: Population, front: Array, ceiling: float, count: int
) -> Array:
    """Rows of `x`: those expected to add the most hypervolume, then the likeliest to add any.

    While there is no front, the likeliest to be feasible. No design costs more than `ceiling`.
    """
    if len(examples) < 2:
        return np.arange(count)
    promise = np.full(len(x), np.inf)  # in deviations
    if examples.violation.any():
        violations, doubt = _predict(examples.x, examples.violation, x)
        promise = (examples.violation[examples.violation > 0].min() / 2 - violations) / doubt
    if not len(front):
        return _descending(promise)[:count]
    times, doubt = _predict(examples.x, examples.f[:, 1], x)
    promise = np.minimum(promise, (best_times(front, prices) - times) / doubt)
    order = _descending(promise)
    likely = order[promise[order] > -_OPTIMISM][:_SHORTLIST]
    hopes = np.column_stack([prices, times - _OPTIMISM * doubt])[likely]
    best = likely[_widest_gains(front, hopes, 1.1 * ceiling, count)]
    return np.concatenate([best, order[~np.isin(order, best)]])[:count]


def _descending(values: Array) -> Array:
    # Rounded, so that the last bits of the linear algebra decide no tie.
    return (-values).round(4).argsort(kind="stable")


def _widest_gains(front: Array, points: Array, reference_cost: float, count: int) -> list[int]:
    """Up to `count` points, each adding the most area to the front and those before it."""
    edges = np.unique(np.concatenate([front[:, 0], points[:, 0]]))
    widths, best = np.diff(edges, append=reference_cost), best_times(front, edges)
    offered = np.where(edges >= points[:, :1], points[:, 1:], np.inf)
    chosen: list[int] = []
    while len(chosen) < count and (gains := np.maximum(best - offered, 0) @ widths).any():
        chosen.append(int(np.argmax(gains >= gains.max() * (1 - 1e-4))))
        best = np.minimum(best, offered[chosen[-1]])
    return chosen


def _predict(known: Array, values: Array, x: Array) -> tuple[Array, Array]:
    """The mean and deviation of a Gaussian process, in which similar designs score alike."""
    likeness = np.exp(-np.arange(x.shape[1] + 1) / (_REACH * x.shape[1]))
    inverse = np.linalg.inv(likeness[_differences(known, known)] + 1e-6 * np.eye(len(known)))
    centred, towards = values - values.mean(), likeness[_differences(x, known)]
    weights = inverse @ centred
    unexplained = np.maximum(1 - ((towards @ inverse) * towards).sum(axis=1), 1e-9)
    scale = max(centred @ weights / len(known), 1e-30)
    return values.mean() + towards @ weights, np.sqrt(scale * unexplained)


def _differences(a: Array, b: Array) -> Array:
    """For each row of `a` and each of `b`, the number of projects that only one of them builds."""
    a, b = a.astype(np.float32), b.astype(np.float32)
    return (a @ (1 - 2 * b).T + b.sum(axis=1)).astype(np.int64)
