"""How long a unit remembers how it started: a guide to warm-ups, horizons and error bars.

These are orders of magnitude. Races are worked out as if every timer were exponential.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.classes import closed_classes
from fleetmc.sim.laws import Exponential, Law, Unknown
from fleetmc.sim.process import Arc, Process

MOST_STATES = 1000
"""Among more states than this, the visits are not worked out."""
_UNSEEN_HAZARD = 16.0
"""One life in ten million lasts beyond it."""


class Memory(NamedTuple):
    length: float
    cause: str
    """What happens about once in that length, in words."""


def _mean(law: Law) -> float:
    mean = law.mean()
    return mean if mean < math.inf or isinstance(law, Unknown) else float(law.quantile(0.5))


def _rates(arcs: list[Arc]) -> list[float]:
    return [max(arc.hazard / max(_mean(arc.law), 1e-150), 1e-150) for arc in arcs]


def longest_stays(process: Process, states: Ints) -> Floats:
    """For each of these states, a bound on the mean stay when its timers are new; 0 if none."""
    rates = np.array([max(_rates(process.arcs[state]), default=math.inf) for state in states])
    return np.where(rates < 1e140, 1 / rates, 0.0)


def chances_among(process: Process, states: Ints) -> Floats:
    """From × to: the chances of one transition among these states."""
    place, moves = {state: row for row, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for state, row in place.items():
        rates = _rates(arcs := process.arcs[state])
        for arc, rate in zip(arcs, rates, strict=True):
            for target, weight in zip(arc.targets, arc.weights, strict=True):
                if target in place:
                    share = 1 / len(arc.targets) if arc.by_age else weight
                    moves[row, place[target]] += share * rate / sum(rates)
    return moves


def visits_among(process: Process, states: Ints) -> Floats:
    """From × to: the mean visits to each of these states before a unit leaves them all."""
    moves = chances_among(process, states)
    # The leak keeps the matrix regular, and the rounding hides last bits that depend on the CPU.
    visits = np.linalg.inv(np.eye(len(states)) - (1 - 1e-13) * moves)
    return np.abs(visits).clip(1e-30).astype(np.float32).astype(np.float64)


def slowest_return(
    process: Process, in_time: bool, among: Callable[[Process, Ints], Floats] = visits_among
) -> Memory:
    """The longest way back to the busiest state, in time or else in transitions."""
    states = np.arange(len(process.names))
    if not 1 < states.size <= MOST_STATES or process.absorbing:
        return Memory(0.0, "")
    home = int(visits_among(process, states)[process.recurrent[0]].argmax())
    others = np.delete(states, home)
    each = longest_stays(process, others) if in_time else np.ones(others.size)
    lengths = (among(process, others) * each).sum(axis=1)
    name = process.names[others[lengths.argmax()]]
    return Memory(float(lengths.max()), f"a unit comes back from {name} to {process.names[home]}")


def slowest_renewal(process: Process, time: Floats, visits: Floats, in_time: bool) -> Memory:
    """The longest that a timer keeps its age, given a sample's time and visits by state."""
    renewals, running = np.zeros((2, len(process.timers)))
    holding, lives = np.zeros(len(process.timers)), {}
    for state in process.recurrent:
        for timer in process.carried[state]:
            holding[timer] += (time if in_time else visits)[state]
            if timer not in lives:
                lives[timer] = _life(process.timers[timer].law)
    for state in process.recurrent if lives else ():
        for name in process.states[state].restart:
            renewals[process.timer_names.index(name)] += visits[state]
        for timer, change in process.changes[state].items():
            shed = 0.0 if change.recent and change.scale else 1 - change.scale
            shed -= min(change.shift, 0.0) / lives.get(timer, math.inf)
            renewals[timer] += visits[state] * min(max(shed, 0.0), 1.0)
        for arc in process.arcs[state]:
            if arc.timer in lives:
                running[arc.timer] += time[state] * arc.hazard / lives[arc.timer]
    found = [Memory(0.0, "")]
    for timer in (timer for timer in lives if running[timer]):
        count = max(renewals[timer], 0.0 if process.timers[timer].keeps_age else running[timer])
        length = float(holding[timer]) / float(count) if count else math.inf
        found.append(Memory(length, f"the timer {process.timer_names[timer]} starts afresh"))
    for timer in unrenewed_timers(process, lambda law: True) if lives else ():
        arcs = [
            (s, arc) for s in process.recurrent for arc in process.arcs[s] if arc.timer == timer
        ]
        if runs := sum(time[state] for state, _ in arcs):
            hazard = sum(time[state] * arc.hazard * _renews(process, arc) for state, arc in arcs)
            length = _tail(process.timers[timer].law, hazard / runs) * holding[timer] / runs
            cause = f"the longest lives of the timer {process.timer_names[timer]} end"
            found.append(Memory(float(length), cause))
    return max(found)


