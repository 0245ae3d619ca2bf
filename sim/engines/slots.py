"""Which of a unit's few slots each timer takes in the lanes kernel, and what a path does to it."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from fleetmc.kernels.lanes.tables import NARROW, WIDE
from fleetmc.sim.graph import AgeChange
from fleetmc.sim.laws import Exponential
from fleetmc.sim.process import PRIVATE, Process


class NoLanesError(Exception):
    """The process needs the step kernel. The message says why."""


class Ageing(NamedTuple):
    """An age becomes max(floor, of_age·age + of_changed·changed + shift).

    `changed` is the age that the last change left; if `marks`, the new age takes its place.
    """

    floor: float = 0.0
    of_age: float = 1.0
    of_changed: float = 0.0
    shift: float = 0.0
    marks: bool = False

    def then(self, change: AgeChange) -> "Ageing":
        if change.recent and not self.marks:
            return Ageing(0.0, change.scale, 1 - change.scale, change.shift, True)
        # Just after another change there is no recent age to scale.
        scale = 1.0 if change.recent else change.scale
        floor, shift = (scale * each + change.shift for each in (self.floor, self.shift))
        return Ageing(max(floor, 0.0), scale * self.of_age, scale * self.of_changed, shift, True)


UNCHANGED, RESTARTED = Ageing(), Ageing(0.0, 0.0, 0.0, 0.0, True)


class Slots:
    def __init__(self, process: Process) -> None:
        self._process = process
        aged = {arc.timer for arcs in process.arcs for arc in arcs if arc.by_age}
        aged = aged.union(*process.carried)
        forgetful = {
            place
            for place, timer in enumerate(process.timers)
            if isinstance(timer.law, Exponential) and place not in aged
        }
        # An exponential timer may be drawn anew in each state, but keeping it saves draws.
        self._kept = frozenset(forgetful)
        self._place()
        if self.width > NARROW:
            self._kept = frozenset()
            self._place()
        if self.width > WIDE:
            raise NoLanesError(f"a state has over {WIDE} timers, counting those that are paused")
        self.recent = {
            timer for changes in process.changes for timer, it in changes.items() if it.recent
        }
        """The timers that must remember their last change."""

    def _place(self) -> None:
        process = self._process
        lasting = [each | self._kept for each in process.carried]
        # A timer that carries out of a state must keep its slot, though it was new there.
        live = [
            own | {arc.timer for arc in arcs}
            for own, arcs in zip(lasting, process.arcs, strict=True)
        ]
        # A slot decides which random numbers a timer gets, and saving may reorder `[timer]`.
        by_use = list(dict.fromkeys(arc.timer for arcs in process.arcs for arc in arcs))
        fixed: dict[int, int] = {}
        for timer in filter(set().union(*lasting).__contains__, by_use):
            taken = {fixed.get(other) for each in live if timer in each for other in each}
            fixed[timer] = next(slot for slot in count() if slot not in taken)
        self.of: list[dict[int, int]] = []
        """For each state, the slot of each timer that matters there."""
        for timers in live:
            slots = {timer: fixed[timer] for timer in timers if timer in fixed}
            for timer in sorted(timers - slots.keys(), key=by_use.index):
                slots[timer] = next(slot for slot in count() if slot not in slots.values())
            self.of.append(slots)
        most = max((slot + 1 for slots in self.of for slot in slots.values()), default=1)
        self.width = NARROW if most <= NARROW else max(most, WIDE)

    def hazard(self, state: int | None, timer: int) -> float:
        """The factor under which a timer's life is drawn in this state; 1 where it is paused."""
        arcs = () if state is None else self._process.arcs[state]
        return next((arc.hazard for arc in arcs if arc.timer == timer), 1.0)

    def ageing(self, timer: int, source: int | None, fired: int, path: Sequence[int]) -> Ageing:
        """What entering these states in turn does to a timer's age, once `fired` ends `source`."""
        process = self._process
        spent = timer == fired and (timer == PRIVATE or not process.timers[timer].keeps_age)
        if source is None or spent or timer not in self.of[source]:
            ageing = RESTARTED
        elif timer in self._kept:
            same = timer != fired and self.hazard(source, timer) == self.hazard(path[-1], timer)
            return UNCHANGED if same else RESTARTED
        else:
            ageing = UNCHANGED
        for state in path:
            if timer not in process.carried[state]:
                ageing = RESTARTED
            elif change := process.changes[state].get(timer):
                ageing = ageing.then(change)
        return ageing if timer in self.recent or not ageing.marks else _forgetting(ageing)


def _forgetting(ageing: Ageing) -> Ageing:
    """For a timer whose last change is never asked for, a change that changes nothing is none."""
    return UNCHANGED if ageing._replace(marks=False) == UNCHANGED else ageing
