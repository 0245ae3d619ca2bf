"""Many graphs as one system: each *member* makes its own transitions, and gates combine them.

Members act on one another in three ways alone: a signal fires one of a state's arcs at once, a pool
hands out its places, and a pace slows or stops a state's timers. Every move is one event, and its
caller keeps the books.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Ints, Records
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.machine import float_bits
from fleetmc.kernels.step import StepTables, expire, follow, race, restart

NONE = -1
GRANTED, CHECKED = range(2)
"""Places in `answers`. The signals that states send come after them."""

TIE = np.dtype(
    [
        ("up", "i4"),
        ("passing", "i4"),  # 1 if a member here stays as up or down as it was
        ("pace", "f8"),
        ("interval", "f8"),  # of the calendar that sends CHECKED here, or 0
        ("answers", "i4", 4),  # for each signal an arc, or NONE
        ("wants", "i4"),
        ("rank", "i4"),
        ("holds", "i4"),
        ("strikes", "i4"),
        ("pauses", "?"),  # while the system is down
        ("failed", "?"),
        ("away", "?"),  # whether the stay is spent in a fleet's workshop, or waits for its spares
    ],
    align=True,
)
"""What a state has to do with the rest of its system."""
SEAT = np.dtype(
    [("offset", "f8")]
    + [(it, "i4") for it in ("start", "part", "feeds", "feeds_end", "kin", "kin_end")]
)
"""A member's place in the system. `kin` are the members that its signals reach."""
GATE = np.dtype([(it, "i4") for it in ("parent", "margin", "inputs", "inputs_end")])
"""`margin` is how many inputs it can spare. The top's parent is one more, and its own parent."""
POOL = np.dtype([(it, "i4") for it in ("places", "members", "members_end")])
DESIGN = np.dtype(
    [(it, "i4") for it in ("members", "top", "depth", "leaves", "pauses")]
    + [("states", "i4", 3)]  # the system's own, when it is intact, degraded and down
    + [(it, "i4") for it in ("decisive", "blamed", "weighed", "unfailed")]  # columns of tallies
)

MEMBER = np.dtype(
    [
        ("due", "f8"),
        ("since", "f8"),  # when it last changed its state or its pace
        ("stay", "f8"),  # in its own time, which runs at its pace
        ("spent", "f8"),  # of that, by `since`
        ("pace", "f8"),
        ("state", "i4"),
        ("up", "i4"),
        ("arc", "i4"),  # the one that will end the stay
        ("holds", "i4"),
        ("ticket", "u4"),  # its turn in a queue
        ("signalled", "?"),
        ("away", "?"),
    ],
    align=True,
)
HEAD = np.dtype(
    [
        ("stream", "u8"),
        ("epoch", "f8"),
        ("down", "i4"),
        ("tickets", "u4"),
        ("away", "i4"),
        ("paused", "?"),
    ],
    True,
)
"""`epoch` is the calendar's time at the system's time 0, and `away` counts members."""


class Layout(NamedTuple):
    design: Records
    ties: Records
    seats: Records
    feeds: Ints
    """The gates that members are inputs of."""
    gates: Records
    inputs: Ints
    """Those of the gates: a member, or `members` plus a gate."""
    pools: Records


class System(NamedTuple):
    """The state of one system. With a further first axis, that of many."""

    head: Records
    members: Records
    clocks: Records
    margins: Ints
    free: Ints
    """By pool."""
    queue: Any
    """A tournament of keys, each a member's due time with its number in the last bits."""


@inlined
def one_of(systems: System, row: int) -> System:
    head, members, clocks, margins, free, queue = systems
    return System(head[row], members[row], clocks[row], margins[row], free[row], queue[row])


@inlined
def set_due(layout: Layout, system: System, number: int, due: float) -> None:
    """At one time the signalled members go first, and then the first in order."""
    member, leaves, one = system.members[number], np.uint64(layout.design[0].leaves), np.uint64(1)
    member.due = due
    key = (float_bits(due) & ~(leaves + leaves - one)) | np.uint64(number)
    key |= np.uint64(0) if member.signalled else leaves
    node = leaves + np.uint64(number)
    while node > one:
        system.queue[node] = key
        key = min(key, system.queue[node ^ one])
        node >>= one
    system.queue[1] = key


