"""Many independent systems, one event at a time."""

import math
from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.assembly import Layout, System, arrive, condition, first_due, is_up, leave
from fleetmc.kernels.jit import kernel
from fleetmc.kernels.step import StepTables
from fleetmc.kernels.streams import unit_stream
from fleetmc.kernels.systems.common import STRETCHES, has_failed, start, weigh
from fleetmc.kernels.tallies import CYCLE_TIME, HORIZON_TIME

_PLAIN, _WEIGHING, _TO_FAILURE, _RECORDING = np.arange(4)


@kernel
def _live(
    tables: StepTables,
    layout: Layout,
    system: System,
    now: float,
    until: float,
    task: int,
    budget: int,
    sums: Floats,
    changes: Ints,
) -> tuple[Any, ...]:
    """Run on from `now`, and add to the rows of time and visits in `sums`.

    `changes` is point × state: how many more systems are there than at the curve's last point.
    Gives the time reached and the budget left. That is the time of any failure or change of the
    system's state that the task is to stop at.
    """
    design, own = layout.design[0], condition(layout, system)
    density, stops = (changes.shape[0] - 1) / until, False
    # A stay adds its end and takes away its beginning.
    for each in range(design.members):
        sums[0, system.members[each].state] -= now
    while not stops:
        number = np.uint32(first_due(layout, system))
        member = system.members[number]
        due = min(max(member.due, now), until)
        sums[0, own] += due - now
        if task == _WEIGHING:
            weigh(layout, system, sums[0], due - now)
        now, budget = due, budget - 1
        if now == until or budget < 0:
            break
        sums[0, np.uint32(member.state)] += now
        state = leave(tables, layout, system, number)
        arrive(tables, layout, system, number, state, now)
        sums[0, np.uint32(state)] -= now
        sums[1, np.uint32(state)] += 1
        before, own = own, condition(layout, system)
        sums[1, own] += own != before
        point = np.uint32(math.ceil(now * density))
        changes[point, before] -= 1
        changes[point, own] += 1
        if task == _WEIGHING and own != before and own == design.states[2]:
            sums[1, design.blamed + layout.seats[number].part] += 1
        elif task == _RECORDING:
            stops = own != before
        elif task == _TO_FAILURE and not is_up(layout, system):
            stops = has_failed(layout, system)
    for each in range(design.members):
        sums[0, system.members[each].state] += now
    return now, budget


@kernel
def tally(
    tables: StepTables,
    layout: Layout,
    system: System,
    key: np.uint64,
    blocks: Ints,
    horizon: float,
    budget: int,
    out: Floats,
    changes: Ints,
) -> bool:
    """Run each system to the horizon. False if a block needs over `budget` events."""
    for block in range(blocks.shape[0]):
        left, sums = budget, out[block, HORIZON_TIME:]
        for unit in range(blocks[block, 0], blocks[block, 1]):
            start(tables, layout, system, unit_stream(key, unit), 0.0)
            for number in range(layout.design[0].members):
                sums[1, system.members[number].state] += 1
            sums[1, condition(layout, system)] += 1
            changes[0, condition(layout, system)] += 1
            _, left = _live(tables, layout, system, 0.0, horizon, _PLAIN, left, sums, changes)
            if left < 0:
                return False
    return True


@kernel
def tally_after_warm_up(
    tables: StepTables,
    layout: Layout,
    system: System,
    key: np.uint64,
    blocks: Ints,
    warm_up: float,
    weighs: bool,
    budget: int,
    out: Floats,
    scratch: Floats,
    changes: Ints,
) -> bool:
    """Tally an early stretch in the horizon's rows, and a late one in those of the cycles."""
    for block in range(blocks.shape[0]):
        left = budget
        for unit in range(blocks[block, 0], blocks[block, 1]):
            start(tables, layout, system, unit_stream(key, unit), warm_up)
            now = 0.0
            for length, task, sums in (
                (STRETCHES[0], _PLAIN, scratch),
                (STRETCHES[1], _PLAIN, out[block, HORIZON_TIME:]),
                (STRETCHES[2], _WEIGHING if weighs else _PLAIN, out[block, CYCLE_TIME:]),
            ):
                until = now + length * warm_up
                now, left = _live(tables, layout, system, now, until, task, left, sums, changes)
            if left < 0:
                return False
    return True


@kernel
def first_failures(
    tables: StepTables,
    layout: Layout,
    system: System,
    key: np.uint64,
    first: int,
    end: int,
    budget: int,
    scratch: Floats,
    changes: Ints,
) -> tuple[Any, ...]:
    """The sum of these systems' times to their first failure, and the budget left, if any is."""
    total = 0.0
    for unit in range(first, end):
        start(tables, layout, system, unit_stream(key, unit), 0.0)
        if is_up(layout, system) or not has_failed(layout, system):
            run = 0.0, np.inf, _TO_FAILURE, budget
            time, budget = _live(tables, layout, system, *run, scratch, changes)
            total += time
    return total, budget


@kernel
def trace(
    tables: StepTables,
    layout: Layout,
    system: System,
    key: np.uint64,
    first: int,
    horizon: float,
    budget: int,
    time: Floats,
    entered: Ints,
    ends: Ints,
    scratch: Floats,
    changes: Ints,
) -> tuple[int, int]:
    """Write the systems' own states from the unit `first` on, until `ends` or the buffers are full.

    Gives how many units are whole, or −1 if a state lasts over `budget` events, and the events.
    """
    events = 0
    for done in range(ends.size):
        start(tables, layout, system, unit_stream(key, first + done), 0.0)
        now = 0.0
        while now < horizon:
            if events == time.size:
                return done, events
            time[events], entered[events] = now, condition(layout, system)
            events += 1
            run = now, horizon, _RECORDING, budget
            now, left = _live(tables, layout, system, *run, scratch, changes)
            if left < 0:
                return -1, events
        ends[done] = events
    return ends.size, events
