"""Units that are systems of parts.

The system is one unit of the calendar, due when its first member is. A member's stay that needs a
workshop or a spare is served by a *job*: a further record, which queues like any unit.
"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Ints
from fleetmc.kernels.assembly import (
    Layout,
    System,
    condition,
    first_due,
    one_of,
    put,
    renew,
    run_until,
    set_due,
    shift,
    signal,
)
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.step import StepTables
from fleetmc.kernels.workshop.calendar import (
    bucket_of,
    link_latest,
    schedule,
    unlink_from_bucket,
    unlink_from_heap,
)
from fleetmc.kernels.workshop.layout import LEAVING, NONE, Calendar, Ledger, Shop
from fleetmc.kernels.workshop.ledger import count, move
from fleetmc.kernels.workshop.queues import dispatch

_MOST_PAST_EVENTS = 2**40


class Systems(NamedTuple):
    layouts: Layout
    """With a further first axis, for the types that are systems."""
    layout_of: Ints
    """For each of a system's own states, its layout; NONE for all other states."""
    units: System
    jobs: Ints
    """Record × 2: the unit and the member that it serves, or NONE."""


@inlined
def _layout(systems: Systems, state: int) -> Layout:
    row = systems.layout_of[state]
    design, ties, seats, feeds, gates, inputs, pools = systems.layouts
    return Layout(
        design[row], ties[row], seats[row], feeds[row], gates[row], inputs[row], pools[row]
    )


@inlined
def _count_members(
    calendar: Calendar, ledger: Ledger, layout: Layout, system: System, change: int, now: float
) -> None:
    for number in range(layout.design[0].members):
        if not system.members[number].away:
            count(ledger, calendar.status[0].segment, system.members[number].state, change, now)


@kernel
def commission(
    tables: StepTables, calendar: Calendar, ledger: Ledger, systems: Systems, unit: int, now: float
) -> None:
    """Start a unit's system. One that is not new has lived so far without waiting for anything."""
    record = calendar.units[unit]
    layout, system = _layout(systems, record.state), one_of(systems.units, unit)
    renew(layout, system, record.stream, 0.0)
    for number in range(layout.design[0].members):
        put(tables, layout, system, number, np.int64(layout.seats[number].start), 0.0)
    age = now - record.born
    run_until(tables, layout, system, age, _MOST_PAST_EVENTS)
    shift(layout, system, now - age)
    _count_members(calendar, ledger, layout, system, 1, now)
    schedule(calendar, unit, now)


@inlined
def _end_job(
    tables: StepTables, calendar: Calendar, systems: Systems, job: int, now: float
) -> None:
    unit, number = systems.jobs[job, 0], systems.jobs[job, 1]
    systems.jobs[job, 0], calendar.units[job].following = NONE, calendar.status[0].nowhere
    record, system = calendar.units[unit], one_of(systems.units, unit)
    arc = tables.states[system.members[number].state].arcs
    signal(_layout(systems, record.state), system, number, arc, now)
    system.head[0].away -= 1
    if record.time == now:
        return
    if record.time < calendar.status[0].horizon:
        record.following = LEAVING
        link_latest(calendar)
        if bucket_of(calendar, record.time) <= calendar.status[0].bucket:
            unlink_from_heap(calendar)
        else:
            unlink_from_bucket(calendar, record.time)
    record.following = record.state
    schedule(calendar, unit, now)


@kernel
def handles(
    tables: StepTables,
    calendar: Calendar,
    shop: Shop,
    ledger: Ledger,
    systems: Systems,
    unit: int,
    now: float,
) -> bool:
    """Do a system's part in a record's event. False if the record is still to make a transition."""
    record, segment = calendar.units[unit], calendar.status[0].segment
    if systems.jobs[unit, 0] != NONE:
        started = record.state != calendar.status[0].nowhere
        if started and shop.places[record.state].waits_for == NONE:
            _end_job(tables, calendar, systems, unit, now)
        return False
    if systems.layout_of[record.state] == NONE:
        return False
    layout, system = _layout(systems, record.state), one_of(systems.units, unit)
    if record.fate != NONE and system.head[0].away:
        record.time = np.inf  # it leaves the fleet once its jobs are done
        return True
    if record.fate != NONE:
        _count_members(calendar, ledger, layout, system, -1, now)
        record.stream = system.head[0].stream
        return False
    number = np.int64(first_due(layout, system))
    member = system.members[number]
    if member.due <= now:
        count(ledger, segment, member.state, -1 * (not member.away), now)
        state = put(tables, layout, system, number, np.int64(NONE), now)
        member.away = layout.ties[state].away
        if member.away:
            job = dispatch(calendar, state, now)
            systems.jobs[job, 0], systems.jobs[job, 1] = unit, number
            system.head[0].away += 1
            set_due(layout, system, number, np.inf)
        else:
            count(ledger, segment, state, 1, now)
            ledger.visits[segment, state] += 1
    if condition(layout, system) != record.state:
        move(calendar, ledger, unit, condition(layout, system), now)
    schedule(calendar, unit, max(system.members[first_due(layout, system)].due, now))
    return True
