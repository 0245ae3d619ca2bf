"""Systems side by side, if their parts are untied and each state has one way out.

One system's events each wait for the last. Across systems they do not, so every stage of an event
is a loop over the lanes, and the processor overlaps them.
"""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.assembly import Layout
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.machine import add_and_count, bits_float, float_bits
from fleetmc.kernels.quantiles import UPPER_TABLE, cell_of, evaluate
from fleetmc.kernels.streams import STRIDE, uniform, unit_stream
from fleetmc.kernels.systems.common import STRETCHES, late_start
from fleetmc.kernels.systems.vectors import LANES, at_least, least_of_rows
from fleetmc.kernels.tallies import CYCLE_TIME, HORIZON_TIME

PAIRS = 9
"""Of a system's conditions before and after an event, each intact, degraded or down."""
STAY = np.dtype([("fixed", "f8"), ("scale", "f8"), ("table", "u8"), ("state", "i8")])
"""It lasts fixed + scale·(a draw from the table)."""


class Stays(NamedTuple):
    members: Records
    """For each member its stay down, and then its stay up."""
    rows: Records
    """Tables over F and then over S."""
    everyone: Ints
    """The members' numbers."""


class Lanes(NamedTuple):
    """The last axis is the lane."""

    dues: Floats
    """By member, whose number takes the place of the last bits."""
    ups: Ints
    """1 for each member that is up, then for each gate, and last for a system that is intact."""
    first: Floats
    """The next due time, and then the stay that follows."""
    entered: Any
    """That stay's place in `Stays.members`."""
    streams: Any
    tails: Floats
    cells: Any
    now: Floats
    passed: Floats
    """Since the last move."""
    conditions: Ints
    pairs: Ints
    marks: Ints
    """The move's place in the counts by point and pair."""
    sums: Floats
    """A time and a count for each of `Stays.members`."""
    pair_sums: Floats
    """Likewise, by lane and then by pair of conditions, so that no sum waits for another."""


BY_LANE: dict[str, Any] = {
    **dict.fromkeys(("first", "tails", "now", "passed"), np.float64),
    **dict.fromkeys(("entered", "streams", "cells"), np.uint64),
    **dict.fromkeys(("conditions", "pairs", "marks"), np.int32),
}
"""The types of the fields of `Lanes` that have one value for each lane."""


@inlined
def _draw(lanes: Lanes, width: int) -> None:
    """Each lane's next tail probability, and its cell in any law's two tables."""
    for lane in range(width):
        chance = uniform(lanes.streams[lane])
        lanes.streams[lane] += STRIDE
        lanes.tails[lane] = tail = min(chance, 1 - chance)
        lanes.cells[lane] = cell_of(np.uint64(UPPER_TABLE) * np.uint64(chance > 0.5), tail)


@inlined
def _length(stays: Stays, which: Any, lanes: Lanes, lane: Any) -> float:
    stay = stays.members[which]
    drawn = evaluate(stays.rows, stay.table + lanes.cells[lane], lanes.tails[lane])
    return float(stay.fixed + stay.scale * drawn)


@inlined
def _marked(time: float, mask: np.uint64, number: Any) -> float:
    return float(bits_float(float_bits(time) & ~mask | np.uint64(number)))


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
        lanes.streams[lane] = unit_stream(key, first + lane)
        lanes.now[lane] = lanes.conditions[lane] = 0
    for number in range(layout.seats.size):
        _draw(lanes, width)
        for lane in range(width):
            due = _length(stays, 2 * number + 1, lanes, lane)
            if scatter > 0:
                share, lanes.streams[lane] = late_start(lanes.streams[lane])
                due += share * scatter
            lanes.dues[number, lane], lanes.ups[number, lane] = _marked(due, mask, number), 1


