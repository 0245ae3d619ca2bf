"""Time and visits per state. Paths are counted, and spelt out only where that is needed."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import inlined, kernel, whole
from fleetmc.kernels.leap.curve import Probes, count_points
from fleetmc.kernels.leap.draws import add_up, draw
from fleetmc.kernels.leap.forest import (
    MOST_DRAWS,
    MOST_STEPS,
    NOWHERE,
    WAY_SHIFT,
    Forest,
)
from fleetmc.kernels.leap.lanes import LANES, Lanes, leap, pick_leaves, put_draw, spell_out
from fleetmc.kernels.leap.vectors import at_least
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
    """As `add_up` leaves it."""


def new_counts(forest: Forest) -> Counts:
    sizes = (forest.leaves.size, forest.twigs.size, forest.ways.size)
    way_time = np.zeros((2, forest.ways.size * MOST_DRAWS))
    return Counts._make([*(np.zeros(size, np.int64) for size in sizes), way_time])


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
            _begin(lanes, forest.start, np.uint64(lane), unit_stream(key, unit + lane))
        unit += active
        while active:
            left -= active
            if left < 0:
                return False
            pick_leaves(forest.alias, lanes, active)
            jobs = leap(forest.leaves, forest.leaf_words, lanes, active, counts.leaves)
            draw(forest.shortcuts, forest.rows, forest.ways, forest.has_free_draws, lanes, jobs)
            if curve.shape[0]:
                count_points(forest, lanes, probes, active, jobs, horizon / curve.shape[0], curve)
            # The lanes that are done; `random` is free by now.
            done = 0
            for first in range(0, active, 64):
                bits = at_least(lanes.now, first, horizon)
                while bits:
                    lanes.random[np.uint64(done)] = lane = first + whole(trailing_zeros(bits))
                    done, bits = done + (lane < active), bits & (bits - np.uint64(1))
            # Apart from the branches below, so that the paths are fetched side by side.
            for place in range(done):
                spell_out(forest.paths, forest.step_offset, lanes, np.int64(lanes.random[place]))
            for place in range(done - 1, -1, -1):
                at = lanes.random[place]
                if lanes.leaf[at] < forest.homing_from:
                    _cross(forest, lanes, counts, at, horizon, out[block])
                    lanes.root[at] = forest.paths[lanes.leaf[at]].homing_root
                    if lanes.root[at]:
                        lanes.now[at] = _HOMING
                        continue
                if unit < last:
                    _begin(lanes, forest.start, at, unit_stream(key, unit))
                    unit += 1
                else:
                    active -= 1
                    lanes.stream[at], lanes.root[at] = lanes.stream[active], lanes.root[active]
                    lanes.now[at], lanes.point[at] = lanes.now[active], lanes.point[active]
            add_up(counts.way_time, lanes, jobs)
        _collect(forest.tips, forest.twigs, forest.ways, counts, out[block])
    return True


@inlined
def _begin(lanes: Lanes, root: int, lane: np.uint64, stream: np.uint64) -> None:
    lanes.stream[lane], lanes.root[lane] = stream, root
    lanes.now[lane], lanes.point[lane] = 0.0, 0


@inlined
def _cross(
    forest: Forest, lanes: Lanes, counts: Counts, lane: np.uint64, horizon: float, out: Floats
) -> None:
    """Tally the part of a lane's path before the horizon; the cycle gets all of it."""
    leaf, first_job = lanes.leaf[lane], np.int64(lanes.first_job[lane])
    counts.leaves[leaf] += (1 << _CROSSED) - 1
    for job in range(first_job, first_job + forest.leaves[leaf].draws):
        put_draw(forest.paths, forest.ways, lanes, job)
        lanes.jobs[job] += 1 << WAY_SHIFT
    event, step = lane * np.uint64(MOST_STEPS), np.uint64(forest.paths[leaf].steps)
    while lanes.time[event] < horizon:
        state, following = forest.step_state[step], event + np.uint64(1)
        out[HORIZON_TIME, state] += min(lanes.time[following], horizon) - lanes.time[event]
        out[HORIZON_VISITS, state] += 1
        event, step = following, step + np.uint64(1)


@inlined
def _collect(tips: Ints, twigs: Records, ways: Records, counts: Counts, out: Floats) -> None:
    """Turn the counts of paths into time and visits, and clear them."""
    twig_count, way_count = counts.twigs, counts.ways
    for leaf in range(tips.size):
        twig_count[tips[leaf]] = counts.leaves[leaf]
        counts.leaves[leaf] = 0
    for place in range(twigs.size - 1, 0, -1):
        at = np.uint64(place)
        twig, count = twigs[at], twig_count[at]
        twig_count[at] = 0
        twig_count[twig.parent] += count
        way_count[twig.way] += count
    for place in range(0, ways.size, 2):
        way = ways[place]
        early = way_count[place] & ((1 << _CROSSED) - 1)
        late = (way_count[place] >> _CROSSED) + way_count[place + 1]
        drawn_early = _take(counts.way_time, place)
        drawn = drawn_early + _take(counts.way_time, place + 1)
        _add(way, early, drawn_early, out[HORIZON_TIME], out[HORIZON_VISITS])
        _add(way, early + late, drawn, out[CYCLE_TIME], out[CYCLE_VISITS])
        way_count[place] = way_count[place + 1] = 0


@inlined
def _take(way_time: Floats, way: int) -> float:
    total = 0.0
    for place in range(way * MOST_DRAWS, (way + 1) * MOST_DRAWS):
        total += way_time[0, place] + way_time[1, place]
        way_time[0, place] = way_time[1, place] = 0.0
    return total


@inlined
def _add(way: Any, count: int, drawn: float, time: Floats, visits: Floats) -> None:
    if way.state == NOWHERE:
        return
    visits[way.state] += count
    time[way.state] += drawn if way.drawn else count * way.fixed
    if way.rest != NOWHERE:
        visits[way.rest] += count
        time[way.rest] += max(count * way.fixed - drawn, 0.0)
