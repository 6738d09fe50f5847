"""Operators for any space: each block of columns gets the operator that fits its type."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from moopt.core.arrays import Array, Rng
from moopt.core.errors import InputError, unknown
from moopt.core.space import Block, Space
from moopt.core.variables import Permutation
from moopt.operators import subsets
from moopt.operators.crossover import CROSSOVERS, DEFAULT_CROSSOVERS
from moopt.operators.mutation import DEFAULT_MUTATIONS, LOCAL_MOVES, MUTATIONS, Hits, draw_hits
from moopt.operators.options import OperatorOptions

T = TypeVar("T")


class GenericOperators:
    """A named operator takes the blocks that it fits, and the others keep their defaults.

    A subset always has its own, which keep its size.
    """

    def __init__(self, space: Space, options: OperatorOptions) -> None:
        self._space, self._options = space, options
        crossover = options.crossover
        if crossover == type(options).crossover and all(
            b.kind is Permutation for b in space.blocks
        ):
            crossover = None  # an algorithm's default is no choice of the user's, to be refused
        self._crossovers = _assign(space, "crossover", crossover, CROSSOVERS, DEFAULT_CROSSOVERS)
        self._mutations = _assign(space, "mutation", options.mutation, MUTATIONS, DEFAULT_MUTATIONS)
        rate = options.mutation_rate
        self._subsets = [block for block in space.blocks if block.members]
        self._genes = sum(map(_genes, space.blocks))
        self._rate = min(0.5, 1 / self._genes) if rate is None else rate
        self._crossovers += [(block, subsets.cross) for block in self._subsets]

    def crossover(self, a: Array, b: Array, rng: Rng) -> tuple[Array, Array]:
        for block, cross in self._crossovers:
            first, second = _take(a, block), _take(b, block)
            cross(first, second, block, self._options, rng)
            _put(a, block, first)
            _put(b, block, second)
        return a, b

    def mutate(self, x: Array, rng: Rng, progress: float) -> Array:
        for block, mutate in self._mutations:
            part = _take(x, block)
            mutate(part, draw_hits(part, self._rate, progress, rng), block, self._options, rng)
            _put(x, block, part)
        for block in self._subsets:
            part, steps = _take(x, block), rng.binomial(_genes(block), self._rate, len(x))
            for step in range(steps.max(initial=0)):
                subsets.change(part, np.flatnonzero(steps > step), block, rng)
            _put(x, block, part)
        return x

    def move(self, x: Array, rng: Rng) -> Array:
        """One small change to one variable of each row."""
        places = rng.integers(self._genes, size=len(x))
        for block in self._space.blocks:
            rows = np.flatnonzero((places >= 0) & (places < _genes(block)))
            part = _take(x, block)
            if block.members:
                subsets.change(part, rows, block, rng)
            else:
                hits = Hits(rows, places[rows], 0.0)
                LOCAL_MOVES[block.kind](part, hits, block, self._options, rng)
            _put(x, block, part)
            places -= _genes(block)
        return x


def _genes(block: Block) -> int:
    """A subset weighs as its members do, however many items there are to choose from."""
    return (sum(block.members) + 1) // 2 if block.members else len(block.columns)


def _take(x: Array, block: Block) -> Array:
    """A block's columns as one contiguous array, which is `x` itself if they are all."""
    return x if len(block.columns) == x.shape[1] else x.take(block.columns, axis=1)


def _put(x: Array, block: Block, part: Array) -> None:
    if part is not x:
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
    return [(block, chosen[block.kind]) for block in space.blocks if not block.members]
