"""Rare outages, by forcing each step towards one in weighted copies of the system.

A *worth* says roughly how near a system is to an outage, and a transition that doubles it is
*critical*. A history leaves all that follows one, until the worth has fallen back, to its copies:
in each stay it may start some, in which a critical transition is forced, weighted by its chance. If
the history makes one by itself, it tallies nothing for as long. So every moment is counted once,
and no weight grows with a history's length. A poor worth costs precision, and biases nothing.
"""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints, Records
from fleetmc.kernels.assembly import (
    NONE,
    Layout,
    System,
    condition,
    elapsed,
    first_due,
    is_up,
    leave,
    one_of,
    put,
    run_until,
    shift,
)
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.quantiles import hazard_at_time, time_at_hazard
from fleetmc.kernels.step import EXPONENTIAL, NO_CLOCK, StepTables, enter, expire
from fleetmc.kernels.streams import STRIDE, mix, uniform, unit_stream
from fleetmc.kernels.systems.common import has_failed, start, weigh
from fleetmc.kernels.tallies import HITS, TIME, VISITS

_CRITICAL, _FALLEN_BACK = 2.0, 1.5
_EVEN_SHARE = 0.25
"""Of the copies, which take any critical transition alike, in case its worth is misjudged."""
_MOST_COPIES = 2000.0

HISTORY = np.dtype(
    [
        ("now", "f8"),
        ("weight", "f8"),
        ("floor", "f8"),  # the worth at which a copy ends
        ("wakes", "f8"),  # the worth at which it tallies again; negative while it does
        ("stays", "f8"),
        ("each", "f8"),  # what a copy from the present stay weighs, but for its transition
        ("copies", "i4"),  # that this stay is still to start; NONE before it has been tallied
        ("forced", "i4"),  # the member that moves first, or NONE
        ("target", "i4"),
        ("failed", "?"),  # since it was last intact
    ],
    align=True,
)
CHOICE = np.dtype(
    [("chance", "f8"), ("worth", "f8"), ("member", "i4"), ("arc", "i4"), ("target", "i4")], True
)
DEPTH = np.dtype(
    [
        ("promise", "f8"),  # the sum of weight × chance × worth
        ("doubt", "f8"),  # what that leaves out, because the laws' tables cannot resolve it
        ("copies", "f8"),
    ]
)
_LEAST_TABULATED = 1e-12
"""A table holds a cumulative hazard to a thousandth of this, so a smaller one is not forced."""


class Guide(NamedTuple):
    perils: Floats
    """By state: what a member there is worth."""
    smooth: Bools
    """By arc: whether it has a hazard, and so can fire at any time."""
    values: Floats
    terms: Floats
    choices: Records
    depths: Records
    """What has been learnt so far about the histories at each depth."""


@inlined
def _revalue(layout: Layout, guide: Guide, place: int) -> None:
    """A gate's worth: the sum, over the least sets of inputs that fail it, of their product."""
    gate, values, terms = layout.gates[place], guide.values, guide.terms
    need = gate.margin + 1
    for count in range(need + 1):
        terms[count] = count == 0
    for at in range(gate.inputs, gate.inputs_end):
        fewest = max(need - (gate.inputs_end - at), 0)
        for count in range(min(need, at - gate.inputs + 1), fewest, -1):
            terms[count] += terms[count - 1] * values[layout.inputs[at]]
    values[layout.design[0].members + place] = terms[need]


@inlined
def _all_revalued(layout: Layout, system: System, guide: Guide, number: int, state: int) -> float:
    design, values = layout.design[0], guide.values
    for member in range(design.members):
        values[member] = guide.perils[system.members[member].state]
    for member in range(design.members):
        if layout.ties[state if member == number else system.members[member].state].strikes != NONE:
            for other in range(layout.seats[member].kin, layout.seats[member].kin_end):
                values[other] = max(values[other], 1.0)
    for place in range(design.top + 1):
        _revalue(layout, guide, place)
    return float(values[design.members + design.top])


