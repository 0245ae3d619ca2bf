"""The same leaps as the tally takes, spelt out as events."""

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.curve import Curve, count_unit, mark_events
from fleetmc.kernels.jit import kernel
from fleetmc.kernels.leap.forest import (
    EVENT_ROOM,
    LEAP_STRIDE,
    WAY_SHIFT,
    Forest,
    apply_draw,
    draw,
    expand,
    pick,
)
from fleetmc.kernels.streams import mix, unit_stream


@kernel
def trace(
    forest: Forest,
    key: np.uint64,
    first: int,
    horizon: float,
    time: Floats,
    entered: Ints,
    ends: Ints,
    curve: Curve,
) -> tuple[int, int]:
    """Write the events of units from `first` on; return how many units and events were written.

    It stops when `ends` or the event buffers are full. If the curve has points, events go into
    the curve and are not kept.
    """
    counting, events = curve.counts.shape[0] > 0, 0
    for done in range(ends.size):
        stream, root, now = unit_stream(key, first + done), np.uint64(forest.start), 0.0
        while now < horizon:
            if events + EVENT_ROOM > time.size:
                if not counting:
                    return done, events
                mark_events(curve, time, entered, events)
                events = 0
            stream += LEAP_STRIDE
            chosen = pick(forest.alias, root, mix(stream))
            leaf = forest.leaves[chosen]
            end = events + expand(forest, chosen, now, time, entered, events)
            now += leaf.duration
            for place in range(leaf.draws):
                way = forest.ways[np.uint64(leaf.jobs[place] >> WAY_SHIFT)]
                stay = draw(way, forest.rows, stream, np.uint64(place))
                apply_draw(way, stay, time, events + forest.paths[chosen].drawn_at[place], end)
                if way.free:
                    now += stay
            root, events = np.uint64(leaf.root), end
        while time[events - 1] >= horizon:
            events -= 1
        ends[done] = events
        if counting:
            mark_events(curve, time, entered, events)
            count_unit(curve)
            events = 0
    return ends.size, events