@inlined
def first_due(layout: Layout, system: System) -> Any:
    return system.queue[1] & (np.uint64(layout.design[0].leaves) - np.uint64(1))


@inlined
def is_up(layout: Layout, system: System) -> bool:
    return bool(system.margins[np.uint32(layout.design[0].top)] >= 0)


@inlined
def condition(layout: Layout, system: System) -> Any:
    """The system's own state."""
    place = np.uint32(system.head[0].down > 0) + np.uint32(not is_up(layout, system))
    return np.uint32(layout.design[0].states[place])


@inlined
def pass_on(layout: Layout, system: System, number: int, change: int) -> None:
    """Tell the gates that a member has come up (1) or gone down (−1)."""
    seat = layout.seats[number]
    for feed in range(seat.feeds, seat.feeds_end):
        gate, passed = np.uint32(layout.feeds[np.uint32(feed)]), np.int64(change)
        # Always to the full depth, since a jump that depends on the margins is seldom foreseen.
        for _ in range(layout.design[0].depth):
            before = system.margins[gate]
            system.margins[gate] = before + passed
            passed = np.int64(before + passed >= 0) - np.int64(before >= 0)
            gate = np.uint32(layout.gates[gate].parent)


@inlined
def elapsed(member: Any, now: float) -> float:
    return float(member.spent + max(now - member.since, 0.0) * member.pace)


@inlined
def signal(layout: Layout, system: System, number: int, arc: int, now: float) -> None:
    member = system.members[number]
    member.stay, member.arc, member.signalled = elapsed(member, now), arc, True
    set_due(layout, system, number, now)


@inlined
def _serve(layout: Layout, system: System, pool: int, low: int, high: int, now: float) -> None:
    """Give a free place to the member in this range whose turn it is, if any wants one."""
    chosen, turn = NONE, np.inf
    for number in range(low, high if system.free[pool] > 0 else low):
        member = system.members[number]
        tie = layout.ties[member.state]
        if tie.wants == pool and not member.signalled and tie.rank * 2.0**32 + member.ticket < turn:
            chosen, turn = number, tie.rank * 2.0**32 + member.ticket
    if chosen != NONE:
        member = system.members[chosen]
        system.free[pool], member.holds = system.free[pool] - 1, pool
        signal(layout, system, chosen, layout.ties[member.state].answers[GRANTED], now)


@inlined
def _pace(layout: Layout, system: System, number: int, now: float) -> None:
    """Set when a stay ends, at the pace that holds from now on."""
    member = system.members[number]
    tie = layout.ties[member.state]
    member.spent, member.since = elapsed(member, now), max(member.since, now)
    member.pace = 0.0 if tie.pauses and system.head[0].paused else tie.pace
    left = member.stay - member.spent
    set_due(layout, system, number, member.since + left / member.pace if left > 0 else now)


@inlined
def _begin_stay(
    tables: StepTables, layout: Layout, system: System, number: int, now: float
) -> None:
    """Begin a stay."""
    member, head, seat = system.members[number], system.head[0], layout.seats[number]
    tie = layout.ties[member.state]
    stay, arc, head.stream = race(
        tables, np.int64(member.state), system.clocks[number], head.stream
    )
    member.stay, member.arc = stay, arc
    if tie.interval > 0:
        turns = math.floor((now + head.epoch - seat.offset) / tie.interval)
        check = seat.offset + (turns + 1) * tie.interval - head.epoch
        member.stay, member.arc = max(check - now, 0.0), tie.answers[CHECKED]
        set_due(layout, system, number, max(check, now))
    else:
        _pace(layout, system, number, now)
    for other in range(seat.kin, seat.kin if tie.strikes == NONE else seat.kin_end):
        answer = layout.ties[system.members[other].state].answers[tie.strikes]
        if answer != NONE:
            signal(layout, system, other, answer, now)
    if tie.wants != NONE:
        head.tickets += 1
        member.ticket = head.tickets
        _serve(layout, system, tie.wants, number, number + 1, now)