def _renews(process: Process, arc: Arc) -> float:
    """About the chance that a timer's age is restarted or changed once it has fired."""

    @cache
    def after(fired: Arc, depth: int) -> float:
        weights = [1 / len(fired.targets)] * len(fired.targets) if fired.by_age else fired.weights
        return sum(it * entering(to, depth) for to, it in zip(fired.targets, weights, strict=True))

    def entering(state: int, depth: int) -> float:
        onward = process.arcs[state]
        if (
            arc.timer not in process.carried[state]
            or arc.timer in process.changes[state]
            or not depth
        ):
            return 1.0
        if any(it.timer == arc.timer for it in onward):
            return 0.0
        return max((after(it, depth - 1) for it in onward), default=1.0)

    return after(arc, 12) if process.timers[arc.timer].keeps_age else 1.0


def _tail(law: Law, hazard: float) -> float:
    """A sixth of the age that 99.9 % of all ageing stays below, if the hazard is so multiplied.

    That is about the mean for most laws, and far more for one whose mean lies in rare lives.
    """
    if law.never() or not hazard:
        return 0.0  # such a timer is never renewed, which is found apart
    levels = np.linspace(0, 40, 201)
    ages = np.minimum(law.time_at_hazard(levels / hazard), 1e150)
    spent = np.cumsum(np.exp(-levels[1:]) * np.diff(ages))
    return float(ages[np.searchsorted(spent, 0.999 * spent[-1])]) / 6


def slowest_stay(process: Process, time: Floats, visits: Floats) -> Memory:
    """The longest mean stay in a sample, among the states where it matters how long it has been."""
    ageing = [any(not isinstance(arc.law, Exponential) for arc in arcs) for arcs in process.arcs]
    stays = ageing * time / np.maximum(visits, 1)
    return Memory(float(stays.max()), f"a unit leaves {process.names[stays.argmax()]}")


def longest_memory(
    process: Process,
    time: Floats,
    visits: Floats,
    among: Callable[[Process, Ints], Floats] = visits_among,
) -> Memory:
    """In time: the slowest thing that a unit must forget, given a sample's sums by state."""
    return max(
        slowest_renewal(process, time, visits, in_time=True),
        slowest_return(process, in_time=True, among=among),
        slowest_stay(process, time, visits),
    )


def _life(law: Law) -> float:
    """A long tail is forgotten more slowly than its mean suggests."""
    tail = float(law.quantile(0.99 * (1 - law.never()))) / 3
    return min(max(_mean(law), tail, 1e-150), 1e150)


def unrenewed_timers(process: Process, wanted: Callable[[Law], bool]) -> Iterator[int]:
    """The timers of a `wanted` law that age for as long as they do not fire, in some cycle."""
    for number in sorted(set().union(*process.carried)):
        if not wanted(process.timers[number].law):
            continue
        arcs = [[arc for arc in each if arc.timer != number] for each in process.arcs]
        onward = [[target for arc in each for target in arc.targets] for each in arcs]
        for members in closed_classes(onward):
            kept = (number in process.carried[s] and not process.changes[s] for s in members)
            if arcs[members[0]] and all(kept):
                yield number
                break


def endless_tail(process: Process) -> str | None:
    """A timer that nothing renews, and whose mean lies partly in lives too rare to simulate."""
    found = unrenewed_timers(process, _has_endless_tail)
    return next((process.timer_names[timer] for timer in found), None)


def _has_endless_tail(law: Law) -> bool:
    if law.never():
        return law.never() > 1e-12
    far = float(law.time_at_hazard(_UNSEEN_HAZARD))
    seen, whole = law.integrated_survival([far, 1e6 * far]) if far < 1e100 else (0.0, 1.0)
    return bool(whole > 1.001 * seen)


def slowest_life(process: Process) -> float:
    """The median of the slowest timer whose age outlasts a stay; 0 if there is none."""
    laws = (process.timers[timer].law for timer in set().union(*process.carried))
    medians = (typical(law) for law in laws if not isinstance(law, Exponential))
    return max((median for median in medians if median < math.inf), default=0.0)


def typical(law: Law) -> float:
    return law.mean() if isinstance(law, Unknown) else float(law.quantile(0.5))
