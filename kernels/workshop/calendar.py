"""A calendar queue: a ring of buckets, and a heap for the present one.

Events come out by time, and ties by unit number, whatever the buckets' width. The ring shows
which units are next, so their records are fetched while earlier events are handled; that keeps
the time per event flat when the fleet outgrows the cache.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fleetmc.kernels.arrays import Records
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.workshop.layout import LEAVING, NONE, UNLINKED, Calendar

_STAGES, _AHEAD = 4, 3
_ONE = np.uint64(1)


def _prefetch(typing: Any, array: Any, row: Any) -> Any:
    """Start loading the two ends of `array[row]`. A row that does not exist is harmless."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        stride = builder.extract_value(view.strides, 0)
        first = builder.mul(args[1], stride)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        last = builder.add(first, builder.sub(stride, stride.type(1)))
        for offset in (first, last)[: array.ndim]:
            address = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
            builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return types.void(array, types.intp), emit


prefetch = intrinsic(_prefetch)


@inlined
def _earlier(time: float, unit: int, other: Any) -> bool:
    return bool((time < other.time) | ((time == other.time) & (unit < other.unit)))


@inlined
def sift_up(heap: Records, size: int, time: float, unit: int) -> None:
    """Add an entry to a heap of this size."""
    place = np.uint64(size)
    while place and _earlier(time, unit, heap[(place - _ONE) >> _ONE]):
        heap[place] = heap[(place - _ONE) >> _ONE]
        place = (place - _ONE) >> _ONE
    heap[place].time, heap[place].unit = time, unit


@inlined
def sift_down(heap: Records, size: int, time: float, unit: int) -> None:
    """Put an entry in place of the first of a heap of this size."""
    place, child, end = np.uint64(0), _ONE, np.uint64(size)
    while child < end:
        other = heap[child + _ONE]
        child += np.uint64((child + _ONE < end) & _earlier(other.time, other.unit, heap[child]))
        if _earlier(time, unit, heap[child]):
            break
        heap[place] = heap[child]
        place, child = child, child + child + _ONE
    heap[place].time, heap[place].unit = time, unit


@inlined
def _push(calendar: Calendar, time: float, unit: int) -> None:
    sift_up(calendar.heap, calendar.status[0].due, time, np.int64(unit))
    calendar.status[0].due += 1


@inlined
def pop(calendar: Calendar) -> int:
    """Take the first unit off the heap."""
    heap, size = calendar.heap, calendar.status[0].due - 1
    calendar.status[0].due = size
    first, last = heap[0].unit, heap[np.uint64(size)]
    sift_down(heap, size, last.time, last.unit)
    return int(first)


@inlined
def bucket_of(calendar: Calendar, time: float) -> int:
    return int(time * calendar.status[0].density)


@inlined
def schedule(calendar: Calendar, unit: int, time: float) -> None:
    record = calendar.units[unit]
    record.time = time
    if time >= calendar.status[0].horizon:
        return
    bucket = bucket_of(calendar, time)
    if bucket <= calendar.status[0].bucket:
        _push(calendar, time, unit)
    else:
        # The bucket is seldom in the cache, so it is fetched now and joined after the next event.
        prefetch(calendar.buckets, bucket & (calendar.buckets.size - 1))
        link_latest(calendar)
        calendar.status[0].latest, calendar.status[0].latest_bucket = unit, bucket


@inlined
def link_latest(calendar: Calendar) -> None:
    status, buckets = calendar.status[0], calendar.buckets
    if status.latest != NONE:
        slot = np.uint64(status.latest_bucket & (buckets.size - 1))
        calendar.units[np.uint64(status.latest)].link, buckets[slot] = buckets[slot], status.latest
        status.latest = NONE


@inlined
def open_next_bucket(calendar: Calendar) -> None:
    """Move the next bucket to the heap, all but the events of later turns of the ring."""
    units, buckets, mask = calendar.units, calendar.buckets, calendar.buckets.size - 1
    bucket = calendar.status[0].bucket + 1
    calendar.status[0].bucket = bucket
    if bucket == calendar.status[0].latest_bucket:
        link_latest(calendar)
    # Each step along a list waits for the one before, so each stage looks less far ahead.
    for depth in range(_STAGES):
        coming = buckets[(bucket + _AHEAD * (_STAGES - depth)) & mask]
        for _ in range(depth):
            coming = units[np.uint64(max(coming, 0))].link
        prefetch(units, coming)
        prefetch(calendar.clocks, coming)
    unit, kept = buckets[bucket & mask], NONE
    while unit != NONE:
        record = units[unit]
        following = record.link
        if bucket_of(calendar, record.time) <= bucket:
            _push(calendar, record.time, unit)
        else:
            record.link, kept = kept, unit
        unit = following
    buckets[bucket & mask] = kept


@inlined
def unlink_from_heap(calendar: Calendar) -> None:
    """Drop the events of units that are LEAVING."""
    size, calendar.status[0].due = calendar.status[0].due, 0
    for place in range(size):
        time, unit = calendar.heap[place].time, calendar.heap[place].unit
        if calendar.units[unit].following == LEAVING:
            calendar.units[unit].following = UNLINKED
        else:
            _push(calendar, time, unit)


@inlined
def unlink_from_bucket(calendar: Calendar, time: float) -> None:
    """Likewise, for the whole bucket of this time, so that no list is walked twice."""
    slot = bucket_of(calendar, time) & (calendar.buckets.size - 1)
    unit, kept = calendar.buckets[slot], NONE
    while unit != NONE:
        record = calendar.units[unit]
        following = record.link
        if record.following == LEAVING:
            record.following = UNLINKED
        else:
            record.link, kept = kept, unit
        unit = following
    calendar.buckets[slot] = kept
