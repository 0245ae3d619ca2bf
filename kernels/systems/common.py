"""What both ways of running a system need: its start, and which parts its state hangs on."""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.assembly import (
    NONE,
    Layout,
    System,
    delay,
    is_up,
    pass_on,
    put,
    renew,
    run_until,
)
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.step import StepTables
from fleetmc.kernels.streams import STRIDE, uniform

_CALENDAR_TURNS = 2.0**20
_MOST_AT_ONCE = 100_000
STRETCHES = 1.5, 1.0, 6.0
"""In warm-ups: the time that is let pass, an early stretch, and the late one for the estimates."""


@inlined
def late_start(stream: np.uint64) -> tuple[Any, ...]:
    """A share with a smooth density, which no period resonates with; and the stream after it."""
    share = 0.0
    for _ in range(4):
        share, stream = share + uniform(stream) / 4, stream + STRIDE
    return share, stream


@kernel
def start(
    tables: StepTables, layout: Layout, system: System, stream: np.uint64, scatter: float
) -> None:
    """A new system. With `scatter`, its parts start at unrelated times of up to that, and its
    calendar at any date, so that nothing is in step by chance."""
    renew(layout, system, stream, 0.0)
    head, members = system.head[0], layout.design[0].members
    for number in range(members):
        put(tables, layout, system, number, np.int64(layout.seats[number].start), 0.0)
    if scatter == 0:
        return
    longest = 0.0
    for state in range(layout.ties.size):
        longest = max(longest, layout.ties[state].interval)
    head.epoch = uniform(head.stream) * _CALENDAR_TURNS * longest
    head.stream += STRIDE
    run_until(tables, layout, system, 1e-300, _MOST_AT_ONCE)
    for number in range(members):
        share, head.stream = late_start(head.stream)
        delay(layout, system, number, share * scatter)


@kernel
def weigh(layout: Layout, system: System, time: Floats, amount: float) -> None:
    """Add to the parts that decide the system's state, and to those to blame if it is down."""
    design, up, blamed = layout.design[0], is_up(layout, system), NONE
    change = -1 if up else 1
    time[design.weighed + (not up)] += amount
    for number in range(design.members):
        if system.members[number].up != up:
            continue
        pass_on(layout, system, number, change)
        if is_up(layout, system) != up:
            part = layout.seats[number].part
            time[design.decisive + part] += amount
            time[design.blamed + part] += amount * (not up and part != blamed)
            blamed = part
        pass_on(layout, system, number, -change)


@inlined
def _is_up_without(layout: Layout, system: System, failed: bool) -> bool:
    """Whether the system would be up without its failed members, or else without the others."""
    up = False
    for change in (1, -1):
        up = is_up(layout, system)
        for number in range(layout.design[0].members):
            member = system.members[number]
            if not member.up and layout.ties[member.state].failed == failed:
                pass_on(layout, system, number, change)
    return up


@kernel
def has_failed(layout: Layout, system: System) -> bool:
    """Whether a system that is down is not so for planned work alone."""
    return _is_up_without(layout, system, True) or not _is_up_without(layout, system, False)
