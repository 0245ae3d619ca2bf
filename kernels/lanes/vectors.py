"""A unit's slots as one vector."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fleetmc.kernels.machine import vector_at


def _slots(context: Any, builder: Any, kind: Any, timers: Any, at: Any, n: int) -> list[Any]:
    """Pointers to the ages that start at `at`, and to the ends after them."""
    starts = at, builder.add(at, at.type(n))
    return [vector_at(context, builder, kind, timers, start, n) for start in starts]


def _race(typing: Any, timers: Any, at: Any, paused: Any, row: Any, n: Any) -> Any:
    """Age the running timers until one fires. Gives that stay, and those that fire as bits."""
    if not isinstance(n, types.IntegerLiteral):
        return None
    result = types.Tuple([types.float64, types.uint64])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def either(comparison: str, first: Any, second: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

        width = n.literal_value
        ages, ends = _slots(context, builder, timers, args[0], args[1], width)
        age = builder.load(ages, align=8)
        floor = builder.load(vector_at(context, builder, paused, args[2], args[3], width), align=8)
        least = left = either(">", builder.fsub(builder.load(ends, align=8), age), floor)
        for bit in (4, 2, 1)[width == 4 :]:
            order = ir.VectorType(ir.IntType(32), width)([place ^ bit for place in range(width)])
            least = either("<", builder.shuffle_vector(least, least, order), least)
        zero = floor.type(None)
        passed = builder.select(builder.fcmp_ordered("==", floor, zero), least, zero)
        builder.store(builder.fadd(age, passed), ages, align=8)
        fired = builder.bitcast(builder.fcmp_ordered("==", left, least), ir.IntType(width))
        stay = builder.extract_element(least, ir.IntType(32)(0))
        return context.make_tuple(builder, result, [stay, builder.zext(fired, ir.IntType(64))])

    return result(timers, types.intp, paused, types.intp, n), emit


def _renew(typing: Any, timers: Any, at: Any, resets: Any, row: Any, n: Any) -> Any:
    """Where a reset is not negative, make the age 0 and the end that reset."""
    if not isinstance(n, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        width = n.literal_value
        reset = builder.load(vector_at(context, builder, resets, args[2], args[3], width), align=8)
        kept = builder.fcmp_ordered("<", reset, reset.type(None))
        pointers = _slots(context, builder, timers, args[0], args[1], width)
        for pointer, new in zip(pointers, (reset.type(None), reset), strict=True):
            old = builder.load(pointer, align=8)
            builder.store(builder.select(kept, old, new), pointer, align=8)

    return types.void(timers, types.intp, resets, types.intp, n), emit


race = intrinsic(prefer_literal=True)(_race)
renew = intrinsic(prefer_literal=True)(_renew)