@kernel
def _worth(layout: Layout, system: System, guide: Guide, number: int, state: int) -> float:
    """The system's if `number` is NONE. After that call, what it is with that member in `state`."""
    design, values, worth = layout.design[0], guide.values, 0.0
    if number == NONE or layout.ties[state].strikes != NONE:
        for turn in range(1 + (number != NONE)):
            found = _all_revalued(layout, system, guide, NONE if turn else number, state)
            worth = worth if turn else found
        return worth
    seat, before = layout.seats[number], values[number]
    for turn in range(2):
        values[number] = before if turn else guide.perils[state]
        for feed in range(seat.feeds, seat.feeds_end):
            place = layout.feeds[feed]
            while place <= design.top:
                _revalue(layout, guide, place)
                place = layout.gates[place].parent
        worth = worth if turn else values[design.members + design.top]
    return worth


@inlined
def _draw(system: System) -> float:
    system.head[0].stream += STRIDE
    return float(uniform(system.head[0].stream - STRIDE))


@inlined
def _age(system: System, number: int, arc: Any, now: float) -> float:
    carried = 0.0 if arc.clock == NO_CLOCK else system.clocks[number, arc.clock].age
    return float(carried + elapsed(system.members[number], now))


@inlined
def _hazard(tables: StepTables, arc: Any, age: float) -> float:
    if arc.kind == EXPONENTIAL or age == 0:
        return float(age / arc.scale)
    return float(hazard_at_time(tables.rows, arc.table, age / arc.scale))


@kernel
def _critical(
    tables: StepTables,
    layout: Layout,
    system: System,
    guide: Guide,
    worth: float,
    begin: float,
    end: float,
    moving: int,
) -> tuple[int, int, float]:
    """List the critical transitions of a stay from `begin` to `end`, which `moving` ends.

    Each has its expected number as its chance. Gives how many there are, how many were tried, and
    the chance × worth of those left out.
    """
    found, tried, doubt = 0, 0, 0.0
    for number in range(layout.design[0].members):
        member = system.members[number]
        for place in range(tables.states[member.state].arcs, tables.states[member.state].arcs_end):
            arc, firings = tables.arcs[place], 1.0 * (number == moving and place == member.arc)
            if guide.smooth[place]:
                firings = 1.0 * (member.pace > 0 and not member.signalled and end > begin)
            below, reached = 0.0, -1.0
            for branch in range(
                arc.branches, arc.branches_end if firings and not arc.by_age else 0
            ):
                share, below = tables.branch_limit[branch] - below, tables.branch_limit[branch]
                target = np.int64(tables.branch_target[branch])
                after, tried = _worth(layout, system, guide, number, target), tried + 1
                if after <= _CRITICAL * worth:
                    continue
                if reached < 0 and guide.smooth[place]:
                    reached = _hazard(tables, arc, _age(system, number, arc, end))
                    gained = reached - _hazard(tables, arc, _age(system, number, arc, begin))
                    firings = gained * arc.hazard
                if 0 <= reached < _LEAST_TABULATED and arc.kind != EXPONENTIAL:
                    doubt += max(reached, _LEAST_TABULATED / 1000) * arc.hazard * share * after
                    continue
                choice = guide.choices[found]
                choice.chance, choice.worth = firings * share, after
                choice.member, choice.arc, choice.target = number, place, target
                found += choice.chance * after > 0
    return found, tried, doubt


@inlined
def _copy(layout: Layout, source: System, copy: System) -> None:
    copy.head[0] = source.head[0]
    copy.head[0].stream = mix(~source.head[0].stream)
    for number in range(layout.design[0].members):
        copy.members[number] = source.members[number]
        for clock in range(source.clocks.shape[1]):
            copy.clocks[number, clock] = source.clocks[number, clock]
    for gate in range(source.margins.size):
        copy.margins[gate] = source.margins[gate]
    for pool in range(source.free.size):
        copy.free[pool] = source.free[pool]
    for node in range(source.queue.size):
        copy.queue[node] = source.queue[node]


