"""Machine instructions that Numba does not reach from plain Python."""

from typing import Any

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


def _copy_adding(typing: Any, out: Any, at: Any, source: Any, start: Any, add: Any, n: Any) -> Any:
    """out[at : at + n] = source[start : start + n] + add, as vectors; `n` is a constant."""
    if not isinstance(n, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(out.dtype), n.literal_value)

        def pointer(kind: Any, array: Any, index: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        first = builder.insert_element(vector(ir.Undefined), args[4], ir.IntType(32)(0))
        spread = ir.VectorType(ir.IntType(32), n.literal_value)(None)
        addend = builder.shuffle_vector(first, first, spread)
        values = builder.load(pointer(source, args[2], args[3]), align=1)
        plus = builder.fadd if isinstance(out.dtype, types.Float) else builder.add
        builder.store(plus(values, addend), pointer(out, args[0], args[1]), align=1)

    return types.void(out, types.intp, source, types.intp, out.dtype, n), emit


float_bits = intrinsic(_float_bits)
bits_float = intrinsic(_bits_float)
fma = intrinsic(_fma)
copy_adding = intrinsic(prefer_literal=True)(_copy_adding)
