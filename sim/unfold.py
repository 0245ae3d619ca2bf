"""Unfold a process into a semi-Markov chain whose nodes are states with known timer ages.

Under the `age` clock a life is 0, T, 2T, … old at the start of each interval, so `working`
unfolds into one node for each. The leap kernel and the exact solver both start from here.
"""

import heapq
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from fleetmc.sim.laws import Exponential, Fixed, Law
from fleetmc.sim.process import Arc, Process

NEGLIGIBLE = 1e-18
"""Ages reached with less than this probability since the last renewal are not told apart."""
MOST_AGED_NODES, _TRIAL_NODES = 60_000, 2000


class NotRegenerativeError(Exception):
    """The process does not unfold; the message says where and why."""


class TooManyAgesError(NotRegenerativeError):
    """The process would unfold, but into too many nodes."""


class Node(NamedTuple):
    """A state just entered, with the ages above 0 of the timers that it carries."""

    state: int
    ages: tuple[tuple[int, float], ...] = ()


class Window(NamedTuple):
    """The rest of a life that is `age` old, given that it ends within `length`."""

    law: Law
    age: float
    length: float
    closed: bool = True
    """Whether an end exactly at `length` belongs to the window."""


class Leg(NamedTuple):
    """One way to spend the time from a node to the next.

    Without a window, the unit stays in `state` for `fixed`. With one, it stays for a time drawn
    from the window and then, if `rest` is a state, stays there until `fixed` has passed in all.
    """

    state: int
    fixed: float
    window: Window | None = None
    rest: int = -1


Outcome = tuple[float, Node, Leg]


class Chain(NamedTuple):
    nodes: list[Node]
    start: dict[int, float]
    outcomes: list[list[tuple[float, int, Leg]]]
    """For each node: the probability, the next node and the way there. None for absorbing ones."""
    cut_off: list[tuple[int, float]]
    """The node and probability of each outcome that leads to a stand-in for a negligible age."""

    def successors(self) -> list[list[int]]:
        return [[target for _, target, _ in each] for each in self.outcomes]


def unfold(process: Process, most: int = MOST_AGED_NODES, insist: bool = True) -> Chain:
    """Explore the nodes that units can reach, likeliest first.

    Unless told to `insist`, give up as soon as there promise to be over `most` ages.
    """
    nodes = [enter(process, state, {}) for state in process.start]
    index = {node: place for place, node in enumerate(nodes)}
    latest = {node.state: place for place, node in enumerate(nodes)}
    outcomes: dict[int, list[tuple[float, int, Leg]]] = {}
    pending = [(-1.0, place) for place in range(len(nodes))]
    cut_off = []
    while pending:
        minus_chance, source = heapq.heappop(pending)
        outcomes[source] = found = []
        for probability, node, way in _legs(process, nodes[source]):
            if probability <= 0:
                continue
            if node not in index:
                chance = -minus_chance * probability if node.ages else 1.0
                if chance < NEGLIGIBLE and node.state in latest:
                    found.append((probability, latest[node.state], way))
                    cut_off.append((source, probability))
                    continue
                index[node] = latest[node.state] = len(nodes)
                heapq.heappush(pending, (-chance, len(nodes)))
                nodes.append(node)
            found.append((probability, index[node], way))
        aged = len(nodes) - len(process.names)
        if not insist and aged > _TRIAL_NODES and len(outcomes) % 100 == 0:
            aged += most * _outlasts(process, nodes[source], -minus_chance, most / aged)
        if aged > most:
            raise TooManyAgesError(f"its timers reach over {most:,} distinct ages")
    start = dict(enumerate(process.start.values()))
    return Chain(nodes, start, [outcomes[place] for place in range(len(nodes))], cut_off)


def _outlasts(process: Process, node: Node, chance: float, factor: float) -> bool:
    """Whether a lone ageing timer, which has this `chance` here, lives `factor` times as long."""
    if len(node.ages) != 1 or any(process.changes):
        return False
    ((timer, age),) = node.ages
    now, then = process.timers[timer].law.log_survival([age, factor * age]).tolist()
    return then + factor * (math.log(chance) - now) > math.log(NEGLIGIBLE) + 5


def enter(process: Process, state: int, ages: dict[int, float]) -> Node:
    """The node of a unit that enters `state` with timers of these ages."""
    carried = process.carried[state]
    if not carried:
        return Node(state)
    ages = {timer: age for timer, age in ages.items() if timer in carried}
    for timer, change in process.changes[state].items():
        if change.recent:
            raise NotRegenerativeError(f"{process.names[state]} sheds only recent age")
        if timer in carried:
            ages[timer] = max(0.0, change.scale * ages.get(timer, 0.0) + change.shift)
    return Node(state, tuple(sorted((t, rounded(a)) for t, a in ages.items() if a > 0)))


def rounded(age: float) -> float:
    """Rounding lets sums in different orders meet in one node."""
    return float(f"{age:.14g}")


class WindowMass(NamedTuple):
    below: float
    """F at the window's start."""
    above: float
    """S at the window's start."""
    inside: float
    """The chance of ending in the window, given survival to its start."""
    beyond: float


