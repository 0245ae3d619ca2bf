"""Any process, laid out for the step kernel."""

import copy
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, count
from typing import Any

import numpy as np

from fleetmc.kernels import step, step_fleet
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.engines.base import Engine, Events
from fleetmc.sim.engines.tabulate import TableSet
from fleetmc.sim.laws import Exponential, Fixed
from fleetmc.sim.process import Arc, Process


def clock_numbers(process: Process) -> dict[int, int]:
    """The timers that need a clock in each unit, and the number of that clock."""
    return {timer: clock for clock, timer in enumerate(sorted(set().union(*process.carried)))}


def step_tables(process: Process) -> step.StepTables:
    clocks, tables = clock_numbers(process), TableSet()
    limits, targets = list(accumulate(process.start.values())), list(process.start)
    arcs: list[tuple[Any, ...]] = []
    changes: list[tuple[Any, ...]] = []
    states, prices = [], []
    for state, stale in enumerate(_stale_timers(process, clocks)):
        first_arc, first_change = len(arcs), len(changes)
        for arc in process.arcs[state]:
            kind, table, scale = _sampler(arc, tables)
            keeps_age = arc.timer in clocks and process.timers[arc.timer].keeps_age
            clock, branches = clocks.get(arc.timer, step.NO_CLOCK), len(targets)
            limits += arc.weights if arc.by_age else accumulate(arc.weights)
            targets += arc.targets
            prices += branch_prices(process, arc, branches)
            arcs.append(
                (
                    scale,
                    arc.hazard,
                    kind,
                    clock,
                    table,
                    branches,
                    len(targets),
                    arc.by_age,
                    keeps_age,
                    arc.price is not None,
                )
            )
        changes += [(0.0, 0.0, clocks[timer], False) for timer in sorted(stale)]
        changes += [
            (change.scale, change.shift, clocks[timer], change.recent)
            for timer, change in process.changes[state].items()
            if timer in process.carried[state]
        ]
        states.append((first_arc, len(arcs), first_change, len(changes)))
    branch_price = np.zeros(len(targets) if prices else 0, step.PRICE)
    for branch, row in prices:
        branch_price[branch] = row
    return step.StepTables(
        np.array(states, step.STATE),
        np.array(arcs, step.ARC),
        np.array(changes, step.CHANGE),
        np.array(limits, np.float64),
        np.array(targets, np.int32),
        branch_price,
        len(process.start),
        tables.rows(),
    )


def tables_with_few_clocks(process: Process) -> tuple[step.StepTables, dict[int, int]]:
    """For several graphs side by side, whose timers can share clocks. Also each timer's clock."""
    tables, numbers = step_tables(process), clock_numbers(process)
    together = (
        {
            *tables.arcs["clock"][state["arcs"] : state["arcs_end"]].tolist(),
            *tables.changes["clock"][state["changes"] : state["changes_end"]].tolist(),
            *(numbers[timer] for timer in carried),
        }
        - {step.NO_CLOCK}
        for state, carried in zip(tables.states, process.carried, strict=True)
    )
    slots = _share_slots(len(numbers), together)
    for table in (tables.arcs, tables.changes):
        table["clock"] = np.array([*slots, step.NO_CLOCK])[table["clock"]]
    return tables, {timer: slots[number] for timer, number in numbers.items()}


def _share_slots(clocks: int, together: Iterable[set[int]]) -> list[int]:
    """A slot for each clock; those that no state uses together can have the same one."""
    neighbours: list[set[int]] = [set() for _ in range(clocks)]
    for group in together:
        for clock in group:
            neighbours[clock] |= group
    slots: list[int] = []
    for clock, others in enumerate(neighbours):
        taken = {slots[other] for other in others if other < clock}
        slots.append(next(slot for slot in count() if slot not in taken))
    return slots


def branch_prices(process: Process, arc: Arc, first: int) -> list[tuple[int, tuple[float, ...]]]:
    if arc.price is None:
        return []
    costs = (process.states[target].entry_cost for target in arc.targets)
    return [
        (first + place, (cost - base, *terms, len(arc.twins(place)) - 1))
        for place, (cost, (base, *terms)) in enumerate(zip(costs, arc.price, strict=True))
    ]


def _sampler(arc: Arc, tables: TableSet) -> tuple[int, int, float]:
    if isinstance(arc.law, Fixed):
        return step.FIXED, 0, arc.law.value
    if isinstance(arc.law, Exponential):
        return step.EXPONENTIAL, 0, arc.law.mean()
    law, scale = arc.law.unit_scale()
    return step.TABULATED, tables.add(law, "hazard"), scale


def _stale_timers(process: Process, clocks: dict[int, int]) -> Sequence[set[int]]:
    """For each state, the clocks that may show an age on entry but must not."""
    stale: list[set[int]] = [set() for _ in process.states]
    for state, arcs in enumerate(process.arcs if clocks else ()):
        aged = process.carried[state] | {arc.timer for arc in arcs if arc.timer in clocks}
        for target in process.successors[state]:
            stale[target] |= aged - process.carried[target]
    return stale


def possible_homes(process: Process) -> set[int]:
    """The recurrent states, unless some timer's age can never be 0 again."""
    lasting = {timer for timer in clock_numbers(process) if process.timers[timer].keeps_age}
    for state in process.recurrent if lasting else ():
        lasting &= process.carried[state]
        lasting -= {
            timer
            for timer, change in process.changes[state].items()
            if change.shift < 0 or change.scale == 0
        }
    return set() if lasting else set(process.recurrent)


class StepEngine(Engine):
    name = "step"
    slowness = 25

    def __init__(self, process: Process) -> None:
        self.states = self.table_size = len(process.names)
        self._tables, self._clocks = step_tables(process), len(clock_numbers(process))
        self._homes = possible_homes(process)
        self._start, self._home, self._warm_up = -1, step_fleet.AT_HORIZON, 0

    def can_renew_at(self, state: int) -> bool:
        return state in self._homes

    def homing(self, home: int, start_there: bool) -> "StepEngine":
        engine = copy.copy(self)
        engine._home, engine._start = home, home if start_there else -1
        return engine

    def until_absorbed(self) -> "StepEngine":
        """An engine whose units go on past the horizon until they are absorbed."""
        return self.homing(step_fleet.WHEN_ABSORBED, start_there=False)

    def warming_up(self, transitions: int) -> "StepEngine":
        engine = copy.copy(self)
        engine._warm_up = transitions
        return engine

    def with_tables(self, change: Callable[[step.StepTables], step.StepTables]) -> "StepEngine":
        engine = copy.copy(self)
        engine._tables = change(self._tables)
        return engine

    def _tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, out: Floats, curve: Ints
    ) -> bool:
        common = self._tables, np.zeros(self._clocks, step.CLOCK), key, blocks
        if self._warm_up:
            return bool(step_fleet.tally_after_warm_up(*common, self._warm_up, out))
        return bool(step_fleet.tally(*common, horizon, self._start, self._home, budget, out, curve))

    def _trace(
        self, key: np.uint64, first: int, horizon: float, events: Events, ends: Ints
    ) -> tuple[int, int]:
        clocks = np.zeros(self._clocks, step.CLOCK)
        units, written = step_fleet.trace(self._tables, clocks, key, first, horizon, *events, ends)
        return units, written
