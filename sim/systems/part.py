"""A part as a graph, with what ties its copies to the rest of a system.

A *signal* is a timer that never runs out by itself: the system fires it. Its law is only a rough
stand-in, from which warm-ups and samples are sized.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fleetmc.sim.classes import reachable
from fleetmc.sim.keys import Tables
from fleetmc.sim.laws import Fixed, Law
from fleetmc.sim.process import Process

SIGNALS = GRANTED, CHECKED, HIDDEN_SHOCK, EVIDENT_SHOCK = "@granted", "@checked", "@hid", "@showed"
CREWS = "@crews"
"""The pool of a system's crews. A part's places among its running copies are one, by its name."""


class Tie(NamedTuple):
    """What a state has to do with the rest of its system."""

    pace: float = 1.0
    """How fast its timers run."""
    wants: str = ""
    """The pool that sends GRANTED: to the lowest `rank` first, and then to the longest waiting."""
    rank: int = 0
    holds: str = ""
    strikes: str = ""
    """The signal that entering it sends to all copies of the part."""


class Renewing(NamedTuple):
    """The keys of a part that is a life and a repair."""

    life: Law
    repair: Law
    evident_share: float


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    process: Process
    """New copies start in its one starting state."""
    count: int = 1
    ties: Mapping[str, Tie] = field(default_factory=dict)
    running: int | None = None
    interval: float = 0.0
    """Of the calendar that sends CHECKED."""
    offsets: tuple[float, ...] = ()
    """Of each copy's checks, if they are staggered."""
    origin: Renewing | Tables | None = None
    """Its laws, or its model's keys. None for a helper, which is not in the diagram."""

    def tie(self, state: int) -> Tie:
        return self.ties.get(self.process.names[state], Tie())

    def offset(self, copy: int) -> float:
        return self.offsets[copy] if self.offsets else 0.0

    @property
    def start(self) -> int:
        return next(iter(self.process.start))

    def answers(self, state: int) -> dict[str, int]:
        """For each signal that the state answers, the place of its arc."""
        timers = enumerate(self.process.states[state].on)
        return {timer: place for place, timer in timers if timer in SIGNALS}

    @property
    def keeps_time(self) -> bool:
        """Whether it has a fixed schedule of its own."""
        running = (arcs for arcs, up in zip(self.process.arcs, self.process.up, strict=True) if up)
        return any(isinstance(it.law, Fixed) and it.law.value for arcs in running for it in arcs)

    @cached_property
    def failed(self) -> set[int]:
        """The states in which a copy is down because it failed, and not for planned work."""
        process = self.process
        waiting = [it for it in range(len(process.names)) if self.tie(it).wants == CREWS]
        failed = process.failed | {
            it for it in waiting if process.successors[it][0] in process.failed
        }
        unfailed = [[it for it in each if it not in failed] for each in process.successors]
        up = [place for place, state in enumerate(process.states) if state.up]
        return set(range(len(process.names))) - reachable(unfailed, up)