@inlined
def arrive(
    tables: StepTables, layout: Layout, system: System, number: int, state: int, now: float
) -> None:
    """Put a member into a state whose changes of age have been made."""
    member, head, tie = system.members[number], system.head[0], layout.ties[np.uint32(state)]
    up = tie.up | (tie.passing & member.up)
    pass_on(layout, system, number, up - member.up)
    head.down += member.up - up
    member.state, member.up, member.since, member.spent = state, up, now, 0.0
    if member.holds != NONE and member.holds != tie.holds:
        freed, member.holds, member.signalled = member.holds, NONE, True  # not yet in any queue
        system.free[freed] += 1
        pool = layout.pools[freed]
        _serve(layout, system, freed, pool.members, pool.members_end, now)
    member.pace, member.signalled = 1.0, False
    _begin_stay(tables, layout, system, number, now)
    if layout.design[0].pauses and head.paused == is_up(layout, system):
        head.paused = not head.paused
        for other in range(layout.design[0].members):
            if (
                layout.ties[system.members[other].state].pauses
                and not system.members[other].signalled
            ):
                _pace(layout, system, other, now)


@inlined
def leave(tables: StepTables, layout: Layout, system: System, number: int) -> Any:
    """End a member's stay, and give the state that follows."""
    member, head = system.members[number], system.head[0]
    clocks, arc = system.clocks[number], np.int64(member.arc)
    age = expire(tables, np.int64(member.state), arc, member.stay, clocks)
    state, head.stream = follow(tables, arc, age, clocks, head.stream)
    return state


@kernel
def put(
    tables: StepTables, layout: Layout, system: System, number: int, state: int, now: float
) -> int:
    """Move a member to `state` or, given NONE, to where its stay leads. Gives that state.

    It is not inlined, to be compiled once for the callers whose speed matters less.
    """
    if state == NONE:
        state = leave(tables, layout, system, number)
    arrive(tables, layout, system, number, state, now)
    return state


@inlined
def run_until(
    tables: StepTables, layout: Layout, system: System, until: float, budget: int
) -> tuple[Any, ...]:
    """From time 0, with no books kept. Gives the last move's time, and the budget left."""
    now = 0.0
    while system.members[first_due(layout, system)].due < until and budget >= 0:
        first = np.int64(first_due(layout, system))
        now, budget = max(system.members[first].due, now), budget - 1
        put(tables, layout, system, first, np.int64(NONE), now)
    return now, budget


@inlined
def renew(layout: Layout, system: System, stream: np.uint64, epoch: float) -> None:
    """Make a new system, whose members are in no state yet: each must `arrive` in its first."""
    head = system.head[0]
    head.stream, head.epoch, head.down, head.tickets, head.paused = stream, epoch, 0, 0, False
    head.away = 0
    for gate in range(layout.gates.size):
        system.margins[gate] = layout.gates[gate].margin
    for pool in range(layout.pools.size):
        system.free[pool] = layout.pools[pool].places
    for node in range(system.queue.size):
        system.queue[node] = ~np.uint64(0)
    for number in range(layout.design[0].members):
        member = system.members[number]
        member.state, member.up, member.holds = layout.seats[number].start, 1, NONE
        member.signalled, member.away = True, False
        for clock in range(system.clocks.shape[1]):
            restart(system.clocks[number, clock])


@inlined
def delay(layout: Layout, system: System, number: int, time: float) -> None:
    """Put a member's stay off. A negative time must not take its end below 0."""
    member = system.members[number]
    member.since += time
    set_due(layout, system, number, max(member.due + time, 0.0))


@inlined
def shift(layout: Layout, system: System, time: float) -> None:
    """Add to all of a system's times."""
    system.head[0].epoch -= time
    for number in range(layout.design[0].members):
        delay(layout, system, number, time)
