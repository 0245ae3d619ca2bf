"""A unit's slots as one vector. The length of the tuple `slots` fixes its width at compile time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fleetmc.kernels.machine import vector_at


def _pair(context: Any, builder: Any, kind: Any, array: Any, at: Any, n: int) -> list[Any]:
    """Pointers to the `n` values that start at `at`, and to as many after them."""
    starts = at, builder.add(at, at.type(n))
    return [vector_at(context, builder, kind, array, start, n) for start in starts]


def _race(typing: Any, timers: Any, at: Any, paused: Any, row: Any, slots: Any) -> Any:
    """Age the running timers until one fires. Gives that stay, and those that fire as bits."""
    result, width = types.Tuple([types.float64, types.uint64]), slots.count

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def either(comparison: str, first: Any, second: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, first, second), first, second)

        ages, ends = _pair(context, builder, timers, args[0], args[1], width)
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

    return result(timers, types.intp, paused, types.intp, slots), emit


def _renew(typing: Any, timers: Any, at: Any, resets: Any, row: Any, slots: Any) -> Any:
    """Mask the ages and the ends with the first half of a row, and add its second to the ends."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # A select here would become a masked store, which is slow on some CPUs.
        bits = ir.VectorType(ir.IntType(64), slots.count).as_pointer()
        pointers = [
            *_pair(context, builder, timers, args[0], args[1], slots.count),
            *_pair(context, builder, resets, args[2], args[3], slots.count),
        ]
        pointers = [builder.bitcast(pointer, bits) for pointer in pointers]
        age, end, mask, new = (builder.load(pointer, align=8) for pointer in pointers)
        builder.store(builder.and_(age, mask), pointers[0], align=8)
        builder.store(builder.or_(builder.and_(end, mask), new), pointers[1], align=8)

    return types.void(timers, types.intp, resets, types.intp, slots), emit


race = intrinsic(_race)
renew = intrinsic(_renew)
