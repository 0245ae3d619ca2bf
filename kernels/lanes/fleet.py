"""Tallies and histories from the lanes kernel. Edges are counted, and spelt out only if needed."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.lanes.advance import advance, begin
from fleetmc.kernels.lanes.tables import LANES, Lanes, LaneTables
from fleetmc.kernels.machine import add_and_count
from fleetmc.kernels.streams import STRIDE, uniform, unit_stream
from fleetmc.kernels.tallies import CYCLE_TIME, CYCLE_VISITS, HORIZON_TIME, HORIZON_VISITS

NO_HOME = -1
PHASES = 4
_EARLY, _LATE = 1, 2


class Course(NamedTuple):
    """How far units go. A step belongs to the phase in which it ends."""

    horizon: float
    home: int
    """The node at which they stop after the horizon, if the timers in `home_slots` are new."""
    home_slots: int
    warm_up: float
    """If above 0, clocks count transitions, and the phases are those of `tally_after_warm_up`."""


@kernel
def tally(
    tables: LaneTables,
    lanes: Lanes,
    course: Course,
    sums: Floats,
    key: np.uint64,
    blocks: Ints,
    budget: int,
    out: Floats,
    curve: Ints,
) -> bool:
    """As the step kernel's. `sums` is (phase, edge) × (time in its node, count), and all 0."""
    horizon, _, _, warm_up = course
    early, late, last = (0.0, warm_up, 3 * warm_up) if warm_up else (-np.inf, horizon, np.inf)
    stop, edges = last if warm_up else horizon, np.uint32(tables.edges.size)
    for block in range(blocks.shape[0]):
        unit, end, left = blocks[block, 0], blocks[block, 1], budget
        active = min(LANES, end - unit)
        for lane in range(active):
            _begin(tables, lanes, lane, unit_stream(key, unit + lane), warm_up)
        unit += active
        while active:
            left -= active
            if left < 0:
                return False
            advance(tables, lanes, active, 0.0 if warm_up else 1.0)
            if curve.shape[0]:
                _count_points(tables, lanes, active, horizon / curve.shape[0], curve)
            for lane in range(active):
                now = lanes.now[lane]
                phase = np.uint32(now >= early) + np.uint32(now >= late) + np.uint32(now >= last)
                lanes.tallied[lane] = phase * edges + lanes.edge[lane]
                homing = (lanes.began[lane] >= stop) & (lanes.node[lane] != course.home)
                lanes.flags[lane] = (now >= stop) & ~homing
            for lane in range(active):
                add_and_count(sums, 2 * np.int64(lanes.tallied[lane]), lanes.stay[lane])
            for place in range(_list_flagged(lanes, active) - 1, -1, -1):
                lane = int(np.int64(lanes.listed[place]))
                if not warm_up and lanes.began[lane] < horizon:
                    _cross(tables, lanes, lane, horizon, out[block])
                if not _is_done(tables, lanes, lane, course):
                    continue
                if unit < end:
                    _begin(tables, lanes, lane, unit_stream(key, unit), warm_up)
                    unit += 1
                else:
                    active -= 1
                    _move(tables, lanes, active, lane)
        _collect(tables, sums, not warm_up, out[block])
    return True


@inlined
def _list_flagged(lanes: Lanes, active: int) -> int:
    """Few lanes are flagged, so eight are passed over at a time."""
    listed = 0
    for word in range((active + 7) >> 3):
        if lanes.flag_words[word]:
            for lane in range(8 * word, min(8 * word + 8, active)):
                lanes.listed[np.uint64(listed)] = lane
                listed += lanes.flags[np.uint64(lane)]
    return listed


@inlined
def _begin(tables: LaneTables, lanes: Lanes, lane: int, stream: np.uint64, warm_up: float) -> None:
    unobserved = 1.0
    for _ in range(6 if warm_up else 0):
        unobserved, stream = unobserved + uniform(stream), stream + STRIDE
    begin(tables, lanes, lane, stream, 0.0 - np.floor(unobserved * warm_up / 4))


@inlined
def _is_done(tables: LaneTables, lanes: Lanes, lane: int, course: Course) -> bool:
    age = 0.0
    for slot in range(len(tables.slots)):
        age += lanes.timers[2 * len(tables.slots) * lane + slot] * ((course.home_slots >> slot) & 1)
    return bool(course.home == NO_HOME or (lanes.node[lane] == course.home and age == 0))


