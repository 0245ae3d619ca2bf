"""States told apart by their timers' ages, of which one may be a random number.

When a timer fires at a random time and others run on, their ages are no longer known, but they
differ by known amounts. One coordinate then describes them all; such timers are said to float.
"""

from typing import NamedTuple

from fleetmc.analysis.exact.race import Runner
from fleetmc.sim.errors import listed
from fleetmc.sim.process import PRIVATE, Arc, Process
from fleetmc.sim.unfold import NotRegenerativeError, rounded


class Stage(NamedTuple):
    """A state just entered, with the ages of the timers that it carries."""

    state: int
    ages: tuple[tuple[int, float], ...] = ()
    floating: tuple[tuple[int, float], ...] = ()
    """The timers whose age is the coordinate plus this offset."""


class Linear(NamedTuple):
    """The time fixed + per_x·(the stage's coordinate) + per_stay·(the random stay in it)."""

    fixed: float = 0.0
    per_x: float = 0.0
    per_stay: float = 0.0


RANDOM_STAY = Linear(per_stay=1.0)


class Move(NamedTuple):
    target: Stage
    coordinate: Linear = Linear()


def runners(process: Process, stage: Stage) -> tuple[Runner, ...]:
    ages, floating = dict(stage.ages + stage.floating), dict(stage.floating)
    return tuple(
        Runner(
            arc.law,
            arc.hazard,
            ages.get(arc.timer, 0.0),
            arc.timer in floating,
            tuple(dict.fromkeys(arc.weights[:-1])) if arc.by_age else (),
        )
        for arc in process.arcs[stage.state]
    )


def move(process: Process, stage: Stage, fired: Arc, stay: Linear, target: int) -> Move:
    """Where a unit is after `fired` has ended its stay and sent it to the state `target`."""
    carried = process.carried[target]
    if not carried:
        return Move(Stage(target))
    ages = {timer: Linear(age) for timer, age in stage.ages}
    ages |= {timer: Linear(offset, 1.0) for timer, offset in stage.floating}
    for arc in process.arcs[stage.state]:
        before = ages.get(arc.timer, Linear())
        change = process.changes[target].get(arc.timer)
        kept = change.scale if change and change.recent else 1.0
        ages[arc.timer] = Linear(*(a + kept * b for a, b in zip(before, stay, strict=True)))
    if fired.timer == PRIVATE or not process.timers[fired.timer].keeps_age:
        del ages[fired.timer]
    return enter(process, target, {timer: ages[timer] for timer in carried if timer in ages})


def enter(process: Process, state: int, ages: dict[int, Linear]) -> Move:
    name = process.names[state]
    for timer, change in process.changes[state].items():
        if timer not in process.carried[state]:
            continue
        if change.recent and timer not in process.changed_after_each_stay:
            raise NotRegenerativeError(f"{name} sheds recent age, gained over several stays")
        # `move` has already scaled the last stay, which is all that is recent.
        scale = 1.0 if change.recent else change.scale
        fixed, per_x, per_stay = (scale * part for part in ages.get(timer, Linear()))
        floats = bool(per_x or per_stay)
        others = any(age.per_x or age.per_stay for t, age in ages.items() if t != timer)
        if floats and (change.scale > 1 or (change.shift and others)):
            raise NotRegenerativeError(f"{name} shifts or raises an age that is random")
        # A random age that would fall below 0 is held there by its mesh.
        shifted = fixed + change.shift
        ages[timer] = Linear(shifted if floats else max(0.0, shifted), per_x, per_stay)
    random = {timer: age for timer, age in ages.items() if age.per_x or age.per_stay}
    if len({age[1:] for age in random.values()}) > 1:
        timers = listed(process.timer_names[timer] for timer in sorted(random))
        raise NotRegenerativeError(f"the timers {timers} enter {name} at unrelated random ages")
    known = ((t, rounded(age.fixed)) for t, age in ages.items() if t not in random and age.fixed)
    return _floated(Stage(state, tuple(sorted(known))), random)


def _floated(stage: Stage, ages: dict[int, Linear]) -> Move:
    youngest = min(ages.values(), default=Linear())
    offsets = ((t, rounded(rounded(it.fixed) - rounded(youngest.fixed))) for t, it in ages.items())
    return Move(stage._replace(floating=tuple(sorted(offsets))), youngest)


def blurred(onward: Move, smooth: frozenset[int]) -> Move:
    """Let the known ages of `smooth` timers float, so that a long row of them is one stage."""
    stage = onward.target
    ages = {timer: Linear(age) for timer, age in stage.ages if timer in smooth}
    if stage.floating or not ages:
        return onward
    return _floated(Stage(stage.state, tuple(it for it in stage.ages if it[0] not in ages)), ages)
