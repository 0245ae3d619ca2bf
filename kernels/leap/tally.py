"""Time and visits per state. Paths are counted, and spelt out only where that is needed."""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.leap.curve import Probes, count_points
from fleetmc.kernels.leap.forest import MOST_STEPS, NOWHERE, WAY_SHIFT, Forest
from fleetmc.kernels.leap.lanes import LANES, Lanes, draw, leap, put_draw, spell_out
from fleetmc.kernels.streams import unit_stream
from fleetmc.kernels.tallies import (
    CYCLE_TIME,
    CYCLE_VISITS,
    HORIZON_TIME,
    HORIZON_VISITS,
)

_HOMING = -1e300
"""The clock of a unit on its way home: only the last path, of infinite duration, moves it."""
_CROSSED = 32
"""A count holds whole paths in its low half, and paths that cross the horizon in its high half."""


class Counts(NamedTuple):
    leaves: Ints
    twigs: Ints
    ways: Ints
    way_time: Floats


def new_counts(forest: Forest) -> Counts:
    sizes = (forest.leaves.size, forest.twigs.size, forest.ways.size)
    return Counts._make([*(np.zeros(size, np.int64) for size in sizes), np.zeros(sizes[-1])])


@kernel
def tally(
    forest: Forest,
    lanes: Lanes,
    counts: Counts,
    probes: Probes,
    key: np.uint64,
    blocks: Ints,
    horizon: float,
    budget: int,
    out: Floats,
    curve: Ints,
) -> bool:
    """Run each unit past the horizon and then, if the forest has a home, until it is there.

    Block b holds units blocks[b, 0] up to blocks[b, 1]. False if one needs over `budget` leaps.
    """
    for block in range(blocks.shape[0]):
        unit, last, left = blocks[block, 0], blocks[block, 1], budget
        active = min(LANES, last - unit)
        for lane in range(active):
            _begin(forest, lanes, np.uint64(lane), unit_stream(key, unit + lane))
        unit += active
        while active:
            left -= active
            if left < 0:
                return False
            jobs = leap(forest, lanes, active, counts.leaves)
            draw(forest, lanes, jobs)
            if curve.shape[0]:
                count_points(forest, lanes, probes, active, jobs, horizon / curve.shape[0], curve)
            # The lanes that are done, listed without a branch; `random` is free by now.
            done = 0
            for lane in range(active):
                lanes.random[np.uint64(done)] = lane
                done += lanes.now[lane] >= horizon
            for place in range(done - 1, -1, -1):
                at = lanes.random[place]
                if lanes.leaf[at] < forest.homing_from:
                    _cross(forest, lanes, counts, at, horizon, out[block])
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
                    lanes.now[at], lanes.point[at] = lanes.now[active], lanes.point[active]
            for job in range(jobs):
                counts.way_time[lanes.jobs[job] >> np.uint32(WAY_SHIFT)] += lanes.stays[job]
        _collect(forest, counts, out[block])
    return True


@inlined
def _begin(forest: Forest, lanes: Lanes, lane: np.uint64, stream: np.uint64) -> None:
    lanes.stream[lane], lanes.root[lane] = stream, forest.start
    lanes.now[lane], lanes.point[lane] = 0.0, 0


@inlined
def _cross(
    forest: Forest, lanes: Lanes, counts: Counts, lane: np.uint64, horizon: float, out: Floats
) -> None:
    """Tally the part of a lane's path before the horizon; the cycle gets all of it."""
    leaf, first_job = lanes.leaf[lane], lanes.first_job[lane]
    counts.leaves[leaf] += (1 << _CROSSED) - 1
    spell_out(forest, lanes, np.int64(lane))
    for job in range(first_job, first_job + forest.leaves[leaf].draws):
        put_draw(forest, lanes, job)
        lanes.jobs[job] += (forest.ways.size // 2) << WAY_SHIFT
    event, step = lane * np.uint64(MOST_STEPS), np.uint64(forest.paths[leaf].steps)
    while lanes.time[event] < horizon:
        state, following = forest.step_state[step], event + np.uint64(1)
        out[HORIZON_TIME, state] += min(lanes.time[following], horizon) - lanes.time[event]
        out[HORIZON_VISITS, state] += 1
        event, step = following, step + np.uint64(1)


@inlined
def _collect(forest: Forest, counts: Counts, out: Floats) -> None:
    """Turn the counts of paths into time and visits, and clear them."""
    twig_count, way_count = counts.twigs, counts.ways
    for leaf in range(forest.tips.size):
        twig_count[forest.tips[leaf]] = counts.leaves[leaf]
        counts.leaves[leaf] = 0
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
        drawn_early = counts.way_time[place]
        drawn = drawn_early + counts.way_time[ways + place]
        _add(way, early, drawn_early, out[HORIZON_TIME], out[HORIZON_VISITS])
        _add(way, early + late, drawn, out[CYCLE_TIME], out[CYCLE_VISITS])
    for place in range(forest.ways.size):
        way_count[place], counts.way_time[place] = 0, 0.0


@inlined
def _add(way: Any, count: int, drawn: float, time: Floats, visits: Floats) -> None:
    if way.state == NOWHERE:
        return
    visits[way.state] += count
    time[way.state] += drawn if way.drawn else count * way.fixed
    if way.rest != NOWHERE:
        visits[way.rest] += count
        time[way.rest] += max(count * way.fixed - drawn, 0.0)
