"""The arrays that hold one replication. Record fields are attributes inside a kernel."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints, Records

NONE = -1
RESUME, LEAVING, UNLINKED = -2, -3, -4
"""In place of a following state: the stay goes on under new conditions, or is being cut short."""

UNIT = np.dtype(
    [
        ("time", "f8"),  # of its next event
        ("stream", "u8"),
        ("since", "f8"),  # when its present stay began
        ("head_start", "f8"),  # how long its first stay has lasted by time 0
        ("born", "f8"),
        ("link", "i4"),  # the next unit in its bucket, its queue or the list of idle spares
        ("state", "i4"),
        ("following", "i4"),
        ("fate", "i4"),  # where the plan sends it at its next event, or NONE
        (
            "gained",
            "f8",
        ),  # the age that periods' speeds have added in this stay, by their last change
    ]
)
"""A unit, a spare in the pipeline, or a job on a system's part."""

PLACE = np.dtype(
    [
        ("amount", "f8"),  # what a waiting state asks for: one server, one spare, or a price
        ("replaced_at", "f8"),
        ("speed", "f8"),  # at which the timers that drift age here, in the present period
        ("successor", "i4"),
        ("gate", "i4"),  # the first waiting state on the way here, or this state itself
        ("onward", "i4"),  # what follows a waiting state
        ("waits_for", "i4"),
        ("lane", "i4"),
        ("holds", "i4"),  # the workshop whose server a unit here takes up
        ("supplies", "i4"),
        ("shifts", "i4"),  # those of that workshop; none if it never closes
        ("shifts_end", "i4"),
        ("renews", "?"),
        ("exposed", "?"),  # whether the plan's periods change its timers
        ("in_use", "?"),  # exposed, and in need of no resource
        ("verifies", "?"),
    ],
    align=True,
)
RESOURCE = np.dtype(
    [
        ("level", "f8"),  # free servers, spares in stock, or money
        ("changed", "f8"),
        ("position", "i8"),  # stock plus orders less waiting units
        ("reorder_level", "i8"),
        ("order_quantity", "i8"),
        ("pipeline", "i4"),
        ("lanes", "i4"),
        ("lanes_end", "i4"),
        ("closed", "?"),
    ],
    align=True,
)
SHIFT = np.dtype([("start", "f8"), ("end", "f8"), ("worked", "f8")])
"""A time for which a workshop is open, with the sum of those before it."""
STAFFING = np.dtype([("time", "f8"), ("servers", "f8"), ("resource", "i4"), ("closed", "?")], True)
"""From this time on, a workshop has so many more servers, and is closed or open."""
LANE = np.dtype([("first", "i4"), ("last", "i4")])
ENTRY = np.dtype([("time", "f8"), ("unit", "i8")])
OCCUPANCY = np.dtype([("units", "i8"), ("changed", "f8")])
EVENT = np.dtype([("time", "f8"), ("unit", "i4"), ("state", "i4")])
STATUS = np.dtype(
    [
        ("horizon", "f8"),
        ("density", "f8"),  # buckets per unit of time
        ("spacing", "f8"),  # of the curve's points
        ("next_mark", "f8"),  # the next curve point or end of a segment
        ("change_at", "f8"),  # when the conditions next change
        ("wait_scale", "f8"),
        ("key", "u8"),
        ("bucket", "i8"),
        ("due", "i8"),  # entries in the heap
        ("latest", "i8"),  # the unit that was scheduled last, if it is not yet in its bucket
        ("latest_bucket", "i8"),
        ("staffing", "i8"),  # the next change of it
        ("segment", "i8"),
        ("point", "i8"),
        ("logged", "i8"),
        ("log_from", "i8"),
        ("log_to", "i8"),
        ("orders", "i8"),  # counts on from the last unit, so that each order has its own stream
        ("unused", "i8"),  # the first record that no spare has had
        ("idle", "i8"),
        ("nowhere", "i8"),
    ]
)
COHORT = np.dtype(
    [
        ("back", "f8"),  # how long before time 0 their history is taken up
        ("spread", "f8"),  # up to this much is added to `back`, at random
        ("age", "f8"),
        ("stayed", "f8"),  # how long the first stay has lasted when it is taken up
        ("interval", "f8"),
        ("arrival", "f8"),
        ("arrival_span", "f8"),
        ("first", "i8"),
        ("end", "i8"),
        ("origin", "i4"),
        ("waits_in", "i4"),  # where they are until they arrive, or NONE if they are there at 0
        ("roams", "?"),  # whether they may have been serviced since `back`
    ],
    align=True,
)
"""Units that start alike."""

ASKED, DELAYED, SERVED, WAITED, TAKEN, HELD = range(6)
USAGE_ROWS = 6
"""Of a resource: requests, those that had to wait, those granted, their summed waits and amounts,
and the integral of its level while it is open."""

WAIT_BITS, WAIT_OCTAVES = 4, 28
WAIT_BINS = 1 + (WAIT_OCTAVES << WAIT_BITS)
"""Bin 0 counts no wait; the others cut each octave below the horizon into equal parts."""


class Calendar(NamedTuple):
    status: Records
    units: Records
    clocks: Records
    """Unit × clock."""
    buckets: Ints
    heap: Records


class Shop(NamedTuple):
    places: Records
    resources: Records
    lanes: Records
    shifts: Records
    staffing: Records
    """In order of time. The last is at infinity."""
    drifts: Bools
    """For each arc: whether its timer is a life, and not a schedule."""


class Ledger(NamedTuple):
    """Sums over the segments into which `ends` cuts the time up to the horizon."""

    ends: Floats
    occupancy: Records
    time: Floats
    """Segment × state."""
    visits: Floats
    usage: Floats
    """Segment × resource × usage row."""
    waits: Ints
    """Segment × resource × bin."""
    curve: Ints
    log: Records
