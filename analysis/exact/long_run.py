"""The exact long run of a process."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fleetmc.analysis.exact.embedded import Totals, simple_totals
from fleetmc.analysis.sections import Guarantee, RepairDegree, Schedule
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.classes import closed_classes
from fleetmc.sim.errors import InputError, listed
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import MOST_AGED_NODES, NotRegenerativeError, TooManyAgesError

if TYPE_CHECKING:
    from fleetmc.analysis.exact.collocation import Reward

_FEW_NODES, _FEW_STAGES, _MOST_STAGES = 3000, 400, 6000


@dataclass
class Exact:
    """What is known exactly about a scenario. Arrays have one entry per state of its process."""

    shares: Floats | None = None
    visit_rates: Floats | None = None
    measures: dict[str, float] = field(default_factory=dict)
    """Measures that do not follow from the shares and visit rates, or that replace those."""
    notes: list[str] = field(default_factory=list)
    guarantee: Guarantee | None = None
    schedule: Schedule | None = None
    repair_degree: RepairDegree | None = None


def long_run(process: Process) -> Exact:
    """Stationary shares and visit rates. Raises NotRegenerativeError if there is no way to them."""
    time, visits, ends, _ = totals(process)
    if ends.any():
        return _absorbed(process, time, ends)
    cycle = time.sum()
    if cycle == 0:
        raise InputError("units end up in a loop that takes no time; give a state a time above 0")
    if cycle == np.inf:
        name = process.names[int(time.argmax())]
        problem = f"the mean stay in {name} is infinite, so there are no long-run shares"
        raise InputError(f"{problem}; give its timer a law with a mean")
    return Exact(time / cycle, visits / cycle)


def _absorbed(process: Process, time: Floats, ends: Floats) -> Exact:
    names = listed((process.names[state] for state in np.flatnonzero(ends)), 8)
    note = f"Every unit ends in {names} and stays there, so the shares are the chances of that end."
    measures = {}
    if process.absorbing:
        note += " time_to_absorption is the mean time until then."
        measures["time_to_absorption"] = float(time[[bool(arcs) for arcs in process.arcs]].sum())
    return Exact(ends / ends.sum(), np.zeros(ends.size), measures, [note])


def totals(process: Process, discount: float = 0.0, reward: "Reward | None" = None) -> Totals:
    """By the quickest method that applies.

    Known ages are told apart while they are few. Many are treated as a continuum, and only if
    that fails are they all listed.
    """
    if not discount:
        _refuse_endless_ageing(process)
    simple = False
    if not (discount or reward):
        try:
            return simple_totals(process, _FEW_NODES)
        except NotRegenerativeError as reason:
            simple = isinstance(reason, TooManyAgesError)
    from fleetmc.analysis.exact.collocation import Collocation

    if not simple:
        try:
            return Collocation(process, discount, False, _FEW_STAGES).solve(reward)
        except TooManyAgesError:
            pass
    try:
        return Collocation(process, discount, True, _FEW_STAGES).solve(reward)
    except NotRegenerativeError:
        if simple:
            return simple_totals(process, MOST_AGED_NODES)
        return Collocation(process, discount, False, _MOST_STAGES).solve(reward)


def _refuse_endless_ageing(process: Process) -> None:
    """A timer that may never fire, in a cycle that never renews it, has no last age to solve to."""
    for number, timer in enumerate(process.timers):
        if not (timer.law.never() and any(number in each for each in process.carried)):
            continue
        arcs = [[arc for arc in each if arc.timer != number] for each in process.arcs]
        onward = [[target for arc in each for target in arc.targets] for each in arcs]
        for members in closed_classes(onward):
            kept = (number in process.carried[s] and not process.changes[s] for s in members)
            if arcs[members[0]] and all(kept):
                name = process.timer_names[number]
                raise NotRegenerativeError(f"{name} may never fire, and nothing else renews it")
