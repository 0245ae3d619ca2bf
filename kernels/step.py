"""One transition of one unit, for any graph. `sim/engines/step_twin.py` is its specification."""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.quantiles import hazard_at_time, time_at_hazard
from fleetmc.kernels.streams import STRIDE, uniform

FIXED, EXPONENTIAL, TABULATED = range(3)
NO_CLOCK = -1
UNDRAWN = -1.0
_FEW = 12

STATE = np.dtype([(name, "i4") for name in ("arcs", "arcs_end", "changes", "changes_end")])
ARC = np.dtype(
    [
        ("scale", "f8"),  # the fixed time, the exponential's mean, or the table's unit
        ("hazard", "f8"),
        ("kind", "i4"),
        ("clock", "i4"),  # NO_CLOCK if the timer never carries an age into a state
        ("table", "u4"),
        ("branches", "i4"),
        ("branches_end", "i4"),
        ("by_age", "?"),
        ("keeps_age", "?"),
        ("priced", "?"),
    ],
    align=True,
)
PRICE = np.dtype(
    [("cost", "f8"), ("per_age", "f8"), ("per_removed", "f8"), ("power", "f8"), ("twins", "i8")]
)
"""For a branch: its state's entry cost above the base price, and how many dearer twins follow."""
CHANGE = np.dtype([("scale", "f8"), ("shift", "f8"), ("clock", "i4"), ("recent", "?")], align=True)
CLOCK = np.dtype(
    [
        ("age", "f8"),
        ("end", "f8"),  # the age at which it fires, or UNDRAWN
        ("hazard", "f8"),  # the multiplier under which `end` was drawn
        ("changed_at", "f8"),  # the age that the last change left
    ]
)


class StepTables(NamedTuple):
    states: Records
    arcs: Records
    changes: Records
    branch_limit: Floats
    """Cumulative probabilities or, for an arc that branches by age, ages."""
    branch_target: Ints
    branch_price: Records
    start_branches: int
    """The first so many branches lead to the starting states."""
    rows: Records
    """Tables of the time at each cumulative hazard."""


@inlined
def branch_at(limits: Floats, low: int, high: int, value: float) -> int:
    """The first branch whose limit is above `value`, or the last."""
    high -= 1
    while high - low > _FEW:
        middle = (low + high) >> 1
        low, high = (low, middle) if value < limits[middle] else (middle + 1, high)
    # Counting a few needs no jump that depends on the value.
    below = 0
    for place in range(low, high):
        below += limits[np.uint64(place)] <= value
    return low + below


@inlined
def twin_for(prices: Records, first: int, age: float, removed: float, chance: float) -> int:
    """The branch whose cost is the price on average."""
    own = prices[np.uint64(first)]
    size = abs(removed)
    # The general power takes as long as the rest of a transition.
    raised = size if own.power == 1 else size * size if own.power == 2 else size**own.power
    price = own.per_age * age + own.per_removed * raised
    low = first
    for twin in range(first + 1, first + own.twins):
        low += prices[np.uint64(twin)].cost <= price
    high = low + (own.twins > 0)
    cheap, dear = prices[np.uint64(low)].cost, prices[np.uint64(high)].cost
    return int(low + (high - low) * (price > cheap + chance * (dear - cheap)))


@inlined
def restart(clock: Any) -> None:
    clock.age, clock.end, clock.changed_at = 0.0, UNDRAWN, 0.0


@inlined
def enter(tables: StepTables, state: int, clocks: Records) -> None:
    """Make the changes of age that entering `state` brings; a restart is a scale of 0."""
    for place in range(tables.states[state].changes, tables.states[state].changes_end):
        change = tables.changes[place]
        clock = clocks[change.clock]
        kept = clock.changed_at if change.recent else 0.0
        clock.age = max(0.0, kept + change.scale * (clock.age - kept) + change.shift)
        clock.end, clock.changed_at = UNDRAWN, clock.age


