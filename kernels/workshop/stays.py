"""Stays that can be taken up again part-way, and the units' histories before time 0.

The step tables hold each state twice. In the second copy every timer has a clock, so that a
stay can go on from the time already spent in it. Steps work on a scratch copy of a unit's
clocks, which is kept only once the stay is known to run to its end.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Records
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.step import UNDRAWN, StepTables, expire, follow, race, restart, step
from fleetmc.kernels.streams import STRIDE, uniform, unit_stream
from fleetmc.kernels.workshop.layout import NONE

_ATTEMPTS = 200
"""At a history that fits the inventory, before the timers that spoil it are held."""
_MOST_STEPS = 100_000


@inlined
def copy_clocks(source: Records, target: Records, size: int) -> None:
    for place in range(size):
        target[place] = source[place]


@inlined
def restart_all(clocks: Records) -> None:
    for place in range(clocks.size):
        restart(clocks[place])


@inlined
def draw_stay(
    tables: StepTables, state: int, spent: float, own: Records, scratch: Records, stream: np.uint64
) -> tuple[Any, ...]:
    """The rest of a stay that has lasted `spent`, the next state, and the stream after it.

    `scratch` must hold the unit's `own` clocks; if nothing is spent, it may be those.
    """
    if spent > 0:
        state += tables.states.size // 2
        for place in range(tables.states[state].arcs, tables.states[state].arcs_end):
            clock = scratch[tables.arcs[place].clock]
            if tables.arcs[place].clock >= own.size:
                restart(clock)
            clock.age, clock.end = clock.age + spent, UNDRAWN
    return step(tables, state, scratch, stream)


@kernel
def draw_sped_stay(
    tables: StepTables,
    drifts: Bools,
    speed: float,
    spent: float,
    record: Any,
    own: int,
    scratch: Records,
) -> tuple[Any, ...]:
    """As `draw_stay`, where lives age at this `speed`, by which the tables' scales are divided.

    The first `own` clocks in `scratch` are the unit's.
    """
    state = np.int64(record.state + tables.states.size // 2)
    first, last = tables.states[state].arcs, tables.states[state].arcs_end
    for place in range(first, last):
        clock = scratch[tables.arcs[place].clock]
        if tables.arcs[place].clock >= own:
            restart(clock)
        clock.age, clock.end = clock.age + spent, UNDRAWN
        if drifts[place]:
            clock.age = (clock.age + record.gained) / speed
    stay, fired, stream = race(tables, state, scratch, record.stream)
    if stay == np.inf:
        return stay, np.int64(record.state), stream
    for place in range(first, last):
        clock = scratch[tables.arcs[place].clock]
        if drifts[place]:
            clock.age, clock.end = (clock.age + stay) * speed - stay, UNDRAWN
    age = expire(tables, state, fired, stay, scratch)
    following, stream = follow(tables, fired, age, scratch, stream)
    return stay, np.int64(following), stream


@kernel
def _draw_stay(
    tables: StepTables, state: int, spent: float, own: Records, scratch: Records, stream: np.uint64
) -> tuple[Any, ...]:
    """Not inlined, to be compiled once for the kernels whose speed matters little."""
    copy_clocks(own, scratch, own.size)
    stay, following, stream = draw_stay(tables, state, spent, own, scratch, stream)
    return stay, np.int64(following), stream


@kernel
def pace(
    tables: StepTables, origin: int, horizon: float, own: Records, scratch: Records, out: Floats
) -> None:
    """Each trial unit's transitions up to the horizon if it never waits; only a guide."""
    for unit in range(out.size):
        restart_all(own)
        state, stream, now, steps = origin, unit_stream(np.uint64(0), unit), 0.0, 0
        while now < horizon and steps < _MOST_STEPS:
            stay, state, stream = _draw_stay(tables, state, 0.0, own, scratch, stream)
            copy_clocks(scratch, own, own.size)
            now, steps = now + stay, steps + 1
        out[unit] = steps * max(horizon / now, 1.0)


@inlined
def _catch_up(
    tables: StepTables,
    places: Records,
    cohort: Any,
    back: float,
    held: bool,
    record: Any,
    own: Records,
    scratch: Records,
) -> bool:
    """Run a unit from `back` before time 0. False if that contradicts what is known of it.

    The `tables` may have `held` timers, which are known not to have fired.
    """
    now, spent = -back, cohort.stayed
    while now < 0 and (cohort.roams or places[record.following].in_use):
        state = np.int64(record.following)
        stay, following, stream = _draw_stay(tables, state, spent, own, scratch, record.stream)
        record.stream = stream
        if now + stay > 0:
            break
        copy_clocks(scratch, own, own.size)
        now, spent, record.following = now + stay, 0.0, following
    for place in range(own.size if held else 0):
        own[place].end = UNDRAWN
    if places[record.following].in_use or cohort.roams:
        record.head_start = (spent - now) * (places[record.following].gate == record.following)
        return True
    # It has been called in. That fits the inventory only if it is due just now.
    record.head_start = 0.0
    due = places[record.following].verifies and now + back >= cohort.interval * (1 - 1e-12)
    return bool(now >= 0 or (due and not held))


@inlined
def _call_in(tables: StepTables, record: Any, own: Records, scratch: Records) -> None:
    """Put a unit whose stay is already over into the state that follows."""
    state, spent = np.int64(record.following), record.head_start
    stay, following, record.stream = _draw_stay(tables, state, spent, own, scratch, record.stream)
    if stay == 0:
        copy_clocks(scratch, own, own.size)
        record.following, record.head_start = following, 0.0


@kernel
def settle(
    tables: StepTables,
    unchecked: StepTables,
    unserviced: StepTables,
    places: Records,
    wears: Bools,
    cohorts: Records,
    key: np.uint64,
    first: int,
    end: int,
    units: Records,
    clocks: Records,
    scratch: Records,
) -> int:
    """Give the units from `first` up to `end`, who are in these cohorts, their first event.

    `wears` is state × clock: the timers that a unit's age applies to. In `unchecked` no check
    falls due, and in `unserviced` nothing calls a unit in. Gives how many units needed either.
    """
    held_units = 0
    for place in range(cohorts.size):
        cohort = cohorts[place]
        for unit in range(max(first, cohort.first), min(end, cohort.end)):
            record, own, stream = units[unit], clocks[unit], unit_stream(key, unit)
            back = cohort.back + cohort.spread * uniform(stream)
            record.stream = stream + STRIDE
            share = (unit - cohort.first + 0.5) / (cohort.end - cohort.first)
            record.time = cohort.arrival + cohort.arrival_span * share
            record.born, record.fate = record.time - max(cohort.age, back), NONE
            record.state = cohort.waits_in
            overdue = not cohort.roams and back > cohort.interval * (1 + 1e-12)
            for attempt in range(2 * _ATTEMPTS):
                restart_all(own)
                origin = np.int64(cohort.origin)
                _, state, stream = _draw_stay(tables, origin, 0.0, own, scratch, record.stream)
                copy_clocks(scratch, own, own.size)
                record.following, record.stream = state, stream
                for clock in range(own.size):
                    own[clock].age += wears[state, clock] * max(
                        cohort.age - cohort.stayed - back, 0
                    )
                past = unserviced if attempt >= _ATTEMPTS else unchecked if overdue else tables
                held = overdue or attempt >= _ATTEMPTS
                if _catch_up(past, places, cohort, back, held, record, own, scratch):
                    break
            if overdue:
                _call_in(tables, record, own, scratch)
            held_units += held
    return held_units
