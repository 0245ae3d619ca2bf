"""The event loop, and what the plan does to a replication between two calls of it."""

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints, Records
from fleetmc.kernels.jit import inlined, kernel, whole
from fleetmc.kernels.step import StepTables
from fleetmc.kernels.workshop.calendar import (
    bucket_of,
    link_latest,
    open_next_bucket,
    pop,
    schedule,
    sift_down,
    sift_up,
    unlink_from_bucket,
    unlink_from_heap,
)
from fleetmc.kernels.workshop.layout import LEAVING, NONE, RESUME, Calendar, Ledger, Shop
from fleetmc.kernels.workshop.ledger import change_level, move, pass_marks
from fleetmc.kernels.workshop.queues import give, join_queue, request
from fleetmc.kernels.workshop.shifts import job_end, work_done
from fleetmc.kernels.workshop.stays import copy_clocks, draw_sped_stay, draw_stay, restart_all
from fleetmc.kernels.workshop.systems import Systems, commission, handles


@kernel
def open_books(calendar: Calendar, ledger: Ledger, units: int) -> None:
    """Put the settled units on the calendar. Those still to be bought enter their first state."""
    for unit in range(units):
        record = calendar.units[unit]
        waits_in, record.state = record.state, calendar.status[0].nowhere
        if waits_in != NONE:
            move(calendar, ledger, unit, waits_in, 0.0)
        schedule(calendar, unit, record.time)


@inlined
def _leave(calendar: Calendar, shop: Shop, ledger: Ledger, unit: int, now: float) -> None:
    """Free the server that a unit held, and put a spare that has come through into stock."""
    place = shop.places[calendar.units[unit].state]
    for turn in range((place.holds != NONE) + (place.supplies != NONE)):
        serving = turn == 0 and place.holds != NONE
        number = place.holds if serving else place.supplies
        amount = 1.0 if serving else float(shop.resources[number].order_quantity)
        give(calendar, shop, ledger, number, amount, now)


@inlined
def _destination(calendar: Calendar, shop: Shop, unit: int, now: float) -> int:
    """The state that a unit asks to enter next, after what the plan has to say."""
    record = calendar.units[unit]
    state = record.following
    if shop.places[record.state].waits_for != NONE:
        return int(state)
    if record.fate != NONE:
        state, record.fate = record.fate, NONE
    while now >= shop.places[state].replaced_at:
        state = shop.places[state].successor
    if state != record.following:
        restart_all(calendar.clocks[unit])
    return int(shop.places[state].gate)


@inlined
def _transition(calendar: Calendar, shop: Shop, ledger: Ledger, unit: int, now: float) -> bool:
    """Move a unit on as far as it gets at once. True if a timed stay begins."""
    record, status = calendar.units[unit], calendar.status[0]
    _leave(calendar, shop, ledger, unit, now)
    state = _destination(calendar, shop, unit, now)
    while shop.places[state].waits_for != NONE and request(calendar, shop, ledger, state, now):
        state = shop.places[state].onward
    move(calendar, ledger, unit, state, now)
    if shop.places[state].waits_for != NONE:
        join_queue(calendar, shop, unit, state)
        return False
    if state == status.nowhere:
        record.link, status.idle = status.idle, unit
        return False
    if shop.places[state].renews:
        record.born = now
    record.since, record.head_start, record.gained = now - record.head_start, 0.0, 0.0
    return True


@kernel
def advance(
    tables: StepTables,
    calendar: Calendar,
    shop: Shop,
    ledger: Ledger,
    scratch: Records,
    systems: Systems | None,
    until: float,
    steps: int,
) -> bool:
    """Handle the events and the changes of staffing before `until`. False if it stops short, as it
    does after about so many `steps`, and before it has logged more."""
    status = calendar.status[0]
    last_bucket = status.bucket + steps
    while status.bucket < last_bucket:
        staffing = shop.staffing[status.staffing]
        stop = min(staffing.time, until)
        if not _handle(
            tables, calendar, shop, ledger, scratch, systems, stop, steps - status.logged
        ):
            return False
        if stop == until:
            return True
        number = whole(staffing.resource)
        change_level(shop.resources, ledger, status.segment, number, 0.0, stop)
        shop.resources[number].closed = staffing.closed
        supply(calendar, shop, ledger, number, staffing.servers, stop)
        status.staffing += 1
    return False


