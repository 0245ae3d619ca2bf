"""A system's long run and first failure, from its modules.

Parts are independent within a *situation*: a date on the calendar or, if crews or pauses tie them
all, the numbers of copies that are up. Every figure is a weighted sum over situations.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fleetmc.analysis.exact.budget import ALONE, spend, within
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.systems import calendar
from fleetmc.analysis.exact.systems.chains import solve_chain, time_to_failure
from fleetmc.analysis.exact.systems.diagram import Diagram
from fleetmc.analysis.exact.systems.joint import Counts, JointChain
from fleetmc.analysis.exact.systems.modules import MOST_STATES, Course, Sums, chain_sums, module
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.systems.assembly import DEGRADED, DOWN, INTACT, Assembly
from fleetmc.sim.systems.part import Part, Renewing
from fleetmc.sim.unfold import NotRegenerativeError

_MOST_UP_STATES = 2000
_CELLS = 2e6
"""Ways of the diagram times situations, in memory at once."""
Situations = Iterator[tuple[Floats, dict[str, Course]]]
"""In lots: their weights, and each part's course, whose losses have been weighted."""


@within(ALONE)
def system_long_run(assembly: Assembly) -> Exact:
    """The arrays have the columns of `Assembly.counters`."""
    diagram, sums = Diagram(assembly.structure), Sums()
    lot = max(1, int(_CELLS / diagram.size))
    situations = _all_tied if assembly.crews or assembly.pauses else _by_modules
    time, visits = np.zeros((2, assembly.counters.columns))
    for weights, courses in situations(assembly, sums, lot):
        spend(diagram.size * weights.size / 2)
        _add(assembly, diagram, weights, courses, time, visits)
    process = assembly.tallied
    for name, found in (sums | dict.fromkeys(assembly.check_rates, (1.0, 0.0))).items():
        time[process.place(name)], visits[process.place(name)] = found
    return Exact(time, visits)


@within(ALONE)
def first_failure(assembly: Assembly) -> float:
    """The mean time to it; NaN where that is not solved."""
    with suppress(NotRegenerativeError):
        chain = JointChain(assembly, assembly.parts, _MOST_UP_STATES, stops=True)
        return time_to_failure(chain, assembly.parts)
    return math.nan


def _add(
    assembly: Assembly,
    diagram: Diagram,
    weights: Floats,
    courses: dict[str, Course],
    time: Floats,
    visits: Floats,
) -> None:
    order, counters, place = assembly.structure.order, assembly.counters, assembly.tallied.place
    up, down, gaps = diagram.chances([courses[name].chances for name in order])
    whole = np.array([course.chances[-1] for course in courses.values()])
    with np.errstate(divide="ignore"):
        lacking = [np.log1p(-it.chances[:-1].sum(axis=0).clip(0, 1)) for it in courses.values()]
    intact, last = whole.prod(axis=0), np.array([course.losses[-1] for course in courses.values()])
    time[place(INTACT)] += weights @ intact
    time[place(DOWN)] += weights @ down
    visits[place(INTACT)] += (last * intact / np.maximum(whole, 1e-300)).sum()
    if assembly.structure.spares_a_copy:
        degraded = np.where(down < 0.5, -np.expm1(sum(lacking)) - down, up - intact)
        time[place(DEGRADED)] += weights @ degraded.clip(0)
        visits[place(DEGRADED)] = math.nan
    time[counters.weighed : counters.weighed + 2] += weights @ up, weights @ down
    gap_of = dict(zip(order, gaps, strict=True))
    for number, part in enumerate(assembly.parts):
        (chances, losses), gap = courses[part.name], gap_of[part.name]
        sound = np.arange(part.count)[:, None]
        deciding = chances[1:] * (sound + 1) + chances[:-1] * (part.count - sound)
        time[counters.decisive + number] += (gap * deciding).sum(axis=0) @ weights
        time[counters.blamed + number] += (gap * chances[:-1]).sum(axis=0) @ weights
        visits[[counters.blamed + number, place(DOWN)]] += (gap * losses[1:]).sum()


def _by_modules(assembly: Assembly, sums: Sums, lot: int) -> Situations:
    modules = {part.name: module(assembly, part) for part in assembly.parts}
    for each in modules.values():
        sums |= each.sums
    steady = {it.name: modules[it.name].at(np.zeros(1)) for it in assembly.parts if not it.interval}
    grids: list[tuple[list[Part], Floats, Floats]] = []
    for parts in _in_step(assembly.parts):
        times, weights = calendar.quadrature(parts, calendar.common_period(parts))
        if len(parts) > 1:
            grids.append((parts, times, weights))
        else:  # in step with nothing else, so only its mean matters
            name = parts[0].name
            steady[name] = Course(*(it @ weights[:, None] for it in modules[name].at(times)))
    shape = [times.size for _, times, _ in grids]
    for first in range(0, math.prod(shape), lot):
        places = np.arange(first, min(first + lot, math.prod(shape)))
        weight, courses = np.ones(places.size), dict(steady)
        for (parts, times, weights), at in zip(
            grids, np.unravel_index(places, shape or [1]), strict=False
        ):
            weight, (distinct, back) = weight * weights[at], np.unique(at, return_inverse=True)
            for part in parts:
                courses[part.name] = Course(
                    *(it[:, back] for it in modules[part.name].at(times[distinct]))
                )
        yield (
            weight,
            {
                name: Course(it.chances + 0 * weight, it.losses * weight)
                for name, it in courses.items()
            },
        )


def _in_step(parts: list[Part]) -> list[list[Part]]:
    """The checked parts, in sets that have a common period. Other checks drift past each other."""
    sets: list[list[Part]] = []
    for part in (it for it in parts if it.interval):
        fitting = [it for it in sets if any(calendar.common_period([part, other]) for other in it)]
        sets = [it for it in sets if it not in fitting]
        sets.append([*(other for it in fitting for other in it), part])
        if not calendar.common_period(sets[-1]):
            raise NotRegenerativeError("its checks come back into step too seldom")
    return sets


def _all_tied(assembly: Assembly, sums: Sums, lot: int) -> Situations:
    parts = assembly.parts
    # A series that stops for each repair has the shares of its laws' means (Barlow and Proschan).
    plain = all(isinstance(it.origin, Renewing) and not it.running for it in parts)
    series = assembly.pauses and not (assembly.helpers or assembly.structure.spares_a_copy)
    chain = JointChain(assembly, parts, MOST_STATES, by_means=plain and series)
    solved = solve_chain(chain, parts)
    sums |= chain_sums(chain, solved)
    found: dict[Counts, Floats] = defaultdict(lambda: np.zeros(len(parts) + 1))
    for joint, share in zip(chain.states, solved.shares, strict=True):
        found[chain.counts(joint)][-1] += share
    for source, trail, rate in solved.rates:
        for counts, number in trail.losses:
            found[counts][number] += rate * solved.shares[source]
    counted, values = np.array(list(found)).T, np.array(list(found.values())).T
    for first in range(0, len(found), lot):
        some, courses = slice(first, first + lot), {}
        for number, part in enumerate(parts):
            chances = 1.0 * (np.arange(part.count + 1)[:, None] == counted[number, some])
            courses[part.name] = Course(chances, chances * values[number, some])
        yield values[-1, some], courses
