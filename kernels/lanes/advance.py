"""One step of each lane: its stay in a node, and the edge to the next.

The work is cut into short loops without dependences between lanes, so that their loads overlap.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.alias import ROOT_BITS, leaf_of, slot_of
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.lanes.tables import (
    BY_AGE,
    JOB_SHIFT,
    NARROW,
    STEP_STRIDE,
    WIDE,
    Lanes,
    LaneTables,
)
from fleetmc.kernels.lanes.vectors import race, renew
from fleetmc.kernels.machine import bits_float, copy_adding
from fleetmc.kernels.quantiles import UPPER_TABLE, look_up, quick_hazard_at, time_at_hazard
from fleetmc.kernels.step import branch_at, twin_for
from fleetmc.kernels.streams import STRIDE, mix, uniform

_PLACE = np.uint64((1 << JOB_SHIFT) - 1)


@inlined
def begin(tables: LaneTables, lanes: Lanes, lane: int, stream: np.uint64, now: float) -> None:
    """Put a new unit in node 0, which it leaves at once for a starting state."""
    lanes.stream[lane], lanes.node[lane], lanes.now[lane], lanes.point[lane] = stream, 0, now, 0
    first = np.int64(lane) * 2 * tables.width
    lanes.timers[first] = lanes.timers[first + tables.width] = 0.0


@inlined
def advance(tables: LaneTables, lanes: Lanes, active: int, pace: float) -> None:
    """A lane's clock moves by `pace` times its stay, and by the duration of its edge."""
    stream, random, root, edge = lanes.stream, lanes.random, lanes.root, lanes.edge
    for lane in range(active):
        stream[lane] += STEP_STRIDE
        random[lane] = mix(stream[lane])
    if tables.width == NARROW:
        for lane in range(active):
            node = np.int64(lanes.node[lane])
            stay, fired = race(
                lanes.timers, 2 * NARROW * lane, tables.paused, NARROW * node, NARROW
            )
            lanes.stay[lane], root[lane] = stay, tables.roots[np.uint64(node << NARROW) + fired]
    else:
        for lane in range(active):
            node = np.int64(lanes.node[lane])
            stay, fired = race(lanes.timers, 2 * WIDE * lane, tables.paused, WIDE * node, WIDE)
            lanes.stay[lane], root[lane] = stay, tables.roots[np.uint64(node << WIDE) + fired]
    for lane in range(active if tables.forks.size else 0):
        if root[lane] & BY_AGE == BY_AGE:
            root[lane] = _fork(tables, lanes, lane, tables.forks[root[lane] >> ROOT_BITS])
    for lane in range(active):
        own = np.uint64(root[lane])
        edge[lane] = leaf_of(own, random[lane], tables.alias[slot_of(own, random[lane])])
    for lane in range(active):
        lanes.began[lane] = lanes.now[lane]
        lanes.now[lane] += pace * lanes.stay[lane]
    draws = changes = 0
    for lane in range(active):
        row, first = np.int64(edge[lane]), 2 * tables.width * lane
        taken = tables.edges[edge[lane]]
        duration, target, drawn, changed = taken.duration, taken.target, taken.draws, taken.changes
        if tables.width == NARROW:
            renew(lanes.timers, first, tables.resets, NARROW * row, NARROW)
        else:
            renew(lanes.timers, first, tables.resets, WIDE * row, WIDE)
        # Copying all the jobs and moving on by their true number avoids a branch.
        copy_adding(lanes.draws, draws, tables.jobs, 2 * WIDE * row, first, WIDE)
        copy_adding(lanes.changes, changes, tables.jobs, 2 * WIDE * row + WIDE, first, WIDE)
        lanes.now[lane] += duration
        lanes.node[lane], draws, changes = target, draws + drawn, changes + changed
    _draw(tables, lanes, draws)
    _change(tables, lanes, changes)


@inlined
def _fork(tables: LaneTables, lanes: Lanes, lane: int, fork: Any) -> int:
    place = np.uint64(2 * tables.width * lane + fork.slot)
    age = lanes.timers[place]
    branch = branch_at(
        tables.branch_limit, np.int64(fork.branches), np.int64(fork.branches_end), age
    )
    if fork.priced:
        left = _changed(tables.changes[tables.branch_change[branch]], age, lanes.changed[place])
        chance = uniform(lanes.stream[lane] + STRIDE)
        branch = twin_for(tables.branch_price, branch, age, age - left, chance)
    return int(tables.branch_root[branch])


@inlined
def _changed(change: Any, age: float, changed: float) -> float:
    return float(
        max(change.floor, change.of_age * age + change.of_changed * changed + change.shift)
    )


@inlined
def _quantile(tables: LaneTables, lanes: Lanes, table: np.uint64, place: np.uint64) -> float:
    """A time from a law's two tables, with the number of the slot at `place`."""
    lane = place >> np.uint64(3 + (tables.width == WIDE))
    random = mix(lanes.stream[lane] + ((place & np.uint64(WIDE - 1)) + np.uint64(2)) * STRIDE)
    # Its top bits make a tail probability below 1/2, and its last bit says which tail.
    tail = bits_float((random >> np.uint64(13)) | np.uint64(0x3FF << 52)) - (1 - 2.0**-53)
    upper = (random & np.uint64(1)) * np.uint64(UPPER_TABLE)
    return float(look_up(tables.rows, np.uint64(table) + upper, tail))


@inlined
def _draw(tables: LaneTables, lanes: Lanes, jobs: int) -> None:
    for job in range(jobs):
        row, place = _unpacked(lanes.draws[job])
        draw = tables.draws[row]
        life = _quantile(tables, lanes, draw.table, place) * draw.scale
        lanes.timers[place + np.uint64(tables.width)] = life


@inlined
def _unpacked(job: np.uint32) -> tuple[np.uint64, np.uint64]:
    """A job's row, and its place."""
    return np.uint64(job) >> np.uint64(JOB_SHIFT), np.uint64(job) & _PLACE


@inlined
def _change(tables: LaneTables, lanes: Lanes, jobs: int) -> None:
    timers, hazards = lanes.timers, lanes.hazards
    for job in range(jobs):
        row, place = _unpacked(lanes.changes[job])
        change = tables.changes[row]
        timers[place] = age = _changed(change, timers[place], lanes.changed[place])
        if change.marks:
            lanes.changed[place] = age
        hazards[job] = quick_hazard_at(tables.rows, change.ages, change.table, age / change.scale)
    for job in range(jobs):
        row, place = _unpacked(lanes.changes[job])
        change = tables.changes[row]
        hazards[job] += _quantile(tables, lanes, tables.exponential, place) / change.hazard
    for job in range(jobs):
        row, place = _unpacked(lanes.changes[job])
        change = tables.changes[row]
        if change.drawn:
            end = time_at_hazard(tables.rows, change.table, hazards[job]) * change.scale
            timers[place + np.uint64(tables.width)] = end