@inlined
def _promise(guide: Guide, found: int) -> float:
    total = 0.0
    for place in range(found):
        total += guide.choices[place].chance * guide.choices[place].worth
    return total


@inlined
def _wanted(guide: Guide, history: Any, depth: int, total: float, worth: float) -> float:
    """How many copies a stay should start, on average."""
    # As often as the stay's share in the worth, and seldom in a history that has many stays.
    often = min(max(total / worth, 0.5 / history.stays), 1.0)
    guide.depths[depth].promise += history.weight * total
    if depth == 0:
        guide.depths[0].copies += often
        return float(often)
    # A rare long repair promises far more than others, and gets copies in proportion.
    share = history.weight * total / max(guide.depths[depth].promise, 1e-300)
    return float(min(max(often, share * guide.depths[0].copies), _MOST_COPIES))


@kernel
def _branch(
    tables: StepTables,
    layout: Layout,
    stack: System,
    histories: Records,
    depth: int,
    guide: Guide,
    found: int,
    worth: float,
    begin: float,
    end: float,
) -> None:
    """Start a copy with one of the transitions that were found."""
    system, history, total = one_of(stack, depth), histories[depth], _promise(guide, found)
    left, place, chance = _draw(system), -1, 0.0
    while left >= 0 and place + 1 < found:
        place += 1
        share = guide.choices[place].chance * guide.choices[place].worth / total
        chance = (1 - _EVEN_SHARE) * share + _EVEN_SHARE / found
        left -= chance
    choice, when = guide.choices[place], end
    arc, member = tables.arcs[choice.arc], system.members[choice.member]
    if guide.smooth[choice.arc]:
        age = _age(system, choice.member, arc, begin)
        low = _hazard(tables, arc, age)
        high = _hazard(tables, arc, _age(system, choice.member, arc, end))
        fires = low + _draw(system) * (high - low)
        if arc.kind != EXPONENTIAL:
            fires = time_at_hazard(tables.rows, arc.table, fires)
        when = max(begin, member.since) + max(fires * arc.scale - age, 0.0) / member.pace
        when = min(when, end)
    copy, child = one_of(stack, depth + 1), histories[depth + 1]
    _copy(layout, system, copy)
    clocks, stay = copy.clocks[choice.member], elapsed(member, when)
    expire(tables, np.int64(member.state), np.int64(choice.arc), stay, clocks)
    enter(tables, np.int64(choice.target), clocks)
    shift(layout, copy, -when)  # so that short stays keep their digits
    child.now, child.weight, child.stays = 0.0, history.each * choice.chance / chance, 0.0
    child.floor, child.wakes, child.copies = _FALLEN_BACK * worth, -1.0, NONE
    child.forced, child.target, child.failed = choice.member, choice.target, history.failed


@kernel
def _move(
    tables: StepTables,
    layout: Layout,
    system: System,
    history: Any,
    number: int,
    state: int,
    weight: float,
    sums: Floats,
) -> None:
    design, before = layout.design[0], condition(layout, system)
    put(tables, layout, system, number, state, history.now)
    own, down = condition(layout, system), not is_up(layout, system)
    fails = down and not history.failed and has_failed(layout, system)
    history.failed = (history.failed or fails) and system.head[0].down > 0
    for column, counts in (
        (np.int64(state), weight > 0),
        (np.int64(own), own != before),
        (np.int64(design.blamed + layout.seats[number].part), down and own != before),
        (np.int64(design.unfailed), fails),
    ):
        sums[VISITS, column] += weight * counts
        sums[HITS, column] += (weight > 0) * counts


@inlined
def _stay(layout: Layout, system: System, history: Any, amount: float, sums: Floats) -> None:
    sums[TIME, condition(layout, system)] += amount
    sums[TIME, layout.design[0].unfailed] += amount * (not history.failed)
    for number in range(layout.design[0].members):
        sums[TIME, system.members[number].state] += amount


