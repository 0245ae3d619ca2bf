"""Operations on whole rows of lanes, which Numba's loops are too short to vectorise well."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fleetmc.kernels.machine import spread, vector_at

LANES = 32


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    return vector_at(context, builder, kind, array, builder.mul(row, row.type(LANES)), LANES)


def _least_of_rows(typing: Any, out: Any, rows: Any) -> Any:
    """out[:] = rows.min(axis=0)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = builder.extract_value(context.make_array(rows)(context, builder, args[1]).shape, 0)
        first = builder.load(_row(context, builder, rows, args[1], count.type(0)), align=8)
        least = cgutils.alloca_once_value(builder, first)
        with cgutils.for_range(builder, count, start=count.type(1)) as loop:
            row = builder.load(_row(context, builder, rows, args[1], loop.index), align=8)
            best = builder.load(least)
            builder.store(builder.select(builder.fcmp_ordered("<", row, best), row, best), least)
        target = _row(context, builder, out, args[0], count.type(0))
        builder.store(builder.load(least), target, align=8)

    return types.void(out, rows), emit


def _at_least(typing: Any, flags: Any, target: Any, sources: Any, need: Any) -> Any:
    """flags[target] = flags[sources].sum(axis=0) >= need."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        listed = context.make_array(sources)(context, builder, args[2])
        vector = ir.VectorType(context.get_data_type(flags.dtype), LANES)
        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, listed.nitems) as loop:
            source = builder.sext(
                builder.load(builder.gep(listed.data, [loop.index])), loop.index.type
            )
            row = builder.load(_row(context, builder, flags, args[0], source), align=1)
            builder.store(builder.add(builder.load(total), row), total)
        enough = builder.icmp_signed(">=", builder.load(total), spread(builder, args[3], LANES))
        builder.store(
            builder.zext(enough, vector), _row(context, builder, flags, args[0], args[1]), align=1
        )

    return types.void(flags, types.intp, sources, flags.dtype), emit


least_of_rows = intrinsic(_least_of_rows)
at_least = intrinsic(_at_least)
