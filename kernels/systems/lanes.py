"""Systems side by side, if their parts are untied and each state has one way out.

One system's events each wait for the last. Across systems they do not, so every stage of an event
is a loop over the lanes, and the processor overlaps them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.assembly import Layout
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.machine import add_and_count, bits_float, float_bits
from fleetmc.kernels.quantiles import UPPER_TABLE, look_up
from fleetmc.kernels.streams import STRIDE, uniform, unit_stream
from fleetmc.kernels.systems.common import STRETCHES, late_start
from fleetmc.kernels.systems.vectors import LANES, at_least, least_of_rows
from fleetmc.kernels.tallies import CYCLE_TIME, HORIZON_TIME

PAIRS = 9
"""Of a system's conditions before and after an event, each intact, degraded or down."""
STAY = np.dtype(
    [("fixed", "f8"), ("scale", "f8"), ("table", "u4"), ("next", "u4"), ("change", "i8")]
)
"""A state's stay is fixed + scale·(a draw from the table). Leaving it makes `change` more up."""
LANE = np.dtype([("stream", "u8"), ("now", "f8"), ("down", "i4"), ("condition", "u4")])


class Stays(NamedTuple):
    states: Records
    rows: Records
    """Tables over F and then over S."""


class Lanes(NamedTuple):
    """The last axis is the lane."""

    systems: Records
    dues: Floats
    keys: Floats
    """The members' due times, with their numbers in the last bits."""
    states: Ints
    ups: Ints
    """1 for each member that is up, and then for each gate."""
    first: Floats
    conditions: Ints
    sums: Floats
    """A time and a count for each pair of conditions, and then for each state."""


@inlined
def _draw(stays: Stays, state: Any, system: Any) -> float:
    stay, chance = stays.states[state], uniform(system.stream)
    system.stream += STRIDE
    table = np.uint64(stay.table) + np.uint64(UPPER_TABLE) * np.uint64(chance > 0.5)
    return float(stay.fixed + stay.scale * look_up(stays.rows, table, min(chance, 1 - chance)))


@inlined
def _set(lanes: Lanes, mask: np.uint64, number: Any, lane: Any, state: Any, due: float) -> None:
    lanes.states[number, lane], lanes.dues[number, lane] = state, due
    lanes.keys[number, lane] = bits_float(float_bits(min(due, 1e300)) & ~mask | np.uint64(number))


@kernel
def _start(
    stays: Stays,
    layout: Layout,
    lanes: Lanes,
    key: np.uint64,
    first: int,
    width: int,
    scatter: float,
) -> None:
    mask = np.uint64(layout.design[0].leaves - 1)
    for lane in range(width):
        system = lanes.systems[lane]
        system.stream, system.now = unit_stream(key, first + lane), 0.0
        system.down = system.condition = 0
        for number in range(layout.seats.size):
            state = np.uint32(layout.seats[number].start)
            due = _draw(stays, state, system)
            if scatter > 0:
                share, system.stream = late_start(system.stream)
                due += share * scatter
            _set(lanes, mask, number, lane, state, due)
            lanes.ups[number, lane] = 1


@inlined
def _step(stays: Stays, layout: Layout, lanes: Lanes, width: int, until: float) -> int:
    """Make each system's next move, if it comes before `until`. Gives how many did.

    `first` then has the moves' times, and `conditions` what they led to.
    """
    members, top, moved = layout.seats.size, layout.design[0].top, 0
    mask = np.uint64(layout.design[0].leaves - 1)
    least_of_rows(lanes.first, lanes.keys)
    for place in range(width):
        at = np.uint32(place)
        system, number = lanes.systems[at], float_bits(lanes.first[at]) & mask
        now = lanes.first[at] = min(max(lanes.dues[number, at], system.now), until)
        if now == until:
            continue
        left, moved = stays.states[lanes.states[number, at]], moved + 1
        lanes.ups[number, at] += left.change
        system.down -= left.change
        stay = _draw(stays, left.next, system)
        _set(lanes, mask, number, at, left.next, now + stay)
        add_and_count(lanes.sums, 2 * (PAIRS + left.next), min(stay, until - now))
    for place in range(top + 1):
        gate = layout.gates[place]
        need = gate.inputs_end - gate.inputs - gate.margin
        at_least(lanes.ups, members + place, layout.inputs[gate.inputs : gate.inputs_end], need)
    for place in range(width):
        at, up = np.uint32(place), lanes.ups[np.uint32(members + top)]
        lanes.conditions[at] = np.uint32(lanes.systems[at].down > 0) + np.uint32(1 - up[at])
    return moved


