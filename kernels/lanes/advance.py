"""One step of each lane: its stay in a node, and the edge to the next.

The work is cut into short loops without dependences between lanes, so that their loads overlap.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Ints
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.lanes.tables import (
    JOB_SHIFT,
    STEP_STRIDE,
    WIDE,
    Lanes,
    LaneTables,
)
from fleetmc.kernels.lanes.vectors import race, renew
from fleetmc.kernels.machine import bits_float, copy_adding
from fleetmc.kernels.quantiles import (
    UPPER_TABLE,
    cell_of,
    evaluate,
    quick_hazard_at,
    time_at_hazard,
)
from fleetmc.kernels.step import branch_at, twin_for
from fleetmc.kernels.streams import STRIDE, mix, uniform

_PLACE = np.uint64((1 << JOB_SHIFT) - 1)


@inlined
def begin(tables: LaneTables, lanes: Lanes, lane: int, stream: np.uint64, now: float) -> None:
    """Put a new unit in node 0, which it leaves at once for a starting state."""
    lanes.stream[lane], lanes.node[lane], lanes.now[lane], lanes.point[lane] = stream, 0, now, 0
    first = np.int64(lane) * 2 * len(tables.slots)
    lanes.timers[first] = lanes.timers[first + len(tables.slots)] = 0.0


@inlined
def advance(tables: LaneTables, lanes: Lanes, active: int, pace: float) -> None:
    """A lane's clock moves by `pace` times its stay, and by the duration of its edge."""
    stream, random, edge, width = lanes.stream, lanes.random, lanes.edge, len(tables.slots)
    for lane in range(active):
        stream[lane] += STEP_STRIDE
        random[lane] = mix(stream[lane])
    for lane in range(active):
        node = np.int64(lanes.node[lane])
        stay, fired = race(
            lanes.timers, 2 * width * lane, tables.paused, width * node, tables.slots
        )
        root = tables.roots[np.uint64(node << width) + fired]
        edge[lane], lanes.fork[lane] = _pick(tables, root, random[lane]), root.fork
        lanes.stay[lane] = stay
    for lane in range(active if tables.forks.size else 0):
        if lanes.fork[lane]:
            branch = _branch(tables, lanes, lane, tables.forks[lanes.fork[lane] - np.uint64(1)])
            edge[lane] = _pick(tables, tables.branch_root[branch], random[lane])
    draws = changes = 0
    for lane in range(active):
        row, first = 2 * width * np.int64(edge[lane]), 2 * width * lane
        taken = tables.edges[edge[lane]]
        duration, target, drawn = taken.duration, taken.target, taken.draws
        renew(lanes.timers, first, tables.resets, row, tables.slots)
        # Copying all the jobs and moving on by their true number avoids a branch.
        copy_adding(lanes.draws, draws, tables.jobs, row, first, tables.slots)
        lanes.began[lane], lanes.node[lane], draws = duration, target, draws + drawn
    for lane in range(active if tables.changes.size else 0):
        row, first = 2 * width * np.int64(edge[lane]) + width, 2 * width * lane
        copy_adding(lanes.changes, changes, tables.jobs, row, first, tables.slots)
        changes += tables.edges[edge[lane]].changes
    for lane in range(active):
        began, duration = lanes.now[lane], lanes.began[lane]
        lanes.began[lane], lanes.now[lane] = began, (began + pace * lanes.stay[lane]) + duration
    _draw(tables, lanes, draws)
    _change(tables, lanes, changes)


@inlined
def _pick(tables: LaneTables, root: Any, random: np.uint64) -> np.uint64:
    choice = tables.choices[np.uint64(root.first) + (random & np.uint64(root.mask))]
    # An index, since the compiler would turn a condition into a jump that it cannot predict.
    return np.uint64(choice.edges[np.uint64(random >= choice.threshold)])


@inlined
def _branch(tables: LaneTables, lanes: Lanes, lane: int, fork: Any) -> np.uint64:
    place = np.uint64(2 * len(tables.slots) * lane + fork.slot)
    age, first = lanes.timers[place], np.int64(fork.branches)
    branch = branch_at(tables.branch_limit, first, np.int64(fork.branches_end), age)
    if fork.priced:
        change = tables.changes[tables.branch_change[np.uint64(branch)]]
        removed, chance = (
            age - _changed(change, age, lanes.changed[place]),
            lanes.stream[lane] + STRIDE,
        )
        branch = twin_for(tables.branch_price, branch, age, removed, uniform(chance))
    return np.uint64(branch)


@inlined
def _changed(change: Any, age: float, changed: float) -> float:
    return float(
        max(change.floor, change.of_age * age + change.of_changed * changed + change.shift)
    )


@inlined
def _chances(tables: LaneTables, lanes: Lanes, listed: Ints, jobs: int) -> None:
    """For each job, a tail probability below 1/2 and its cell in a law's two tables."""
    cells, shift = lanes.cells, np.uint64(3 + (len(tables.slots) == WIDE))
    for job in range(jobs):
        cells[job] = lanes.stream[(listed[job] & _PLACE) >> shift]
    for job in range(jobs):
        number = np.uint64(listed[job] & np.uint32(WIDE - 1)) + np.uint64(2)
        random = mix(cells[job] + number * STRIDE)
        # The top bits make the probability, and the last bit says which tail.
        tail = bits_float((random >> np.uint64(13)) | np.uint64(0x3FF << 52)) - (1 - 2.0**-53)
        upper = (random & np.uint64(1)) * np.uint64(UPPER_TABLE)
        lanes.tails[job], cells[job] = tail, cell_of(upper, tail)


@inlined
def _draw(tables: LaneTables, lanes: Lanes, jobs: int) -> None:
    _chances(tables, lanes, lanes.draws, jobs)
    for job in range(jobs):
        row, place = _unpacked(lanes.draws[job])
        draw = tables.draws[row]
        life = evaluate(tables.rows, draw.table + lanes.cells[job], lanes.tails[job]) * draw.scale
        lanes.timers[place + np.uint64(len(tables.slots))] = life


@inlined
def _unpacked(job: np.uint32) -> tuple[np.uint64, np.uint64]:
    """A job's row, and its place."""
    return np.uint64(job) >> np.uint64(JOB_SHIFT), np.uint64(job) & _PLACE


@inlined
def _change(tables: LaneTables, lanes: Lanes, jobs: int) -> None:
    timers, hazards, rows = lanes.timers, lanes.tails, tables.rows
    _chances(tables, lanes, lanes.changes, jobs)
    for job in range(jobs):
        cell = np.uint64(tables.exponential) + lanes.cells[job]
        hazards[job] = evaluate(rows, cell, hazards[job])
    for job in range(jobs):
        row, place = _unpacked(lanes.changes[job])
        change = tables.changes[row]
        timers[place] = age = _changed(change, timers[place], lanes.changed[place])
        lanes.changed[place] = age if change.marks else lanes.changed[place]
        spent = quick_hazard_at(rows, change.ages, change.table, age * change.per_scale)
        hazards[job] = spent + hazards[job] * change.per_hazard
    for job in range(jobs):
        row, place = _unpacked(lanes.changes[job])
        change = tables.changes[row]
        if change.drawn:
            end = time_at_hazard(rows, change.table, hazards[job]) * change.scale
            timers[place + np.uint64(len(tables.slots))] = end
