"""Machine instructions that Numba does not reach from plain Python."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _float_bits(typing: Any, value: Any) -> Any:
    """The bits of a float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.uint64(types.float64), emit


def _bits_float(typing: Any, value: Any) -> Any:
    """The float64 with these bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.uint64), emit


def _fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding. Unlike fast-math contraction, it is the same on every CPU."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(types.float64, types.float64, types.float64), emit


def vector_at(context: Any, builder: Any, kind: Any, array: Any, at: Any, width: int) -> Any:
    """A pointer to array[at : at + width]."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), width)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def spread(builder: Any, value: Any, width: int) -> Any:
    empty = ir.VectorType(value.type, width)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), width)(None))


def _copy_adding(typing: Any, out: Any, at: Any, source: Any, start: Any, add: Any, n: Any) -> Any:
    """out[at : at + n] = source[start : start + n] + add, as vectors.

    `n` is a constant, or a tuple of that length.
    """
    if not isinstance(n, types.IntegerLiteral | types.UniTuple):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = n.count if isinstance(n, types.UniTuple) else n.literal_value
        values = builder.load(vector_at(context, builder, source, args[2], args[3], width), align=1)
        plus = builder.fadd if isinstance(out.dtype, types.Float) else builder.add
        total = plus(values, spread(builder, args[4], width))
        builder.store(total, vector_at(context, builder, out, args[0], args[1], width), align=1)

    return types.void(out, types.intp, source, types.intp, out.dtype, n), emit


def _add_and_count(typing: Any, sums: Any, at: Any, amount: Any) -> Any:
    """sums[at] += amount and sums[at + 1] += 1, as one vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = vector_at(context, builder, sums, args[0], args[1], 2)
        both = builder.insert_element(pointer.type.pointee([1.0, 1.0]), args[2], ir.IntType(32)(0))
        builder.store(builder.fadd(builder.load(pointer, align=8), both), pointer, align=8)

    return types.void(sums, types.intp, types.float64), emit


def _keep_apart(typing: Any) -> Any:
    """Forbid inlining the function that calls this."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")

    return types.void(), emit


def aligned_zeros(shape: tuple[int, ...], kind: Any) -> Any:
    """Zeros that start on a cache line, so that a 64-byte row is one load from memory."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + 64, np.uint8)
    start = -room.ctypes.data % 64
    return room[start : start + size].view(kind).reshape(shape)


def aligned(array: Any) -> Any:
    copy = aligned_zeros(array.shape, array.dtype)
    copy[...] = array
    return copy


keep_apart = intrinsic(_keep_apart)
float_bits = intrinsic(_float_bits)
bits_float = intrinsic(_bits_float)
fma = intrinsic(_fma)
add_and_count = intrinsic(_add_and_count)
copy_adding = intrinsic(prefer_literal=True)(_copy_adding)