@kernel
def _run(
    stays: Stays,
    layout: Layout,
    lanes: Lanes,
    width: int,
    until: float,
    budget: int,
    sums: Floats,
    moves: Ints,
) -> int:
    """Add to the rows of time and visits in `sums`, and to `moves`, which is point × pair."""
    density, own = (moves.shape[0] - 1) / until, layout.design[0].states
    for place in range(lanes.sums.size):
        lanes.sums[place] = 0.0
    for lane in range(width):
        for number in range(layout.seats.size):
            left = min(lanes.dues[number, lane], until) - lanes.systems[lane].now
            sums[0, lanes.states[number, lane]] += left
    moved = 1
    while moved and budget >= 0:
        moved = _step(stays, layout, lanes, width, until)
        budget -= moved
        for place in range(width):
            at = np.uint32(place)
            system, now = lanes.systems[at], lanes.first[at]
            pair = np.uint32(3 * system.condition + lanes.conditions[at])
            add_and_count(lanes.sums, 2 * np.int64(pair), now - system.now)
            moves[np.uint32(math.ceil(now * density)), pair] += 1
            system.now, system.condition = now, lanes.conditions[at]
    for kind in range(PAIRS):
        sums[0, own[kind // 3]] += lanes.sums[2 * kind]
        sums[1, own[kind % 3]] += lanes.sums[2 * kind + 1] * (kind // 3 != kind % 3)
    for state in range(stays.states.size):
        sums[0, state] += lanes.sums[2 * (PAIRS + state)]
        sums[1, state] += lanes.sums[2 * (PAIRS + state) + 1]
    return budget


@kernel
def tally(
    stays: Stays,
    layout: Layout,
    lanes: Lanes,
    key: np.uint64,
    blocks: Ints,
    horizon: float,
    warm_up: float,
    budget: int,
    out: Floats,
    scratch: Floats,
    moves: Ints,
) -> bool:
    """As the two of `fleet`: up to the horizon or, with a `warm_up`, in stretches after it."""
    for block in range(blocks.shape[0]):
        left, early, late = budget, out[block, HORIZON_TIME:], out[block, CYCLE_TIME:]
        for first in range(blocks[block, 0], blocks[block, 1], LANES):
            width, until = min(LANES, blocks[block, 1] - first), 0.0
            _start(stays, layout, lanes, key, first, width, warm_up)
            if warm_up > 0:
                for stretch, sums in enumerate((scratch, early, late)):
                    until += STRETCHES[stretch] * warm_up
                    left = _run(stays, layout, lanes, width, until, left, sums, moves)
            else:
                early[1, layout.design[0].states[0]] += width
                for number in range(layout.seats.size):
                    early[1, layout.seats[number].start] += width
                left = _run(stays, layout, lanes, width, horizon, left, early, moves)
            if left < 0:
                return False
    return True


@kernel
def trace(
    stays: Stays,
    layout: Layout,
    lanes: Lanes,
    key: np.uint64,
    first: int,
    horizon: float,
    time: Floats,
    entered: Ints,
    ends: Ints,
) -> tuple[int, int]:
    """As that of `fleet`."""
    events, system = 0, lanes.systems[0]
    for done in range(ends.size):
        _start(stays, layout, lanes, key, first + done, np.int64(1), 0.0)
        changed = True
        while system.now < horizon:
            if changed and events == time.size:
                return done, events
            if changed:
                time[events], entered[events] = (
                    system.now,
                    layout.design[0].states[system.condition],
                )
                events += 1
            _step(stays, layout, lanes, 1, horizon)
            changed = lanes.conditions[0] != system.condition
            system.now, system.condition = lanes.first[0], lanes.conditions[0]
        ends[done] = events
    return ends.size, events
