"""The step kernel: many units, one transition at a time."""

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.step import StepTables, begin, step
from fleetmc.kernels.streams import STRIDE, uniform, unit_stream
from fleetmc.kernels.tallies import CYCLE_TIME, CYCLE_VISITS, HORIZON_TIME, HORIZON_VISITS

AT_HORIZON, WHEN_ABSORBED = -1, -2
"""Where units stop, in place of a home state."""


@inlined
def _is_new(clocks: Records) -> bool:
    age = 0.0
    for place in range(clocks.size):
        age += clocks[place].age
    return age == 0


@kernel
def tally(
    tables: StepTables,
    clocks: Records,
    key: np.uint64,
    blocks: Ints,
    horizon: float,
    start: int,
    home: int,
    budget: int,
    out: Floats,
    curve: Ints,
) -> bool:
    """Run each unit to the horizon and on until it enters `home` with new timers.

    Block b holds units blocks[b, 0] up to blocks[b, 1]. False if one needs over `budget` steps.
    """
    points = curve.shape[0]
    spacing = horizon / max(points, 1)
    for block in range(blocks.shape[0]):
        left = budget
        for unit in range(blocks[block, 0], blocks[block, 1]):
            state, stream = begin(tables, start, clocks, unit_stream(key, unit))
            now, point = 0.0, 0
            while now < horizon or not (home == AT_HORIZON or (state == home and _is_new(clocks))):
                stay, following, stream = step(tables, state, clocks, stream)
                if now < horizon:
                    out[block, HORIZON_TIME, state] += min(stay, horizon - now)
                    out[block, HORIZON_VISITS, state] += 1
                    while point < points and point * spacing < now + stay:
                        curve[point, state] += 1
                        point += 1
                out[block, CYCLE_VISITS, state] += 1
                left -= 1
                if stay == np.inf:
                    absorbed = tables.states[state].arcs == tables.states[state].arcs_end
                    if home == AT_HORIZON or absorbed:
                        break
                    return False
                if left < 0:
                    return False
                out[block, CYCLE_TIME, state] += stay
                now, state = now + stay, following
    return True


@kernel
def tally_after_warm_up(
    tables: StepTables,
    clocks: Records,
    key: np.uint64,
    blocks: Ints,
    warm_up: int,
    out: Floats,
) -> bool:
    """Let about `warm_up` transitions pass, then tally as many early and twice as many late ones.

    The early ones go in the horizon's rows. Each unit's stretches begin at a random transition,
    or else fixed times would cut them all at one phase. False if a unit stays somewhere for ever.
    """
    for block in range(blocks.shape[0]):
        for unit in range(blocks[block, 0], blocks[block, 1]):
            stream, unobserved = unit_stream(key, unit), 1.0
            for _ in range(6):
                unobserved, stream = unobserved + uniform(stream), stream + STRIDE
            state, stream = begin(tables, -1, clocks, stream)
            for count in range(-int(unobserved * warm_up / 4), 3 * warm_up):
                stay, following, stream = step(tables, state, clocks, stream)
                if stay == np.inf:
                    return False
                if count >= warm_up:
                    out[block, CYCLE_TIME, state] += stay
                    out[block, CYCLE_VISITS, state] += 1
                elif count >= 0:
                    out[block, HORIZON_TIME, state] += stay
                    out[block, HORIZON_VISITS, state] += 1
                state = following
    return True


@kernel
def trace(
    tables: StepTables,
    clocks: Records,
    key: np.uint64,
    first: int,
    horizon: float,
    time: Floats,
    entered: Ints,
    ends: Ints,
) -> tuple[int, int]:
    """Write the events of units from `first` on, until `ends` or the event buffers are full.

    Returns how many units are whole, and how many events are written.
    """
    events = 0
    for done in range(ends.size):
        state, stream = begin(tables, -1, clocks, unit_stream(key, first + done))
        now = 0.0
        while now < horizon:
            if events == time.size:
                return done, events
            time[events], entered[events] = now, state
            events += 1
            stay, state, stream = step(tables, state, clocks, stream)
            now += stay
        ends[done] = events
    return ends.size, events
