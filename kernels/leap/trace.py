"""The same leaps as the tally takes, spelt out as events."""

import numpy as np

from fleetmc.kernels.alias import leaf_of, slot_of
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import kernel, whole
from fleetmc.kernels.leap.forest import (
    LEAP_STRIDE,
    MOST_STEPS,
    WAY_SHIFT,
    Forest,
    apply_draw,
    stay_at,
)
from fleetmc.kernels.machine import copy_adding
from fleetmc.kernels.streams import STRIDE, mix, uniform, unit_stream


@kernel
def trace(
    forest: Forest,
    key: np.uint64,
    first: int,
    horizon: float,
    time: Floats,
    state: Ints,
    ends: Ints,
) -> tuple[int, int]:
    """Write the events of units from `first` on, until `ends` or the event buffers are full.

    Returns how many units are whole, and how many events are written.
    """
    events = whole(0)
    for done in range(ends.size):
        stream, root, now = unit_stream(key, first + done), np.uint64(forest.start), 0.0
        while now < horizon:
            if events + MOST_STEPS > time.size:
                return done, events
            stream += LEAP_STRIDE
            random = mix(stream)
            chosen = leaf_of(root, random, forest.alias[slot_of(root, random)])
            leaf, path = forest.leaves[chosen], forest.paths[chosen]
            copy_adding(time, events, forest.step_offset, path.steps, now, MOST_STEPS)
            copy_adding(state, events, forest.step_state, path.steps, 0, MOST_STEPS)
            now += leaf.duration
            for place in range(leaf.draws):
                way = forest.ways[leaf.jobs[place] >> np.uint32(WAY_SHIFT)]
                stay = stay_at(forest.rows, way, uniform(stream + np.uint64(1 + place) * STRIDE))
                apply_draw(way, stay, time, events, path.drawn_at[place])
                if way.free:
                    now += stay
            root, events = np.uint64(leaf.root), events + path.length
        while time[events - 1] >= horizon:
            events -= 1
        ends[done] = events
    return ends.size, events
