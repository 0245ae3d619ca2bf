"""One leap for each of LANES units that advance side by side.

The work is cut into short loops without dependences between lanes, so that the generator
vectorises and the table loads overlap. One long loop would wait on its own latencies.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.alias import leaf_of, slot_of
from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import apart, inlined
from fleetmc.kernels.leap.forest import (
    JOBS_WORD,
    LEAF_WORDS,
    LEAP_STRIDE,
    MOST_DRAWS,
    MOST_STEPS,
    SPLITS,
    WAY_SHIFT,
    apply_draw,
    place_of,
)
from fleetmc.kernels.machine import copy_adding, keep_apart
from fleetmc.kernels.streams import STRIDE, mix

LANES = SPLITS
_DRAW_STRIDES = np.arange(1, 1 + MOST_DRAWS, dtype=np.uint64) * STRIDE


_JOBS = (LANES + 4) * MOST_DRAWS
LANE_ARRAYS = np.dtype(
    [
        ("stream", "u8", LANES),
        ("random", "u8", LANES),
        ("entry", "u8", LANES),
        ("root", "u4", LANES),
        ("leaf", "u4", LANES),
        ("first_job", "u4", LANES),
        ("point", "i4", LANES),  # the next one of the curve
        ("began", "f8", LANES),
        ("duration", "f8", LANES),
        ("now", "f8", 2 * LANES),  # the second half takes the draws that only split a fixed time
        ("time", "f8", LANES * MOST_STEPS),  # entry times, where a path has to be spelt out
        ("jobs", "u4", _JOBS),
        ("counters", "u8", _JOBS),
        ("cells", "u8", _JOBS),
        ("stays", "f8", _JOBS),
    ]
)
Lanes = Any
"""One record of LANE_ARRAYS. A tuple of arrays would take a register each, and long to compile."""


@apart
def pick_leaves(alias: Ints, lanes: Lanes, active: int) -> None:
    keep_apart()
    stream, random, entry, root = lanes.stream, lanes.random, lanes.entry, lanes.root
    for lane in range(active):
        stream[lane] += LEAP_STRIDE
        random[lane] = number = mix(stream[lane])
        entry[lane] = slot_of(np.uint64(root[lane]), number)
    for lane in range(active):
        entry[lane] = alias[entry[lane]]
    for lane in range(active):
        lanes.leaf[lane] = leaf_of(np.uint64(root[lane]), random[lane], entry[lane])


@apart
def leap(leaves: Records, words: Ints, lanes: Lanes, active: int, leaf_count: Ints) -> int:
    """Take and count each lane's path; return the number of draws that the paths need."""
    keep_apart()
    jobs = 0
    for lane in range(active):
        chosen = lanes.leaf[lane]
        leaf, first = leaves[chosen], np.int64(chosen) * LEAF_WORDS + JOBS_WORD
        duration, following, draws = leaf.duration, leaf.root, leaf.draws
        # Copying all four and moving on by the true number avoids a branch.
        copy_adding(lanes.jobs, jobs, words, first, lane, MOST_DRAWS)
        copy_adding(lanes.counters, jobs, _DRAW_STRIDES, 0, lanes.stream[lane], MOST_DRAWS)
        lanes.duration[lane], lanes.root[lane], lanes.first_job[lane] = duration, following, jobs
        leaf_count[chosen] += 1
        jobs += draws
    for lane in range(active):
        began = lanes.began[lane] = lanes.now[lane]
        lanes.now[lane] = began + lanes.duration[lane]
    return jobs


@inlined
def lane_of(job: np.uint32) -> np.uint64:
    return np.uint64(job & np.uint32(LANES - 1))


@inlined
def spell_out(paths: Records, step_offset: Floats, lanes: Lanes, lane: int) -> None:
    """Write the entry times of a lane's path, as if its draws were 0."""
    steps = paths[lanes.leaf[lane]].steps
    copy_adding(lanes.time, lane * MOST_STEPS, step_offset, steps, lanes.began[lane], MOST_STEPS)


@inlined
def put_draw(paths: Records, ways: Records, lanes: Lanes, job: int) -> None:
    """Put a drawn stay into the entry times of its lane."""
    code = lanes.jobs[job]
    lane = lane_of(code)
    event = paths[lanes.leaf[lane]].drawn_at[place_of(code)]
    way = ways[code >> np.uint32(WAY_SHIFT)]
    apply_draw(way, lanes.stays[job], lanes.time, np.int64(lane) * MOST_STEPS, event)
