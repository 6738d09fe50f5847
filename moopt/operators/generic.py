"""Operators for any space: each block of columns gets the operator that fits its type."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, unknown
from moopt.core.space import Block, Space
from moopt.operators.crossover import CROSSOVERS, DEFAULT_CROSSOVERS
from moopt.operators.mutation import DEFAULT_MUTATIONS, LOCAL_MOVES, MUTATIONS, Hits, draw_hits
from moopt.operators.options import OperatorOptions

T = TypeVar("T")


class GenericOperators:
    """A named operator takes the blocks that it fits, and the others keep their defaults."""

    def __init__(self, space: Space, options: OperatorOptions) -> None:
        self._space, self._options = space, options
        self._crossovers = _assign(
            space, "crossover", options.crossover, CROSSOVERS, DEFAULT_CROSSOVERS
        )
        self._mutations = _assign(space, "mutation", options.mutation, MUTATIONS, DEFAULT_MUTATIONS)
        rate = options.mutation_rate
        self._rate = min(0.5, 1 / space.width) if rate is None else rate

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        for block, cross in self._crossovers:
            with _columns(a, block) as first, _columns(b, block) as second:
                cross(first, second, block, self._options, rng)
        return a, b

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        for block, mutate in self._mutations:
            with _columns(x, block) as part:
                mutate(part, draw_hits(part, self._rate, progress, rng), block, self._options, rng)
        return x

    def move(self, x: Array, rng: Rng) -> Array:
        """One small change to one variable of each row."""
        places = rng.integers(self._space.width, size=len(x))
        for block in self._space.blocks:
            rows = np.flatnonzero((places >= 0) & (places < len(block.columns)))
            with _columns(x, block) as part:
                hits = Hits(rows, places[rows], 0.0)
                LOCAL_MOVES[block.kind](part, hits, block, self._options, rng)
            places -= len(block.columns)
        return x


@contextlib.contextmanager
def _columns(x: Array, block: Block) -> Iterator[Array]:
    """A block's columns as one contiguous array, whose changes go back into `x`."""
    if len(block.columns) == x.shape[1]:
        yield x
    else:
        part = np.ascontiguousarray(x[:, block.columns])
        yield part
        x[:, block.columns] = part


def _assign(
    space: Space,
    what: str,
    name: object,
    named: Mapping[str, tuple[T, tuple[type, ...]]],
    defaults: Mapping[type, T],
) -> list[tuple[Block, T]]:
    chosen = dict(defaults)
    if isinstance(name, str):
        if name not in named:
            raise InputError(unknown(what, name, named))
        operator, kinds = named[name]
        present = {block.kind for block in space.blocks}
        if not present & set(kinds):
            fitting = [other for other, (_, fits) in named.items() if present & set(fits)]
            raise InputError(
                f"the {what} {name} is for {' or '.join(kind.__name__ for kind in kinds)} "
                f"variables, and this problem has none; use one of {', '.join(fitting)}"
            )
        chosen |= dict.fromkeys(kinds, operator)
    return [(block, chosen[block.kind]) for block in space.blocks]
