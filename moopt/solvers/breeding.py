"""The scheme of the searches that breed from the whole archive, in large batches."""

from collections.abc import Callable

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.evaluator import Evaluator
from moopt.core.population import Population, join, row_hashes

_MOST_REMEMBERED = 2_000_000


def breed_archive(
    evaluator: Evaluator,
    scored: Population,
    reserve: Callable[[Population, Population], Population],
    children: Callable[[Population, Population, int], Array],
    sizes: tuple[int, int],
    pace: int,
) -> None:
    """Score batch after batch of children, until the run is done.

    `reserve(pool, front)` keeps the parents that the archive would not, such as infeasible ones
    near a bound, and `children(front, reserve, count)` breeds. A batch is one `pace`-th of what
    is spent, within `sizes`, so that a small budget still gives many generations.
    """
    kept = evaluator.nothing
    while not evaluator.done:
        front = evaluator.archive()
        kept = reserve(join(kept, scored), front)
        count = int(np.clip(evaluator.evaluations // pace, *sizes))
        scored = evaluator.evaluate(children(front, kept, count))


def unseen(x: Array, seen: set[int]) -> Array:
    """The distinct rows whose hashes `seen` lacked, and now has."""
    if len(seen) > _MOST_REMEMBERED:
        seen.clear()
    new = {key: row for row, key in enumerate(row_hashes(x).tolist()) if key not in seen}
    seen.update(new)
    return x[list(new.values())]


def mates(places: Array, reach: Array | int, count: int, rng: Rng) -> Array:
    """For places along a front of `count` points, others at most `reach` away."""
    return np.clip(places + rng.integers(-reach, reach + 1, len(places)), 0, count - 1)
