"""Sets as rows of 64-bit words, and what the compiler must be told to make them quick."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from moopt.core.arrays import Array

Index: TypeAlias = np.uint32
"""Unsigned, which spares every look-up the test for a negative index."""
signed: Any = np.int64
"""One type for whole numbers: unsigned ones wrap, and turn into floats beside signed ones."""


def sets_of(groups: Sequence[Sequence[int]], size: int) -> Array:
    """For each of `size` items, the set of the groups that it is in."""
    sets = np.zeros((size, len(groups) // 64 + 1), np.int64)
    for number, group in enumerate(groups):
        sets[list(group), number >> 6] |= np.int64(1) << (number & 63)
    return sets


def companions(groups: Iterable[Sequence[int]], size: int) -> Array:
    """For each of `size` items, the set of the items that share a group with it, itself too."""
    items = np.arange(size)
    sets = np.zeros((size, size // 64 + 1), np.int64)
    sets[items, items >> 6] = 1 << (items & 63)
    alone = sets.copy()
    for group in map(list, groups):
        sets[group] |= np.bitwise_or.reduce(alone[group])
    return sets


def _count_bits(context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, words: builder.ctpop(words[0])


def _lowest_bit(context: Any, word: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, words: Any) -> Any:
        return builder.cttz(words[0], target.get_constant(types.boolean, False))

    return types.int64(types.int64), emit


def _clear(context: Any, array: Any, byte: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = target.make_array(array)(target, builder, arguments[0])
        size = builder.mul(view.nitems, view.itemsize)
        cgutils.memset(builder, view.data, size, builder.trunc(arguments[1], cgutils.int8_t))
        return target.get_dummy_value()

    return (types.none(array, types.int64), emit) if array.layout == "C" else None


def _keep_loops_plain(context: Any) -> Any:
    def emit(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        return target.get_dummy_value()

    return types.none(), emit


count_bits: Any = intrinsic(_count_bits)
lowest_bit: Any = intrinsic(_lowest_bit)
clear: Any = intrinsic(_clear)
"""(array, 0 or -1): quicker to run and to compile than `fill`."""
keep_loops_plain: Any = intrinsic(_keep_loops_plain)
"""Loops over two or three words gain nothing from unrolling, which takes long to compile."""
