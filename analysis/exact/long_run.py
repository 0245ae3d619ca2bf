"""The exact long run of a process."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fleetmc.analysis.exact.budget import ALONE, within, work_left
from fleetmc.analysis.exact.embedded import Totals, simple_totals
from fleetmc.analysis.exact.ladder import folded
from fleetmc.analysis.sections import Guarantee, RepairDegree, Schedule
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, listed
from fleetmc.sim.memory import typical, unrenewed_timers
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import MOST_AGED_NODES, NEGLIGIBLE, NotRegenerativeError, TooManyAgesError

if TYPE_CHECKING:
    from fleetmc.analysis.exact.collocation import Reward

_NODE_WORK = 2000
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
    repair_degree: Callable[[], RepairDegree] | None = None
    """Worked out only if it is to be shown."""
    deferred: dict[str, Callable[[], dict[str, float]]] = field(default_factory=dict)
    """Further measures that take long, by their source in `MEASURES`."""

    def work_out(self, wanted: Callable[[str], bool]) -> "Exact":
        """Add the deferred measures of the sources that are wanted."""
        for source in filter(wanted, list(self.deferred)):
            self.measures |= self.deferred.pop(source)()
        return self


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


@within(ALONE)
def totals(process: Process, discount: float = 0.0, reward: "Reward | None" = None) -> Totals:
    """By the quickest method that applies.

    Evenly spaced ages are summed, and other known ones told apart while they are few. Many are
    treated as a continuum, and only if that fails are they all listed.
    """
    if not discount:
        _refuse_endless_ageing(process)
    simple = False
    if not (discount or reward):
        try:
            return simple_totals(folded(process), _FEW_NODES)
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
            most = int(work_left() / _NODE_WORK)
            return simple_totals(process, min(max(most, _FEW_NODES), MOST_AGED_NODES))
        return Collocation(process, discount, False, _MOST_STAGES).solve(reward)


def _refuse_endless_ageing(process: Process) -> None:
    """A timer with no mean, in a cycle that never renews it, has no last age to solve to."""
    for number in unrenewed_timers(process, lambda law: law.mean() == np.inf):
        law, name = process.timers[number].law, process.timer_names[number]
        if law.never():
            raise NotRegenerativeError(f"{name} may never fire, and nothing else renews it")
        if law.survival(1e4 * typical(law)) > NEGLIGIBLE:
            raise NotRegenerativeError(f"{name} has no mean, and nothing else renews it")
