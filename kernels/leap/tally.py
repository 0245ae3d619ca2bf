"""Time and visits per state. Paths are counted, and spelt out only where they cross the horizon.

LANES units advance side by side, in short loops without dependences between lanes, so that the
generator vectorises and the table loads overlap.
"""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.leap.forest import (
    EVENT_ROOM,
    JOBS_WORD,
    LANE_SHIFT,
    LEAF_WORDS,
    LEAP_STRIDE,
    MOST_DRAWS,
    NOWHERE,
    WAY_SHIFT,
    Forest,
    apply_draw,
    draw,
    expand,
    pick,
)
from fleetmc.kernels.machine import copy_adding
from fleetmc.kernels.streams import mix, unit_stream
from fleetmc.kernels.tallies import CYCLE_TIME, CYCLE_VISITS, HORIZON_TIME, HORIZON_VISITS

LANES = 128
_HOMING = -1e300
"""The clock of a unit on its way home: only the last path, of infinite duration, moves it."""
_CROSSED = 32
"""A count holds whole paths in its low half, and paths that cross the horizon in its high half."""


class Lanes(NamedTuple):
    stream: Ints
    random: Ints
    root: Ints
    leaf: Ints
    first_job: Ints
    began: Floats
    now: Floats
    jobs: Ints
    stays: Floats
    time: Floats
    state: Ints
    leaf_count: Ints
    twig_count: Ints
    way_count: Ints
    way_time: Floats


def new_lanes(forest: Forest) -> Lanes:
    jobs = (LANES + 1) * MOST_DRAWS
    return Lanes._make(
        [
            *(np.empty(LANES, kind) for kind in ("u8", "u8", "u4", "u4", "u4", "f8", "f8")),
            np.empty(jobs, np.uint32),
            np.empty(jobs),
            np.empty(EVENT_ROOM),
            np.empty(EVENT_ROOM, np.uint32),
            *(
                np.zeros(table.size, np.int64)
                for table in (forest.leaves, forest.twigs, forest.ways)
            ),
            np.zeros(forest.ways.size),
        ]
    )


@kernel
def tally(
    forest: Forest,
    lanes: Lanes,
    key: np.uint64,
    blocks: Ints,
    horizon: float,
    budget: int,
    out: Floats,
) -> bool:
    """Run each unit past the horizon and then, if the forest has a home, until it is there.

    Block b holds units blocks[b, 0] up to blocks[b, 1]. False if one needs over `budget` leaps.
    """
    for block in range(blocks.shape[0]):
        unit, last, left = blocks[block, 0], blocks[block, 1], budget
        active = min(LANES, last - unit)
        for lane in range(active):
            _begin(forest, lanes, lane, unit_stream(key, unit + lane))
        unit += active
        while active:
            left -= active
            if left < 0:
                return False
            jobs = _leap(forest, lanes, active)
            _draw(forest, lanes, jobs)
            for lane in range(active - 1, -1, -1):
                at = np.uint64(lane)
                if lanes.now[at] < horizon:
                    continue
                if lanes.leaf[at] < forest.homing_from:
                    _cross(forest, lanes, at, horizon, out[block])
                    lanes.root[at] = forest.paths[lanes.leaf[at]].homing_root
                    if lanes.root[at]:
                        lanes.now[at] = _HOMING
                        continue
                if unit < last:
                    _begin(forest, lanes, at, unit_stream(key, unit))
                    unit += 1
                else:
                    active -= 1
                    lanes.stream[at], lanes.root[at] = lanes.stream[active], lanes.root[active]
                    lanes.now[at] = lanes.now[active]
            for job in range(jobs):
                lanes.way_time[lanes.jobs[job] >> np.uint32(WAY_SHIFT)] += lanes.stays[job]
        _collect(forest, lanes, out[block])
    return True


@inlined
def _begin(forest: Forest, lanes: Lanes, lane: int, stream: np.uint64) -> None:
    lanes.stream[lane], lanes.root[lane], lanes.now[lane] = stream, forest.start, 0.0