@kernel
def _handle(
    tables: StepTables,
    calendar: Calendar,
    shop: Shop,
    ledger: Ledger,
    scratch: Records,
    systems: Systems | None,
    until: float,
    steps: int,
) -> bool:
    """Handle the events before `until`. False if `steps`, each of one move at most, did not do."""
    status, last = calendar.status[0], bucket_of(calendar, until)
    for _ in range(steps):
        if status.due == 0 and status.bucket < last:
            open_next_bucket(calendar)
            continue
        now = min(calendar.heap[0].time, until) if status.due else until
        if now >= status.next_mark:
            pass_marks(calendar.status, shop.resources, ledger, now)
        if now == until:
            return True
        unit = np.uint32(pop(calendar))
        record, own = calendar.units[unit], calendar.clocks[unit]
        # Without systems, Numba compiles none of this.
        if systems is not None:  # noqa: SIM102
            if handles(tables, calendar, shop, ledger, systems, np.int64(unit), now):
                continue
        if record.following != RESUME and not _transition(calendar, shop, ledger, unit, now):
            continue
        if systems is not None:  # noqa: SIM102
            if systems.layout_of[record.state] != NONE:
                commission(tables, calendar, ledger, systems, np.int64(unit), now)
                continue
        state, spent = np.int64(record.state), now - record.since
        place = shop.places[state]
        pauses = place.shifts < place.shifts_end
        if pauses and spent > 0:
            spent = work_done(shop.shifts, place, record.since, now)
        may_change = status.change_at < np.inf and place.exposed
        sped = place.speed != 1 or record.gained != 0
        copied = own.size if may_change or spent > 0 or sped else 0
        copy_clocks(own, scratch, copied)
        if sped:
            run = shop.drifts, place.speed, spent, record, own.size, scratch
            stay, following, stream = draw_sped_stay(tables, *run)
        else:
            clocks = scratch if may_change or spent > 0 else own
            stay, following, stream = draw_stay(tables, state, spent, own, clocks, record.stream)
        record.stream, time = stream, now + stay
        if pauses:
            time = job_end(shop.shifts, place, now, stay)
        if may_change and time > status.change_at:
            # Off the calendar until `resume`, or one bucket would list most of the fleet.
            record.following, record.time = RESUME, np.inf
        else:
            record.following = following
            copy_clocks(scratch, own, copied)
            schedule(calendar, unit, time)
    return False


@kernel
def resume(calendar: Calendar, places: Records, began: float, now: float) -> None:
    """Take up the stays that were cut at the end of the conditions that `began` then."""
    for unit in range(calendar.status[0].unused):
        record = calendar.units[unit]
        if record.following == RESUME:
            record.gained += (places[record.state].speed - 1) * (now - max(record.since, began))
            schedule(calendar, unit, now)


@kernel
def supply(
    calendar: Calendar, shop: Shop, ledger: Ledger, number: int, amount: float, now: float
) -> None:
    """Add money or servers."""
    give(calendar, shop, ledger, number, amount, now)


@kernel
def census(units: Records, row_of: Ints, now: float, year: float, counts: Floats) -> None:
    """Count the units by row × year of age. `row_of` has each state's row, or −1."""
    for unit in range(units.size):
        row = row_of[units[unit].state]
        if row >= 0:
            counts[
                row, int(min(max((now - units[unit].born) / year, 0.0), counts.shape[1] - 1))
            ] += 1


@kernel
def oldest(units: Records, fits: Bools, born_from: float, heap: Records) -> int:
    """Fill `heap` with the oldest units that have no fate yet, in states that fit; ties go to the
    first. Gives their number. Its entries are negated, so that the youngest is on top."""
    found = whole(0)
    for unit in range(units.size):
        record = units[unit]
        if found == heap.size and -record.born <= heap[0].time:
            continue
        if fits[record.state] and record.fate == NONE and record.born >= born_from:
            if found < heap.size:
                sift_up(heap, found, -record.born, -unit)
                found += 1
            else:
                sift_down(heap, found, -record.born, -unit)
    return found


@kernel
def withdraw(calendar: Calendar, places: Records, chosen: Ints, fate: int, now: float) -> None:
    """Send these units to the state `fate`: now if they are in use, else after their service."""
    units = calendar.units
    for unit in chosen:
        units[unit].fate = fate
        if places[units[unit].state].in_use:
            units[unit].following = LEAVING
    link_latest(calendar)
    unlink_from_heap(calendar)
    for unit in chosen:
        if units[unit].following == LEAVING and units[unit].time < calendar.status[0].horizon:
            unlink_from_bucket(calendar, units[unit].time)
    for unit in chosen:
        if places[units[unit].state].in_use:
            units[unit].following = units[unit].state
            schedule(calendar, unit, now)
