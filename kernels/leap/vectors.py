"""Vector instructions that the compiler does not find for the leap kernel's loops."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fleetmc.kernels.machine import spread, vector_at

RAMP = 16


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(order))


def _four_quintics(typing: Any, table: Any, rows: Any, values: Any, at: Any) -> Any:
    """Put values[at : at + 4] into the quintics that start at table[rows[at]] and so on.

    The results take their place. True if any is NaN.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        starts = [
            builder.load(
                builder.gep(context.make_array(rows)(context, builder, args[1]).data, [it])
            )
            for it in (builder.add(args[3], args[3].type(place)) for place in range(4))
        ]
        terms = []
        for power in (0, 2, 4):
            places = (builder.add(start, start.type(power)) for start in starts)
            pairs = [
                builder.load(vector_at(context, builder, table, args[0], place, 2), align=8)
                for place in places
            ]
            even, odd = (_shuffled(builder, pairs[k], pairs[k + 2], [0, 1, 2, 3]) for k in (0, 1))
            terms += [_shuffled(builder, even, odd, it) for it in ([0, 4, 2, 6], [1, 5, 3, 7])]
        pointer = vector_at(context, builder, values, args[2], args[3], 4)
        distance, total = builder.load(pointer, align=8), terms.pop()
        kind = ir.FunctionType(total.type, [total.type] * 3)
        fma = cgutils.get_or_insert_function(builder.module, kind, "llvm.fma.v4f64")
        for term in reversed(terms):
            total = builder.call(fma, [total, distance, term])
        builder.store(total, pointer, align=8)
        nans = builder.bitcast(builder.fcmp_unordered("uno", total, total), ir.IntType(4))
        return builder.icmp_unsigned("!=", nans, nans.type(0))

    return types.boolean(table, rows, values, types.intp), emit


def _put_ramp(typing: Any, out: Any, at: Any, first: Any, step: Any) -> Any:
    """out[at : at + RAMP] = first, first + step, …"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ramp = ir.VectorType(args[2].type, RAMP)(list(range(RAMP)))
        rise = builder.mul(spread(builder, args[3], RAMP), ramp)
        pointer = vector_at(context, builder, out, args[0], args[1], RAMP)
        builder.store(builder.add(spread(builder, args[2], RAMP), rise), pointer, align=1)

    return types.void(out, types.intp, out.dtype, out.dtype), emit


def _add_after(typing: Any, times: Any, at: Any, place: Any, add: Any, n: Any) -> Any:
    """times[at + place + 1 : at + n] += add, without a branch; `n` is a constant."""
    if not isinstance(n, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = n.literal_value
        pointer = vector_at(context, builder, times, args[0], args[1], width)
        values = builder.load(pointer, align=1)
        places = ir.VectorType(args[2].type, width)(list(range(width)))
        later = builder.icmp_signed(">", places, spread(builder, args[2], width))
        added = builder.select(later, spread(builder, args[3], width), values.type(None))
        builder.store(builder.fadd(values, added), pointer, align=1)

    return types.void(times, types.intp, types.int8, types.float64, n), emit


def _compared(
    context: Any, builder: Any, times: Any, args: Any, comparison: str, width: int
) -> Any:
    """A bit for each of `width` times from `at` on: how it compares, plus `add`, with `limit`."""
    array, at, add, limit = args
    values = builder.load(vector_at(context, builder, times, array, at, width), align=1)
    moved = builder.fadd(values, spread(builder, add, width))
    bits = builder.fcmp_ordered(comparison, moved, spread(builder, limit, width))
    return builder.bitcast(bits, ir.IntType(width))


def _first_above(typing: Any, times: Any, at: Any, add: Any, limit: Any, n: Any) -> Any:
    """The first place in times[at : at + n] + add that is above `limit`, or the constant `n`."""
    if not isinstance(n, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = _compared(context, builder, times, args[:4], ">", n.literal_value)
        return builder.zext(builder.cttz(above, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(times, types.intp, types.float64, types.float64, n), emit


def _at_least(typing: Any, times: Any, at: Any, limit: Any) -> Any:
    """As bits, the places in times[at : at + 64] that hold `limit` or more."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _compared(
            context, builder, times, (*args[:2], args[2].type(-0.0), args[2]), ">=", 64
        )

    return types.uint64(times, types.intp, types.float64), emit


add_after = intrinsic(prefer_literal=True)(_add_after)
first_above = intrinsic(prefer_literal=True)(_first_above)
at_least = intrinsic(_at_least)
four_quintics = intrinsic(_four_quintics)
put_ramp = intrinsic(_put_ramp)
