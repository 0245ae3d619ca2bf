"""A system of parts, laid out for its kernel."""

import copy
import math
from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.systems import fleet, lanes
from fleetmc.kernels.systems.vectors import LANES
from fleetmc.sim.engines.base import Engine, Events
from fleetmc.sim.engines.layouts import for_systems, lay_out, new_systems
from fleetmc.sim.engines.step import tables_with_few_clocks
from fleetmc.sim.engines.tabulate import TableSet
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import Exponential, Fixed
from fleetmc.sim.systems.assembly import CONDITIONS, Assembly
from fleetmc.sim.systems.part import Renewing

_MOST_EVENTS_IN_A_STATE = 2**28
_WEIGHED_SHARE = 0.02
"""Of the systems that give the long run: weighing the parts takes longer than the events."""


def _plain_stays(assembly: Assembly) -> lanes.Stays | None:
    """None unless all parts are a life and a repair, and nothing else."""
    tables, stays = TableSet(), list[tuple[float, float, int, int]]()
    tied = assembly.helpers or assembly.pools or assembly.pauses
    for part in assembly.parts:
        if tied or not isinstance(laws := part.origin, Renewing):
            return None
        own = []
        for state, law in zip(assembly.columns(part), (laws.life, laws.repair), strict=True):
            shape, scale = (Exponential(1.0), 0.0) if isinstance(law, Fixed) else law.unit_scale()
            fixed = law.value if isinstance(law, Fixed) else 0.0
            own.append((fixed, scale, tables.add(shape, "cdf", "survival"), state))
        stays += own[::-1] * part.count
    everyone = np.arange(len(stays) // 2, dtype=np.int32)
    return lanes.Stays(np.array(stays, lanes.STAY), tables.rows(), everyone)


class SystemEngine(Engine):
    """Tallies have the columns of `Assembly.counters`, and histories the system's own states."""

    name = "system"
    slowness = 10

    def __init__(self, assembly: Assembly) -> None:
        process, counters = assembly.tallied, assembly.counters
        tables, slots = tables_with_few_clocks(process)
        self.tables, self.clocks = for_systems(tables, process), len(set(slots.values()))
        self.layout = lay_out(assembly, process, self.tables)
        for name in ("decisive", "blamed", "weighed", "unfailed"):
            self.layout.design[name] = getattr(counters, name)
        self.states = self.table_size = counters.columns
        self.event_rate = assembly.event_rate
        self._warm_up, self._stays = 0.0, _plain_stays(assembly)

    def can_renew_at(self, state: int) -> bool:
        return False

    def homing(self, home: int, start_there: bool) -> Engine:
        raise NotImplementedError("a system's long run comes after a warm-up")

    def warming_up(self, transitions: int) -> "SystemEngine":
        engine = copy.copy(self)
        engine._warm_up = transitions / self.event_rate
        return engine

    def _system(self) -> tuple[Any, ...]:
        return self.tables, self.layout, new_systems([self.layout], self.clocks)

    def _scratch(self) -> tuple[Floats, Ints]:
        return np.zeros((2, self.states)), np.zeros((1, len(CONDITIONS)), np.int64)

    def _lanes(self) -> tuple[Any, ...]:
        members, gates = self.layout.seats.size, self.layout.gates.size
        room = lanes.Lanes(
            dues=np.zeros((members, LANES)),
            ups=np.zeros((members + gates, LANES), np.int32),
            sums=np.zeros(4 * members),
            pair_sums=np.zeros(2 * lanes.PAIRS * LANES),
            **{name: np.zeros(LANES, kind) for name, kind in lanes.BY_LANE.items()},
        )
        return self._stays, self.layout, room

    def _tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, out: Floats, curve: Ints
    ) -> bool:
        if self._warm_up:
            return self._tally_after_warm_up(key, blocks, budget, out)
        # The last row is for a time that is rounded beyond the horizon.
        changes = np.zeros((len(curve) + 2, len(CONDITIONS)), np.int64)
        if self._stays:
            moves = np.zeros((len(changes), lanes.PAIRS), np.int64)
            run = horizon, 0.0, budget, out, self._scratch()[0], moves[:-1].ravel()
            done = lanes.tally(*self._lanes(), key, blocks, *run)
            pairs = moves.reshape(-1, len(CONDITIONS), len(CONDITIONS))
            own = self.layout.design["states"][0]
            np.add.at(changes.T, own, (pairs.sum(axis=1) - pairs.sum(axis=2)).T)
            changes[0, own[0]] += np.diff(blocks).sum()
        else:
            done = fleet.tally(*self._system(), key, blocks, horizon, budget, out, changes[:-1])
        curve[:, : len(CONDITIONS)] = changes.cumsum(axis=0)[:-2]
        return bool(done)

    def _tally_after_warm_up(self, key: np.uint64, blocks: Ints, budget: int, out: Floats) -> bool:
        """The first systems of each block are also weighed."""
        weighed, others, (scratch, changes) = blocks.copy(), blocks.copy(), self._scratch()
        weighed[:, 1] = others[:, 0] = blocks[:, 0] + np.ceil(
            np.diff(blocks)[:, 0] * _WEIGHED_SHARE
        )

        def one_by_one(units: Ints, weighs: bool) -> bool:
            run = key, units, self._warm_up, weighs, budget, out, scratch, changes
            return bool(fleet.tally_after_warm_up(*self._system(), *run))

        if not self._stays:
            return one_by_one(weighed, True) and one_by_one(others, False)
        run = (
            key,
            others,
            0.0,
            self._warm_up,
            budget,
            out,
            scratch,
            np.zeros(lanes.PAIRS, np.int64),
        )
        return one_by_one(weighed, True) and bool(lanes.tally(*self._lanes(), *run))

    def _trace(
        self, key: np.uint64, first: int, horizon: float, events: Events, ends: Ints
    ) -> tuple[int, int]:
        if self._stays:
            return lanes.trace(*self._lanes(), key, first, horizon, *events, ends)
        run = key, first, horizon, _MOST_EVENTS_IN_A_STATE, *events, ends
        units, written = fleet.trace(*self._system(), *run, *self._scratch())
        if units < 0:
            problem = "a system's parts make millions of transitions while almost no time passes"
            raise InputError(f"{problem}; look for a loop that takes almost no time")
        return units, written

    def first_failures(self, key: np.uint64, units: range, budget: int) -> tuple[float, int]:
        """The sum of the times to failure, NaN if `budget` events do not do; and the events."""
        run = key, units.start, units.stop, budget
        total, left = fleet.first_failures(*self._system(), *run, *self._scratch())
        return total if left >= 0 else math.nan, budget - left
