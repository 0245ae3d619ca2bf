"""One leap for each of LANES units that advance side by side.

The work is cut into short loops without dependences between lanes, so that the generator
vectorises and the table loads overlap. One long loop would wait on its own latencies.
"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.alias import leaf_of, slot_of
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.leap.forest import (
    JOBS_WORD,
    LANE_SHIFT,
    LEAF_WORDS,
    LEAP_STRIDE,
    MOST_DRAWS,
    MOST_STEPS,
    WAY_SHIFT,
    Forest,
    apply_draw,
    chance_of,
    locate,
    stay_from,
)
from fleetmc.kernels.machine import aligned_zeros, copy_adding
from fleetmc.kernels.quantiles import evaluate
from fleetmc.kernels.streams import mix

LANES = 128


class Lanes(NamedTuple):
    stream: Ints
    random: Ints
    entry: Ints
    root: Ints
    leaf: Ints
    first_job: Ints
    point: Ints
    """The next point of the curve."""
    began: Floats
    now: Floats
    time: Floats
    """MOST_STEPS entry times for each lane, where its path has to be spelt out."""
    jobs: Ints
    counters: Ints
    cells: Ints
    stays: Floats


def new_lanes() -> Lanes:
    jobs = (LANES + 1) * MOST_DRAWS
    return Lanes._make(
        [
            *(
                aligned_zeros((LANES,), kind)
                for kind in ("u8", "u8", "u8", "u4", "u4", "u4", "i8", "f8", "f8")
            ),
            aligned_zeros((LANES * MOST_STEPS,), "f8"),
            *(np.empty(jobs, kind) for kind in ("u4", "u8", "u8", "f8")),
        ]
    )


@inlined
def leap(forest: Forest, lanes: Lanes, active: int, leaf_count: Ints) -> int:
    """Pick and count a path for each lane; return the number of draws that the paths need."""
    stream, random, entry, root = lanes.stream, lanes.random, lanes.entry, lanes.root
    for lane in range(active):
        stream[lane] += LEAP_STRIDE
        random[lane] = mix(stream[lane])
    for lane in range(active):
        entry[lane] = slot_of(np.uint64(root[lane]), random[lane])
    for lane in range(active):
        entry[lane] = forest.alias[entry[lane]]
    for lane in range(active):
        lanes.leaf[lane] = leaf_of(np.uint64(root[lane]), random[lane], entry[lane])
    for lane in range(active):
        lanes.began[lane] = lanes.now[lane]
    jobs = 0
    for lane in range(active):
        chosen = lanes.leaf[lane]
        leaf = forest.leaves[chosen]
        duration, following, draws = leaf.duration, leaf.root, leaf.draws
        # Copying all four and moving on by the true number avoids a branch.
        words = chosen * LEAF_WORDS + JOBS_WORD
        copy_adding(lanes.jobs, jobs, forest.leaf_words, words, lane << LANE_SHIFT, MOST_DRAWS)
        lanes.now[lane], root[lane], lanes.first_job[lane] = duration, following, jobs
        leaf_count[chosen] += 1
        jobs += draws
    for lane in range(active):
        lanes.now[lane] += lanes.began[lane]
    return jobs


@inlined
def draw(forest: Forest, lanes: Lanes, jobs: int) -> None:
    """Draw the stays of the listed jobs, and add the free ones to their lanes' clocks."""
    stays, cells = lanes.stays, lanes.cells
    for job in range(jobs):
        lanes.counters[job] = lanes.stream[_lane_of(lanes.jobs[job])]
    for job in range(jobs):
        stays[job] = chance_of(lanes.counters[job], lanes.jobs[job])
    for job in range(jobs):
        way = forest.ways[lanes.jobs[job] >> np.uint32(WAY_SHIFT)]
        cells[job], stays[job] = locate(way, stays[job])
    for job in range(jobs):
        stays[job] = evaluate(forest.rows, cells[job], stays[job])
    for job in range(jobs):
        way = forest.ways[lanes.jobs[job] >> np.uint32(WAY_SHIFT)]
        stays[job] = stay_from(way, stays[job])
        if forest.has_free_draws:
            lanes.now[_lane_of(lanes.jobs[job])] += stays[job] * way.free


@inlined
def _lane_of(job: np.uint32) -> np.uint64:
    return np.uint64((job >> np.uint32(LANE_SHIFT)) & np.uint32(255))


@inlined
def spell_out(forest: Forest, lanes: Lanes, lane: int) -> None:
    """Write the entry times of a lane's path, as if its draws were 0."""
    steps = forest.paths[lanes.leaf[lane]].steps
    now = lanes.began[lane]
    copy_adding(lanes.time, lane * MOST_STEPS, forest.step_offset, steps, now, MOST_STEPS)


@inlined
def put_draw(forest: Forest, lanes: Lanes, job: int) -> None:
    """Put a drawn stay into the entry times of its lane."""
    code = lanes.jobs[job]
    lane = _lane_of(code)
    event = forest.paths[lanes.leaf[lane]].drawn_at[code & np.uint32(MOST_DRAWS - 1)]
    way = forest.ways[code >> np.uint32(WAY_SHIFT)]
    apply_draw(way, lanes.stays[job], lanes.time, np.int64(lane) * MOST_STEPS, event)