@inlined
def _move(tables: LaneTables, lanes: Lanes, source: int, lane: int) -> None:
    lanes.stream[lane], lanes.node[lane] = lanes.stream[source], lanes.node[source]
    lanes.now[lane], lanes.point[lane] = lanes.now[source], lanes.point[source]
    size = 2 * len(tables.slots)
    for place in range(size):
        lanes.timers[size * lane + place] = lanes.timers[size * source + place]
        lanes.changed[size * lane + place] = lanes.changed[size * source + place]


@inlined
def _cross(tables: LaneTables, lanes: Lanes, lane: int, horizon: float, out: Floats) -> None:
    """Tally the part of a lane's step that lies before the horizon."""
    path, began, stay = tables.paths[lanes.edge[lane]], lanes.began[lane], lanes.stay[lane]
    if path.state >= 0:
        out[HORIZON_TIME, path.state] += min(stay, horizon - began)
        out[HORIZON_VISITS, path.state] += 1
    for place in range(path.steps, path.steps_end):
        step = tables.steps[place]
        entered = (began + stay) + step.offset
        if entered < horizon:
            out[HORIZON_TIME, step.state] += min(step.stay, horizon - entered)
            out[HORIZON_VISITS, step.state] += 1


@inlined
def _count_points(
    tables: LaneTables, lanes: Lanes, active: int, spacing: float, curve: Ints
) -> None:
    """Count each lane's state at the points that its step covers, one point of each in a turn."""
    listed, points = lanes.listed, curve.shape[0]
    waiting = np.uint64(0)
    for lane in range(active):
        listed[waiting] = lane
        point = lanes.point[lane]
        waiting += np.uint64((point * spacing < lanes.now[lane]) & (point < points))
    while waiting:
        turn, waiting = np.int64(waiting), np.uint64(0)
        for place in range(turn):
            own = listed[place]
            path, point = tables.paths[lanes.edge[own]], lanes.point[own]
            state, left = np.uint32(path.state), lanes.began[own] + lanes.stay[own]
            if point * spacing >= left:
                for step in range(path.steps, path.steps_end):
                    if left + tables.steps[step].offset <= point * spacing:
                        state = np.uint32(tables.steps[step].state)
            curve[np.uint64(point), state] += 1
            point += 1
            listed[waiting], lanes.point[own] = own, point
            waiting += np.uint64((point * spacing < lanes.now[own]) & (point < points))


@inlined
def _collect(tables: LaneTables, sums: Floats, whole: bool, out: Floats) -> None:
    """Turn the edges' sums into time and visits, and clear them. `whole` cycles begin at 0."""
    edges = tables.edges.size
    for edge in range(edges):
        path, first, second = tables.paths[edge], _EARLY * edges + edge, _LATE * edges + edge
        time, count = sums[2 * first], sums[2 * first + 1]
        cycle_time, cycles = sums[2 * second] + whole * time, sums[2 * second + 1] + whole * count
        if path.state >= 0:
            _add(out, path.state, time, count, cycle_time, cycles)
        for place in range(path.steps, path.steps_end):
            step = tables.steps[place]
            _add(out, step.state, count * step.stay, count, cycles * step.stay, cycles)
    for place in range(sums.size):
        sums[place] = 0.0


@inlined
def _add(out: Floats, state: int, time: float, count: float, more: float, cycles: float) -> None:
    out[HORIZON_TIME, state] += time
    out[HORIZON_VISITS, state] += count
    out[CYCLE_TIME, state] += more
    out[CYCLE_VISITS, state] += cycles


@kernel
def trace(
    tables: LaneTables,
    lanes: Lanes,
    key: np.uint64,
    first: int,
    horizon: float,
    time: Floats,
    entered: Ints,
    ends: Ints,
) -> tuple[int, int]:
    """As the step kernel's. Histories are wanted unit by unit, so one lane serves."""
    events = 0
    for done in range(ends.size):
        begin(tables, lanes, 0, unit_stream(key, first + done), 0.0)
        while lanes.now[0] < horizon:
            advance(tables, lanes, 1, 1.0)
            path, began = tables.paths[lanes.edge[0]], lanes.began[0]
            if events + 1 + np.int64(path.steps_end - path.steps) > time.size:
                return done, events
            if path.state >= 0:
                time[events], entered[events] = began, path.state
                events += 1
            for place in range(path.steps, path.steps_end):
                time[events] = (began + lanes.stay[0]) + tables.steps[place].offset
                entered[events] = tables.steps[place].state
                events += time[events] < horizon
        ends[done] = events
    return ends.size, events
