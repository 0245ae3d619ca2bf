"""The step tables of a whole fleet: few clocks per unit, and timers that periods can change."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.kernels.step import NO_CLOCK, StepTables
from fleetmc.sim.coupled.equipment import is_interval
from fleetmc.sim.engines.step import tables_with_few_clocks
from fleetmc.sim.process import Process


class Timers(NamedTuple):
    tables: StepTables
    """With each state twice, as `kernels/workshop/stays.py` explains."""
    clocks: int
    scratch: int
    wears: Bools
    """State × clock: the lives that a unit brings into the state."""
    is_interval: Bools
    """For each arc of the first copy."""
    targets: Ints
    """Where the branches lead from time 0 on."""

    def changed(self, interval: Floats, hazard: Floats, speed: Floats) -> StepTables:
        """The tables with each state's intervals, hazards and ageing multiplied by these."""
        states, arcs = self.tables.states, self.tables.arcs.copy()
        owner = np.repeat(
            np.arange(states.size) % len(interval), states["arcs_end"] - states["arcs"]
        )
        schedule = np.tile(self.is_interval, 2)
        arcs["scale"] *= np.where(schedule, interval[owner], 1 / speed[owner])
        arcs["hazard"] *= np.where(schedule, 1.0, hazard[owner])
        return self.tables._replace(arcs=arcs, branch_target=self.targets)

    def held(self, in_use: Bools, only_intervals: bool) -> StepTables:
        """The tables in which no interval, or no timer at all, takes a unit out of use."""
        tables, arcs = self.tables, self.tables.arcs.copy()
        counts = tables.states["arcs_end"] - tables.states["arcs"]
        owner = np.repeat(np.arange(counts.size) % in_use.size, counts)
        out = np.append(0, np.cumsum(~in_use[tables.branch_target]))
        ways_out = out[arcs["branches_end"]] - out[arcs["branches"]]
        chosen = np.tile(self.is_interval, 2) & (ways_out > 0)
        if not only_intervals:
            chosen |= ways_out == arcs["branches_end"] - arcs["branches"]
        arcs["scale"] *= np.where(chosen & in_use[owner], 1e100, 1.0)
        return tables._replace(arcs=arcs)


def fleet_timers(process: Process) -> Timers:
    tables, slots = tables_with_few_clocks(process)
    arcs, clocks = tables.arcs, max(slots.values(), default=-1) + 1
    resumed_arcs, resumed = arcs.copy(), tables.states.copy()
    spare = clocks + np.array([place for each in process.arcs for place in range(len(each))], int)
    resumed_arcs["clock"] = np.where(arcs["clock"] == NO_CLOCK, spare, arcs["clock"])
    resumed["arcs"] += arcs.size
    resumed["arcs_end"] += arcs.size

    wears = np.zeros((len(process.names), clocks), bool)
    for state, carried in enumerate(process.carried):
        for arc in process.arcs[state]:
            if arc.timer in carried and not is_interval(process, arc):
                wears[state, slots[arc.timer]] = True
    return Timers(
        tables._replace(
            states=np.append(tables.states, resumed),
            arcs=np.concatenate([arcs, resumed_arcs], dtype=arcs.dtype),
        ),
        clocks,
        int(spare.max(initial=clocks)) + 1,
        wears,
        np.array([is_interval(process, arc) for each in process.arcs for arc in each], bool),
        tables.branch_target,
    )