@inlined
def _step(
    stays: Stays, layout: Layout, lanes: Lanes, width: int, until: float, density: float
) -> int:
    """Make each system's next move, if it comes before `until`. Gives how many did.

    The curve's points have this `density` in time.
    """
    members, top, moved = layout.seats.size, layout.design[0].top, 0
    mask = np.uint64(layout.design[0].leaves - 1)
    least_of_rows(lanes.first, lanes.dues)
    _draw(lanes, width)
    for lane in range(width):
        now = min(max(_marked(lanes.first[lane], mask, 0), lanes.now[lane]), until)
        lanes.passed[lane], lanes.now[lane] = now - lanes.now[lane], now
    for lane in range(width):
        number = float_bits(lanes.first[lane]) & mask
        lanes.entered[lane] = number + number + np.uint64(lanes.ups[number, lane] ^ 1)
    for lane in range(width):
        lanes.first[lane] = _length(stays, lanes.entered[lane], lanes, lane)
    for lane in range(width):
        if lanes.now[lane] < until:
            which, now, stay = lanes.entered[lane], lanes.now[lane], lanes.first[lane]
            number, moved = which >> np.uint64(1), moved + 1
            lanes.ups[number, lane] = which & np.uint64(1)
            lanes.dues[number, lane] = _marked(now + stay, mask, number)
            add_and_count(lanes.sums, 2 * np.int64(which), min(stay, until - now))
    for place in range(top + 1):
        gate = layout.gates[place]
        need = gate.inputs_end - gate.inputs - gate.margin
        at_least(lanes.ups, members + place, layout.inputs[gate.inputs : gate.inputs_end], need)
    at_least(lanes.ups, members + top + 1, stays.everyone, members)
    working, intact = lanes.ups[members + top], lanes.ups[members + top + 1]
    for lane in range(width):
        condition = np.int32(2 - working[lane] - intact[lane])
        pair = np.int32(3 * lanes.conditions[lane] + condition)
        lanes.conditions[lane], lanes.pairs[lane] = condition, pair
    for lane in range(width):
        lanes.marks[lane] = np.int32(np.ceil(lanes.now[lane] * density)) * PAIRS + lanes.pairs[lane]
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
    """Add to the rows of time and visits in `sums`, and to `moves`, by point and then by pair."""
    density, own = (moves.size // PAIRS - 1) / until, layout.design[0].states
    mask = np.uint64(layout.design[0].leaves - 1)
    for place in range(lanes.sums.size):
        lanes.sums[place] = 0.0
    for place in range(2 * PAIRS * width):
        lanes.pair_sums[place] = 0.0
    for number in range(layout.seats.size):
        for lane in range(width):
            left = min(_marked(lanes.dues[number, lane], mask, 0), until) - lanes.now[lane]
            sums[0, stays.members[2 * number + lanes.ups[number, lane]].state] += left
    moved = 1
    while moved and budget >= 0:
        moved = _step(stays, layout, lanes, width, until, density)
        budget -= moved
        for lane in range(width):
            mark = np.uint32(lanes.marks[lane])
            add_and_count(
                lanes.pair_sums, 2 * (PAIRS * lane + lanes.pairs[lane]), lanes.passed[lane]
            )
            moves[mark] += 1
    for lane in range(width):
        for pair in range(PAIRS):
            at = 2 * (PAIRS * lane + pair)
            sums[0, own[pair // 3]] += lanes.pair_sums[at]
            sums[1, own[pair % 3]] += lanes.pair_sums[at + 1] * (pair // 3 != pair % 3)
    for which in range(stays.members.size):
        sums[0, stays.members[which].state] += lanes.sums[2 * which]
        sums[1, stays.members[which].state] += lanes.sums[2 * which + 1]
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
    events, own = 0, layout.design[0].states
    for done in range(ends.size):
        _start(stays, layout, lanes, key, first + done, np.int64(1), 0.0)
        changed = True
        while lanes.now[0] < horizon:
            if changed and events == time.size:
                return done, events
            if changed:
                time[events], entered[events] = lanes.now[0], own[lanes.conditions[0]]
                events += 1
            _step(stays, layout, lanes, 1, horizon, 0.0)
            changed = lanes.pairs[0] // 3 != lanes.conditions[0]
        ends[done] = events
    return ends.size, events
