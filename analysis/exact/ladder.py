"""Folding the ages 0, T, 2T, … of a life that is checked every T into one law.

Every life climbs that ladder from its foot, so the mean stay and the chances of an interval can be
averaged over the rungs. A process that renews the averaged life each time has the same totals.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Fixed, Law
from fleetmc.sim.process import Arc, Process
from fleetmc.sim.unfold import NEGLIGIBLE

_RUNGS = np.round(2 ** np.arange(0, 15.1, 0.25))
"""The lengths of ladder that are tried."""
_MOST_PAUSES = 200


@dataclass(frozen=True)
class _Averaged(Law):
    """The rest of a life, at the start of an interval picked at random."""

    life: Law
    interval: float
    kept: float
    """The chance that a life which outlasts an interval goes on to another."""
    rungs: int

    signed = ("kept",)

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats, Floats]:
        """Each rung's age, its log-survival, and its share of the intervals."""
        rung = np.arange(self.rungs)
        at_age = self.life.log_survival(rung * self.interval)
        weight = self.kept**rung * np.exp(at_age)
        reached = weight > 0
        return rung[reached] * self.interval, at_age[reached], weight[reached] / weight.sum()

    def _log_survival(self, t: Floats) -> Floats:
        age, at_age, weight = self._ladder
        drop = self.life.log_survival(t[..., None] + age) - at_age
        ends, lasts = -(weight * np.expm1(drop)).sum(-1), (weight * np.exp(drop)).sum(-1)
        return np.where(ends < 0.5, np.log1p(-ends), np.log(lasts))

    def _log_density(self, t: Floats) -> Floats:
        age, at_age, weight = self._ladder
        return np.log((weight * np.exp(self.life.log_density(t[..., None] + age) - at_age)).sum(-1))

    def _partial_mean(self, t: Floats) -> Floats:
        age, at_age, weight = self._ladder
        end = t[..., None] + age
        gained = (self.life.partial_mean(end) - self.life.partial_mean(age)) / np.exp(at_age)
        ends = -np.expm1(self.life.log_survival(end) - at_age)
        return np.asarray((weight * (gained - age * ends)).sum(-1))


def folded(process: Process) -> Process:
    """The process with its ageing lives averaged, if all of them climb a ladder; or else itself."""
    lives = {
        timer
        for timer in frozenset().union(*process.carried)
        if not isinstance(process.timers[timer].law, Fixed)
    }
    if not lives:
        return process
    arcs = list(process.arcs)
    for timer in lives:
        users = [state for state, own in enumerate(arcs) if any(it.timer == timer for it in own)]
        if len(users) > 1 or process.carried[users[0]] - lives:
            return process
        if (law := _averaged(process, users[0], timer)) is None:
            return process
        arcs[users[0]] = [
            it._replace(law=law) if it.timer == timer else it for it in arcs[users[0]]
        ]
    result = copy.copy(process)
    result.arcs, result.carried = arcs, [timers - lives for timers in process.carried]
    return result


def _averaged(process: Process, state: int, timer: int) -> _Averaged | None:
    arcs = process.arcs[state]
    life = next(arc for arc in arcs if arc.timer == timer)
    fixed = [(arc.law.value, arc) for arc in arcs if isinstance(arc.law, Fixed)]
    plain = life.hazard == 1 and not (process.timers[timer].keeps_age or life.law.atoms()[0].size)
    if not (plain and 0 < len(fixed) == len(arcs) - 1) or any(
        timer in it for it in process.changes
    ):
        return None
    interval, due = min(fixed, key=lambda pair: pair[0])
    if not interval or (kept := _chance_of_going_on(process, state, timer, due)) is None:
        return None
    reach = kept**_RUNGS * life.law.survival(_RUNGS * interval)
    if not reach[-1] < NEGLIGIBLE or not math.isfinite(_RUNGS[-1] * interval):
        return None
    return _Averaged(life.law, interval, kept, int(_RUNGS[np.argmax(reach < NEGLIGIBLE)]))


def _chance_of_going_on(process: Process, state: int, timer: int, due: Arc) -> float | None:
    """Of coming back to `state` with the life unrenewed. None if a race or an age decides that."""
    ways, pauses = [due], [state]
    for arc in ways:
        for target in arc.targets:
            if target not in pauses and timer in process.carried[target]:
                if len(process.arcs[target]) != 1 or len(pauses) > _MOST_PAUSES:
                    return None
                pauses.append(target)
                ways.append(process.arcs[target][0])
    if any(arc.by_age for arc in ways):
        return None
    moves = np.zeros((len(pauses), len(pauses)))
    for source, arc in enumerate(ways):
        for target, weight in zip(arc.targets, arc.weights, strict=True):
            if timer in process.carried[target]:
                moves[source, pauses.index(target)] += weight
    # Take out the pauses one by one, each with its loops.
    for last in range(len(pauses) - 1, 0, -1):
        if moves[last, last] > 1 - 1e-4:
            return None
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last]) / (
            1 - moves[last, last]
        )
    return min(float(moves[0, 0]), 1.0)
