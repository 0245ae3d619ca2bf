"""Asking for and giving back a resource. Servers, spares and money all work alike.

A resource has a level and one first-come lane for each priority. A unit whose turn has come is
given its amount at once, and goes on through an event at that same time.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.jit import inlined
from fleetmc.kernels.machine import float_bits
from fleetmc.kernels.streams import unit_stream
from fleetmc.kernels.workshop.calendar import prefetch, schedule
from fleetmc.kernels.workshop.layout import (
    ASKED,
    DELAYED,
    NONE,
    SERVED,
    TAKEN,
    WAIT_BINS,
    WAIT_BITS,
    WAITED,
    Calendar,
    Ledger,
    Shop,
)
from fleetmc.kernels.workshop.ledger import change_level

_ENOUGH = 1 - 1e-9
"""Of the amount; the rounding of money must not hold up the last unit that a budget pays for."""


@inlined
def _take(
    calendar: Calendar, shop: Shop, ledger: Ledger, state: int, now: float, wait: float
) -> None:
    place, status = shop.places[state], calendar.status[0]
    number, segment = np.uint32(place.waits_for), np.uint64(status.segment)
    change_level(shop.resources, ledger, segment, number, -place.amount, now)
    ledger.usage[segment, number, SERVED] += 1
    ledger.usage[segment, number, WAITED] += wait
    ledger.usage[segment, number, TAKEN] += place.amount
    bits: Any = np.int64(float_bits(wait * status.wait_scale) >> np.uint64(52 - WAIT_BITS))
    cell = min(max(bits - (1023 << WAIT_BITS) + 1, 1), WAIT_BINS - 1)
    ledger.waits[segment, number, cell if wait > 0 else 0] += 1


@inlined
def request(calendar: Calendar, shop: Shop, ledger: Ledger, state: int, now: float) -> bool:
    """Ask for what the waiting state `state` stands for. True if there is no need to wait."""
    place, segment = shop.places[state], calendar.status[0].segment
    resource = shop.resources[place.waits_for]
    ledger.usage[segment, place.waits_for, ASKED] += 1
    if resource.pipeline != NONE:
        resource.position -= 1
        if resource.position <= resource.reorder_level:
            resource.position += resource.order_quantity
            dispatch(calendar, resource.pipeline, now)
    granted = (resource.level >= place.amount * _ENOUGH) & (not resource.closed)
    for lane in range(resource.lanes, place.lane + 1):
        granted &= shop.lanes[lane].first == NONE
    if granted:
        _take(calendar, shop, ledger, state, now, 0.0)
    else:
        ledger.usage[segment, place.waits_for, DELAYED] += 1
    return bool(granted)


@inlined
def dispatch(calendar: Calendar, state: int, now: float) -> int:
    """Send an idle record, for an order or a job, to a state. Gives its number."""
    status = calendar.status[0]
    if status.idle == NONE:
        spare = status.unused
        status.unused += 1
    else:
        spare = status.idle
        status.idle = calendar.units[spare].link
    record = calendar.units[spare]
    record.state, record.following, record.fate = status.nowhere, state, NONE
    record.stream = unit_stream(status.key, status.orders)
    status.orders += 1
    schedule(calendar, spare, now)
    return int(spare)


@inlined
def join_queue(calendar: Calendar, shop: Shop, unit: int, state: int) -> None:
    record, lane = calendar.units[unit], shop.lanes[shop.places[state].lane]
    record.link, record.following = NONE, shop.places[state].onward
    if lane.first == NONE:
        lane.first = unit
    else:
        calendar.units[lane.last].link = unit
    lane.last = unit


@inlined
def give(
    calendar: Calendar, shop: Shop, ledger: Ledger, number: int, amount: float, now: float
) -> None:
    """Raise a resource's level, and serve its queue in order for as long as that lasts."""
    resource, segment = shop.resources[number], calendar.status[0].segment
    change_level(shop.resources, ledger, segment, number, amount, now)
    for rank in range(resource.lanes, resource.lanes if resource.closed else resource.lanes_end):
        lane = shop.lanes[rank]
        while lane.first != NONE:
            unit = lane.first
            record = calendar.units[unit]
            if resource.level < shop.places[record.state].amount * _ENOUGH:
                return
            lane.first = record.link
            prefetch(calendar.units, lane.first)
            prefetch(calendar.clocks, lane.first)
            # One that came at this very time, just ahead of the release, was not held up.
            ledger.usage[segment, number, DELAYED] -= record.since == now
            _take(calendar, shop, ledger, record.state, now, now - record.since)
            schedule(calendar, unit, now)