@inlined
def _is_new(system: System, home: int) -> bool:
    age = 0.0
    for clock in range(system.clocks.shape[1]):
        age += system.clocks[0, clock].age
    return bool(system.members[0].state == home and age == 0)


@kernel
def sample(
    tables: StepTables,
    layout: Layout,
    stack: System,
    histories: Records,
    guide: Guide,
    key: np.uint64,
    units: Ints,
    warm_up: float,
    unwatched: float,
    length: float,
    budget: int,
    sums: Floats,
) -> int:
    """Tally the systems from units[0] up to units[1] for `length`, after their `warm_up`.

    Without one, a system of one member runs on until that is as it started. Gives what is left of
    the `budget`, in which trying one transition counts 1.
    """
    members, home = layout.design[0].members, layout.seats[0].start
    # The first history of a large system has far more stays than its copies need.
    scanned = min(8 / members, 1.0)
    for unit in range(units[0], units[1]):
        system, root, depth = one_of(stack, 0), histories[0], 0
        start(tables, layout, system, unit_stream(key, unit), warm_up / 2)
        root.now, left = run_until(tables, layout, system, unwatched, budget)
        root.weight, root.floor, root.wakes, budget = 1.0, -1.0, -1.0, left
        root.stays, root.forced, root.copies, root.failed = 0.0, NONE, NONE, False
        while depth >= 0 and budget >= 0:
            system, history = one_of(stack, depth), histories[depth]
            if history.forced != NONE:
                forced, history.forced = np.int64(history.forced), NONE
                target = np.int64(history.target)
                _move(tables, layout, system, history, forced, target, history.weight, sums)
            number = np.int64(first_due(layout, system))
            worth, budget = (
                _worth(layout, system, guide, np.int64(NONE), number),
                budget - 3 - members // 8,
            )
            due, opens, closes = max(system.members[number].due, history.now), 0.0, np.inf
            if depth == 0 and warm_up > 0:
                opens, closes = warm_up, warm_up + length
            over = history.now >= closes or worth <= history.floor
            if over or (
                depth == 0 and not warm_up and root.now >= length and _is_new(system, home)
            ):
                depth -= 1
                continue
            begin, end = max(history.now, opens), min(due, closes)
            if end == np.inf:
                return -1
            history.wakes = -1.0 if worth <= history.wakes else history.wakes
            may_branch = history.wakes < 0 and depth + 1 < histories.size and worth > 0
            weight = history.weight if history.wakes < 0 and due >= opens else 0.0
            share, found = scanned if depth == 0 else 1.0, 0
            begins, scans = history.copies == NONE, history.copies > 0
            if begins:
                history.stays, history.copies = history.stays + 1, 0
                _stay(layout, system, history, weight * max(end - begin, 0.0), sums)
                if weight > 0 and _draw(system) < share:
                    weigh(layout, system, sums[TIME], weight / share * (end - begin))
                    scans = may_branch
            if scans:
                moving = number if due < closes else np.int64(NONE)
                found, tried, doubt = _critical(
                    tables, layout, system, guide, worth, begin, end, moving
                )
                budget -= tried
                guide.depths[depth].doubt += history.weight * doubt * begins
            if begins and found:
                wanted = _wanted(guide, history, depth, _promise(guide, found), worth)
                history.copies, history.each = int(wanted + _draw(system)), weight / share / wanted
            if history.copies > 0:
                _branch(tables, layout, stack, histories, depth, guide, found, worth, begin, end)
                history.copies, depth = history.copies - 1, depth + 1
                continue
            history.now, history.copies = end, NONE
            if due < closes:
                by_age = tables.arcs[system.members[number].arc].by_age
                state = np.int64(leave(tables, layout, system, number))
                if may_branch and not by_age:
                    after = _worth(layout, system, guide, number, state)
                    if after > _CRITICAL * worth:
                        history.wakes, weight = _FALLEN_BACK * worth, 0.0
                _move(tables, layout, system, history, number, state, weight, sums)
    return budget
