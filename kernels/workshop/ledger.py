"""Keeping count: time and visits by state, the curve, and the log of recorded units."""

import numpy as np

from fleetmc.kernels.arrays import Records
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.workshop.layout import HELD, Calendar, Ledger


@inlined
def count(ledger: Ledger, segment: int, state: int, change: int, now: float) -> None:
    occupancy = ledger.occupancy[state]
    ledger.time[segment, state] += occupancy.units * (now - occupancy.changed)
    occupancy.units += change
    occupancy.changed = now


@inlined
def move(calendar: Calendar, ledger: Ledger, unit: int, state: int, now: float) -> None:
    record, status = calendar.units[unit], calendar.status[0]
    segment, entered = np.uint64(status.segment), np.uint32(state)
    count(ledger, segment, np.uint32(record.state), -1, now)
    count(ledger, segment, entered, 1, now)
    ledger.visits[segment, entered] += 1
    record.state, record.since = state, now
    if unit < status.log_to and unit >= status.log_from:
        event = ledger.log[status.logged]
        event.time, event.unit, event.state = now, unit, state
        status.logged += 1


@inlined
def change_level(
    resources: Records, ledger: Ledger, segment: int, number: int, change: float, now: float
) -> None:
    resource = resources[number]
    open_for = 0.0 if resource.closed else now - resource.changed
    ledger.usage[segment, number, HELD] += resource.level * open_for
    resource.level += change
    resource.changed = now


@kernel
def pass_marks(statuses: Records, resources: Records, ledger: Ledger, now: float) -> None:
    """Fill the curve's points before `now`, and close the segments that end by then."""
    status = statuses[0]
    while status.point < ledger.curve.shape[0] and status.point * status.spacing < now:
        for state in range(ledger.occupancy.size):
            ledger.curve[status.point, state] = ledger.occupancy[state].units
        status.point += 1
    while status.segment < ledger.ends.size and ledger.ends[status.segment] <= now:
        end = ledger.ends[status.segment]
        for state in range(ledger.occupancy.size):
            count(ledger, status.segment, state, 0, end)
        for number in range(resources.size):
            change_level(resources, ledger, status.segment, number, 0.0, end)
        status.segment += 1
    status.next_mark = ledger.ends[min(status.segment, ledger.ends.size - 1)]
    if status.point < ledger.curve.shape[0]:
        status.next_mark = min(status.next_mark, status.point * status.spacing)