@lru_cache(maxsize=65536)
def window_mass(window: Window) -> WindowMass:
    law, age, length, closed = window
    end = age + length if closed else math.nextafter(age + length, -math.inf)
    at_start, at_end = law.log_survival([age if age > 0 else -1.0, end]).tolist()
    drop = at_end - at_start if at_start > -math.inf else -math.inf
    if length == math.inf and not law.never():
        drop = -math.inf
    return WindowMass(-math.expm1(at_start), math.exp(at_start), -math.expm1(drop), math.exp(drop))


def _legs(process: Process, node: Node) -> list[Outcome]:
    """The legs from a node where one random timer, or several exponential ones, race fixed ones."""
    state, ages = node.state, dict(node.ages)
    arcs = process.arcs[state]
    if any(arc.by_age for arc in arcs):
        raise NotRegenerativeError(f"{process.names[state]} branches on a timer's age")
    deadline, due, random = math.inf, -1, []
    for place, arc in enumerate(arcs):
        if not isinstance(arc.law, Fixed):
            random.append(place)
        elif (left := max(arc.law.value - ages.get(arc.timer, 0.0), 0.0)) < deadline:
            deadline, due = left, place
    legs: list[Outcome] = []
    survives = 1.0
    if random:
        law, shares = _random_race(process, state, [arcs[place] for place in random])
        age = 0.0 if isinstance(law, Exponential) else ages.get(arcs[random[0]].timer, 0.0)
        window = Window(law, age, deadline, closed=random[0] < due or due < 0)
        _, _, ends, survives = window_mass(window)
        if due < 0 and survives > 0:
            raise NotRegenerativeError(f"a unit can stay in {process.names[state]} for ever")
        if not window.closed and age + deadline in law.atoms()[0]:
            check_tie(process, arcs[random[0]].timer, arcs[due].targets)
        for place, share in zip(random, shares, strict=True):
            legs += _after_random(process, node, arcs[place], window, ends * share)
    if due >= 0 and survives > 0:
        leg, after = Leg(state, deadline), _aged(ages, arcs, deadline, arcs[due])
        legs += [
            (survives * weight, enter(process, target, after), leg)
            for target, weight in zip(arcs[due].targets, arcs[due].weights, strict=True)
        ]
    return legs


def check_tie(process: Process, loser: int, targets: Iterable[int]) -> None:
    """An age does not tell whether a random timer that lost a tie was about to fire."""
    if any(loser in process.carried[target] for target in targets):
        name = process.timer_names[loser]
        raise NotRegenerativeError(f"the random timer {name} can lose a tie and run on")


def _random_race(process: Process, state: int, arcs: list[Arc]) -> tuple[Law, list[float]]:
    """The law of the first of these timers to fire, and each one's chance of being it."""
    if len(arcs) == 1 and arcs[0].hazard == 1:
        return arcs[0].law, [1.0]
    rates = [arc.law.rate * arc.hazard for arc in arcs if isinstance(arc.law, Exponential)]
    if len(rates) < len(arcs):
        raise NotRegenerativeError(f"several random timers race in {process.names[state]}")
    return Exponential(sum(rates)), [rate / sum(rates) for rate in rates]


def _aged(ages: dict[int, float], arcs: list[Arc], time: float, fired: Arc) -> dict[int, float]:
    after = ages | {arc.timer: ages.get(arc.timer, 0.0) + time for arc in arcs}
    del after[fired.timer]
    return after


def _after_random(
    process: Process, node: Node, fired: Arc, window: Window, probability: float
) -> list[Outcome]:
    if probability <= 0:
        return []
    state, ages = node.state, dict(node.ages)
    running = {arc.timer for arc in process.arcs[state]}
    if fired.timer < 0 or not process.timers[fired.timer].keeps_age:
        running.discard(fired.timer)
        ages.pop(fired.timer, None)
    legs: list[Outcome] = []
    for target, weight in zip(fired.targets, fired.weights, strict=True):
        if running.isdisjoint(process.carried[target]):
            leg = Leg(state, 0.0, window)
            legs.append((probability * weight, enter(process, target, ages), leg))
            continue
        # A timer goes on at a random age. That is simple only if it is the fixed one that closes
        # the window, and the next state does nothing but wait for it.
        onward = process.arcs[target]
        due = onward[0] if onward else fired
        if not (
            len(onward) == 1
            and not (due.by_age or process.changes[target])
            and isinstance(due.law, Fixed)
            and running & process.carried[target] == {due.timer}
            and due.law.value - ages.get(due.timer, 0.0) == window.length
        ):
            names = process.names
            raise NotRegenerativeError(f"{names[target]} takes over a timer from {names[state]}")
        kept = {t: age for t, age in ages.items() if t in process.carried[target] - {due.timer}}
        leg = Leg(state, window.length, window, target)
        legs += [
            (probability * weight * share, enter(process, after, kept), leg)
            for after, share in zip(due.targets, due.weights, strict=True)
        ]
    return legs
