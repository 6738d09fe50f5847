"""What an exact method proves, and the plainest such method: scoring every candidate."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moopt.core.arrays import Array
from moopt.core.errors import InputError
from moopt.core.evaluator import Evaluator
from moopt.core.space import Space
from moopt.core.variables import Permutation

MOST_CANDIDATES = 5_000_000
_BATCH = 4096


@dataclass(frozen=True)
class Proof:
    """What an exact method established, with one sentence that says so.

    `optimal`: every point given is proved efficient. `complete`: there is no other.
    `figures` holds what else belongs in run.json, such as a bound, gap or resolution.
    """

    optimal: bool
    complete: bool
    statement: str
    figures: dict[str, Any] = field(default_factory=dict)


def enumerate_space(
    evaluator: Evaluator,
    most: int = MOST_CANDIDATES,
    repair: Callable[[Array], Array] | None = None,
) -> Proof:
    """Score the whole space, or refuse at once if it has more than `most` candidates."""
    space = evaluator.space
    if not space.discrete:
        raise InputError("exact enumerates, so it cannot take real variables; use solve")
    count = space.count()
    if count > most:
        size = f"{count:.3g}" if math.isfinite(count) else "over 1e300"
        raise InputError(
            f"too large to enumerate: {size} candidates, and the limit is {most:,}; use solve"
        )
    scored = 0
    for batch in _batches(space, int(count)):
        scored += len(evaluator.evaluate(repair(batch) if repair else batch))
        if evaluator.done:
            break
    if scored < count:
        return Proof(False, False, f"Only {scored:,} of {int(count):,} candidates were scored.")
    return Proof(True, True, f"All {scored:,} candidates were scored, so this is the whole front.")


def _batches(space: Space, count: int) -> Iterator[Array]:
    """Every candidate, as the digits of a number whose digits are rows of small tables."""
    digits: list[tuple[Array, Array]] = []
    for block in space.blocks:
        if block.members:
            places, sizes = range(len(block.columns)), range(block.members[0], block.members[1] + 1)
            chosen = (each for size in sizes for each in itertools.combinations(places, size))
            bits = (np.bincount(np.array(each, np.int64), minlength=len(places)) for each in chosen)
            digits.append((block.columns, np.fromiter(bits, (np.int8, len(places)))))
            continue
        if block.kind is Permutation:
            orders = itertools.permutations(range(len(block.columns)))
            digits.append((block.columns, np.fromiter(orders, (np.int8, len(block.columns)))))
            continue
        for column, low, high in zip(block.columns, block.low, block.high, strict=True):
            digits.append((np.array([column]), np.arange(low, high + 1)[:, None]))
    for first in range(0, count, _BATCH):
        numbers = np.arange(first, min(first + _BATCH, count))
        x = np.empty((len(numbers), space.width), space.dtype)
        for columns, table in digits:
            numbers, digit = np.divmod(numbers, len(table))
            x[:, columns] = table[digit]
        yield x
