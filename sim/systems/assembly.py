"""A system, ready for the kernels and the solvers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.cost import Cost
from fleetmc.sim.graph import Graph, State, prefixed
from fleetmc.sim.laws import Exponential
from fleetmc.sim.memory import Memory
from fleetmc.sim.process import Joined
from fleetmc.sim.systems.part import CREWS, Part
from fleetmc.sim.systems.rough import Rough
from fleetmc.sim.systems.structure import Structure

CONDITIONS = INTACT, DEGRADED, DOWN = "intact", "degraded", "down"
"""A system's own states: all its parts are up, it is up although some are not, or it is down."""
CHECK = "check"
"""The state of a helper that stays there, so that a part's checks can have a price."""


class Counters(NamedTuple):
    """The columns that a system's tallies have beyond its states. Some begin a row by part."""

    decisive: int
    """By part: the time for which each copy decides whether the system is up, summed."""
    blamed: int
    """By part: the time down in which mending one copy would do, and the outages that it began."""
    weighed: int
    """Two columns: the time up, and the time down, of the systems in which those were counted."""
    unfailed: int
    """The time between being intact and the next failure of the system, and those failures."""
    columns: int


@dataclass(frozen=True, eq=False)
class Assembly:
    structure: Structure
    parts: list[Part]
    helpers: list[Part]
    """Common causes and calendars, each under the name of its part."""
    crews: int | None = None
    """None if no part ever waits for one."""
    pauses: bool = False
    """Whether parts that are up stop ageing while the system is down."""

    @property
    def pools(self) -> dict[str, int]:
        running = {part.name: part.running for part in self.parts if part.running}
        return running | ({CREWS: self.crews} if self.crews else {})

    @cached_property
    def rough(self) -> dict[str, Rough]:
        return {part.name: Rough(part.process) for part in self.parts}

    @cached_property
    def memory(self) -> Memory:
        """The longest that any part takes to forget how it started."""
        found = []
        for part in self.parts:
            length, _ = self.rough[part.name].memory
            length *= part.count / (part.running or part.count)
            found.append(Memory(length, f"the part {part.name} is renewed"))
        return max(found)

    @property
    def in_step(self) -> list[Part]:
        """The parts whose own schedules begin together, and may stay so for long."""
        scheduled = [part for part in self.parts if part.keeps_time]
        return scheduled if sum(part.count for part in scheduled) > 1 else []

    @property
    def event_rate(self) -> float:
        """Roughly, the transitions of all parts per unit of time."""
        return sum(it.count * float(self.rough[it.name].visit_rates.sum()) for it in self.parts)

    def longest_downtime(self, *names: str) -> float:
        """Roughly, of these parts or else of any."""
        return max(float(self.rough[name].downtimes.max()) for name in names or self.rough)

    def outline(self) -> Graph:
        """The system's own states. The laws are rough sizes, and must never be solved or run."""
        failures = sum(it.count * self.rough[it.name].outage_rate for it in self.parts)
        checks = min((1 / it.interval for it in self.parts if it.interval), default=0.0)
        rate = max(failures, checks, 1e-100)
        lasting, short = Exponential(rate), Exponential(1 / (self.longest_downtime() or 1 / rate))
        if not self.structure.spares_a_copy:
            intact = State(up=True, time=lasting, to=DOWN)
            return Graph({INTACT: intact, DOWN: State(time=short, to=INTACT)})
        return Graph(
            {
                INTACT: State(up=True, time=lasting, to=DEGRADED),
                DEGRADED: State(up=True, time=short, to={INTACT: 0.5, DOWN: 0.5}),
                DOWN: State(time=short, to=DEGRADED),
            }
        )

    @cached_property
    def inner(self) -> Graph:
        """The states and timers of all parts, under the parts' names. It has no start."""
        graphs = [prefixed(it.process.graph, f"{it.name}.") for it in self.parts + self.helpers]
        return Graph(
            {name: state for it in graphs for name, state in it.states.items()},
            {name: timer for it in graphs for name, timer in it.timers.items()},
        )

    @cached_property
    def tallied(self) -> Joined:
        """The system's own states, and then those of its parts."""
        states = {**self.outline().states, **self.inner.states}
        return Joined(Graph(states, self.inner.timers, dict.fromkeys(states, 1 / len(states))))

    @cached_property
    def counters(self) -> Counters:
        first, parts = len(self.tallied.names), len(self.parts)
        last = first + 2 * parts
        return Counters(first, first + parts, last, last + 2, last + 3)

    def columns(self, part: Part) -> list[int]:
        """Those of the part's states."""
        return [self.tallied.place(f"{part.name}.{name}") for name in part.process.names]

    def prices(self, cost: Cost) -> tuple[Floats, Floats]:
        """For each column, the cost per unit of time and per visit."""
        process, found = self.tallied, []
        own = [name for name in CONDITIONS if name in process.names]
        tables = {"rate": cost.rate, "entry": cost.entry}
        # A part's state may be called `down` too, and is then priced under the part's name.
        others = {key: {k: x for k, x in it.items() if k not in own} for key, it in tables.items()}
        spread = cost.model_copy(update=others).per_state(process)
        for prices, table in zip(spread, tables.values(), strict=True):
            prices[: len(own)] = [table.get(name, 0.0) for name in own]
            found.append(np.pad(prices, (0, self.counters.columns - prices.size)))
        rate, entry = found
        for name, often in self.check_rates.items():
            place = process.place(name)
            rate[place], entry[place] = rate[place] + often * entry[place], 0.0
        return rate, entry

    @property
    def check_rates(self) -> dict[str, float]:
        """By the state that stands for them. Their price is charged evenly over time."""
        return {f"{it.name}.{CHECK}": it.count / it.interval for it in self.parts if it.interval}