@inlined
def _leap(forest: Forest, lanes: Lanes, active: int) -> int:
    """Pick and count a path for each lane, and list the draws that the paths need."""
    stream, random = lanes.stream, lanes.random
    for lane in range(active):
        stream[lane] += LEAP_STRIDE
        random[lane] = mix(stream[lane])
    for lane in range(active):
        lanes.leaf[lane] = pick(forest.alias, np.uint64(lanes.root[lane]), random[lane])
    jobs = 0
    for lane in range(active):
        chosen = lanes.leaf[lane]
        leaf = forest.leaves[chosen]
        lanes.leaf_count[chosen] += 1
        lanes.began[lane] = now = lanes.now[lane]
        lanes.now[lane] = now + leaf.duration
        lanes.root[lane], lanes.first_job[lane] = leaf.root, jobs
        # Copying all four and moving on by the true number avoids a branch.
        words = chosen * LEAF_WORDS + JOBS_WORD
        copy_adding(lanes.jobs, jobs, forest.leaf_words, words, lane << LANE_SHIFT, MOST_DRAWS)
        jobs += leaf.draws
    return jobs


@inlined
def _draw(forest: Forest, lanes: Lanes, jobs: int) -> None:
    for place in range(jobs):
        job = np.uint64(lanes.jobs[place])
        way = forest.ways[job >> np.uint64(WAY_SHIFT)]
        lane = (job >> np.uint64(LANE_SHIFT)) & np.uint64(255)
        stay = draw(way, forest.rows, lanes.stream[lane], job & np.uint64(MOST_DRAWS - 1))
        lanes.stays[place] = stay
        lanes.now[lane] += stay * way.free


@inlined
def _cross(forest: Forest, lanes: Lanes, lane: np.uint64, horizon: float, out: Floats) -> None:
    """Tally the part of a lane's path before the horizon; the cycle gets all of it."""
    leaf, time = np.uint64(lanes.leaf[lane]), lanes.time
    lanes.leaf_count[leaf] += (1 << _CROSSED) - 1
    length = expand(forest, leaf, lanes.began[lane], time, lanes.state, 0)
    for place in range(forest.leaves[leaf].draws):
        job = np.uint64(lanes.first_job[lane] + place)
        way = np.uint64(lanes.jobs[job] >> WAY_SHIFT)
        event = forest.paths[leaf].drawn_at[place]
        apply_draw(forest.ways[way], lanes.stays[job], time, event, length)
        lanes.jobs[job] += (forest.ways.size // 2) << WAY_SHIFT
    for event in range(length):
        if time[event] >= horizon:
            break
        out[HORIZON_TIME, lanes.state[event]] += min(time[event + 1], horizon) - time[event]
        out[HORIZON_VISITS, lanes.state[event]] += 1


@inlined
def _collect(forest: Forest, lanes: Lanes, out: Floats) -> None:
    """Turn the counts of paths into time and visits, and clear them."""
    twig_count, way_count = lanes.twig_count, lanes.way_count
    for leaf in range(forest.tips.size):
        twig_count[forest.tips[leaf]] = lanes.leaf_count[leaf]
        lanes.leaf_count[leaf] = 0
    for place in range(forest.twigs.size - 1, 0, -1):
        at = np.uint64(place)
        twig, count = forest.twigs[at], twig_count[at]
        twig_count[at] = 0
        twig_count[twig.parent] += count
        way_count[twig.way] += count
    ways = forest.ways.size // 2
    for place in range(ways):
        way = forest.ways[place]
        early = way_count[place] & ((1 << _CROSSED) - 1)
        late = (way_count[place] >> _CROSSED) + way_count[ways + place]
        drawn_early = lanes.way_time[place]
        drawn = drawn_early + lanes.way_time[ways + place]
        _add(way, early, drawn_early, out[HORIZON_TIME], out[HORIZON_VISITS])
        _add(way, early + late, drawn, out[CYCLE_TIME], out[CYCLE_VISITS])
    for place in range(forest.ways.size):
        way_count[place], lanes.way_time[place] = 0, 0.0


@inlined
def _add(way: Any, count: int, drawn: float, time: Floats, visits: Floats) -> None:
    if way.state == NOWHERE:
        return
    visits[way.state] += count
    time[way.state] += drawn if way.drawn else count * way.fixed
    if way.rest != NOWHERE:
        visits[way.rest] += count
        time[way.rest] += max(count * way.fixed - drawn, 0.0)