@inlined
def begin(tables: StepTables, state: int, clocks: Records, stream: np.uint64) -> tuple[Any, ...]:
    """Set up a new unit in `state`, or in a starting state if that is negative."""
    for place in range(clocks.size):
        restart(clocks[place])
    if state < 0:
        branch = branch_at(tables.branch_limit, 0, tables.start_branches, uniform(stream))
        state = int(tables.branch_target[branch])
        enter(tables, state, clocks)
    return state, stream + STRIDE


@inlined
def draw_end(tables: StepTables, arc: Any, age: float, stream: np.uint64) -> float:
    """The age at which a random timer fires, given that it has reached `age`."""
    hazard = -math.log(uniform(stream)) / arc.hazard
    if arc.kind == EXPONENTIAL:
        return float(age + hazard * arc.scale)
    if age > 0:
        hazard += hazard_at_time(tables.rows, arc.table, age / arc.scale)
    return float(max(age, time_at_hazard(tables.rows, arc.table, hazard) * arc.scale))


@inlined
def step(tables: StepTables, state: int, clocks: Records, stream: np.uint64) -> tuple[Any, ...]:
    """The stay in `state` (inf if it never ends), the next state, and the stream after it."""
    stay, fired, stream = race(tables, state, clocks, stream)
    if stay == np.inf:
        return stay, state, stream
    age = expire(tables, state, fired, stay, clocks)
    state, stream = follow(tables, fired, age, clocks, stream)
    return stay, state, stream


@inlined
def race(tables: StepTables, state: int, clocks: Records, stream: np.uint64) -> tuple[Any, ...]:
    """The stay in `state`, the arc that ends it, and the stream. No clock ages yet."""
    first, last = tables.states[state].arcs, tables.states[state].arcs_end
    stay, fired = np.inf, first
    for place in range(first, last):
        arc = tables.arcs[place]
        age = 0.0 if arc.clock == NO_CLOCK else clocks[arc.clock].age
        if arc.kind == FIXED:
            end = max(arc.scale, age)
        elif arc.clock != NO_CLOCK and _is_drawn(clocks[arc.clock], arc):
            end = max(clocks[arc.clock].end, age)
        else:
            end = draw_end(tables, arc, age, stream)
            stream += STRIDE
            if arc.clock != NO_CLOCK:
                clocks[arc.clock].end, clocks[arc.clock].hazard = end, arc.hazard
        if end - age < stay:
            stay, fired = end - age, place
    return stay, fired, stream


@inlined
def expire(tables: StepTables, state: int, fired: int, stay: float, clocks: Records) -> float:
    """Age the clocks by a stay that the arc `fired` has ended. Gives its timer's age then."""
    for place in range(tables.states[state].arcs, tables.states[state].arcs_end):
        if tables.arcs[place].clock != NO_CLOCK:
            clocks[tables.arcs[place].clock].age += stay
    arc, value = tables.arcs[fired], stay
    if arc.clock != NO_CLOCK:
        clock = clocks[arc.clock]
        value, clock.end = clock.age, UNDRAWN
        if not arc.keeps_age:
            restart(clock)
    return float(value)


@inlined
def follow(
    tables: StepTables, fired: int, value: float, clocks: Records, stream: np.uint64
) -> tuple[Any, ...]:
    """Enter where an arc leads when its timer fires at the age `value`. Gives state and stream."""
    arc = tables.arcs[fired]
    if not arc.by_age and arc.branches_end - arc.branches > 1:
        value = uniform(stream)
        stream += STRIDE
    branch = branch_at(tables.branch_limit, arc.branches, arc.branches_end, value)
    state = int(tables.branch_target[branch])
    enter(tables, state, clocks)
    if arc.priced:
        left = 0.0 if arc.clock == NO_CLOCK else clocks[arc.clock].age
        branch = twin_for(tables.branch_price, branch, value, value - left, uniform(stream))
        state, stream = int(tables.branch_target[branch]), stream + STRIDE
    return state, stream


@inlined
def _is_drawn(clock: Any, arc: Any) -> bool:
    return bool(clock.end != UNDRAWN and clock.hazard == arc.hazard)
