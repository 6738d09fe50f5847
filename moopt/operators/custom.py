"""A user's plain functions as operators. They see one candidate at a time, and are checked."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, quoted
from moopt.core.options import plain
from moopt.core.space import Space
from moopt.operators.selection import Selection


def check_signature(function: Callable[..., Any], what: str, arguments: str) -> None:
    try:
        inspect.signature(function).bind(*arguments.split(", "))
    except TypeError:
        raise InputError(f"the {what} {plain(function)} must take ({arguments})") from None


def checked_indices(indices: Any, size: int, source: str) -> Array:
    found = np.asarray(indices)
    if found.ndim != 1 or found.dtype.kind not in "iu" or ((found < 0) | (found >= size)).any():
        raise InputError(f"{source} must give indices from 0 to {size - 1}; found {quoted(found)}")
    return found.astype(np.int64)


def custom_selection(function: Callable[..., Any]) -> Selection:
    check_signature(function, "selection", "fitness, count, rng")
    source = f"the selection {plain(function)}"

    def select(fitness: Array, count: int, rng: Rng) -> Array:
        parents = checked_indices(function(fitness.copy(), count, rng), len(fitness), source)
        if len(parents) != count:
            raise InputError(f"{source} must give {count} indices; found {len(parents)}")
        return parents

    return select


def custom_crossover(
    function: Callable[..., Any], space: Space
) -> Callable[[Array, Array, Rng], tuple[Array, Array]]:
    check_signature(function, "crossover", "a, b, rng")
    source = f"the crossover {plain(function)}"

    def cross(a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        for row in range(len(a)):
            parents = space.decode(np.stack([a[row], b[row]]))
            children = space.encode(function(*parents, rng), source, snap=True)
            if len(children) == 1:
                sibling = function(*space.decode(np.stack([b[row], a[row]])), rng)
                children = np.concatenate([children, space.encode(sibling, source, snap=True)])
            a[row], b[row] = children[:2]
        return a, b

    return cross


def custom_mutation(
    function: Callable[..., Any], space: Space
) -> Callable[[Array, Rng, float], Array]:
    check_signature(function, "mutation", "x, rng")
    source = f"the mutation {plain(function)}"

    def mutate(x: Array, rng: Rng, progress: float) -> Array:
        rows = []
        for row in space.decode(x):
            changed = function(row, rng)
            rows.append(row if changed is None else changed)
        return space.encode(rows, source, snap=True) if rows else x

    return mutate
