"""Sixteen single-precision numbers as one value in a kernel, so that 16 orders score as one.

A job's way down the line is a chain of dependent steps. numba vectorises the loop across orders
only through memory, which is several times slower than keeping the lanes in registers. LLVM splits
the value into whatever registers the processor has, with the same results on each.

Lanes take `+ - * /` with each other and with numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from moopt.core.arrays import Array
from moopt.core.kernels import kernel

LANES = 16

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BYTES = 4 * LANES


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_TYPE = _LanesType()
_intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which is numba's


def lane_array(*shape: int) -> Array:
    """Zeros with a last axis of `LANES`, placed so that no row straddles two cache lines."""
    spare = np.zeros(int(np.prod(shape)) * LANES + LANES, np.float32)
    first = -spare.ctypes.data % _BYTES // 4
    return spare[first : first + len(spare) - LANES].reshape(*shape, LANES)


@kernel(allocates=False, inline=True)
def blocks_for(count: int) -> int:
    """How many rows of lanes hold this many values."""
    return (count + LANES - 1) // LANES


def _address(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    return builder.bitcast(
        context.make_array(kind)(context, builder, row).data, _VECTOR.as_pointer()
    )


@_intrinsic
def load(_: Any, row: Any) -> Any:
    """The lanes in a row of a `lane_array`."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), align=4)

    return _TYPE(row), code


@_intrinsic
def store(_: Any, row: Any, lanes: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[1], _address(context, builder, row, values[0]), align=4)

    return types.none(row, _TYPE), code


def _on_lanes(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code for an operation on vectors, in which a number stands for itself in every lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def widened(value: Any, kind: Any) -> Any:
            if kind == _TYPE:
                return value
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        return build(builder, *map(widened, values, signature.args))

    return code


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    return _TYPE(number), _on_lanes(lambda builder, lanes: lanes)


@_intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _TYPE(a, b), _on_lanes(build)


@_intrinsic
def by_sign(_: Any, sign: Any, negative: Any, zero: Any, positive: Any) -> Any:
    """In each lane, one of three values."""

    def build(builder: Any, sign: Any, negative: Any, zero: Any, positive: Any) -> Any:
        below, above = (builder.fcmp_ordered(test, sign, _VECTOR(None)) for test in "<>")
        return builder.select(below, negative, builder.select(above, positive, zero))

    return _TYPE(sign, negative, zero, positive), _on_lanes(build)


def _define(symbol: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    extending.type_callable(symbol)(lambda _: lambda a, b: _TYPE if _TYPE in (a, b) else None)
    for kinds in ((_TYPE, _TYPE), (_TYPE, types.Number), (types.Number, _TYPE)):
        extending.lower_builtin(symbol, *kinds)(_on_lanes(instruction))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
