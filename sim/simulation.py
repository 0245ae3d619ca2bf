"""Simulating a fleet of independent units in fixed blocks, summed in a fixed order."""

import hashlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.tallies import CYCLE_TIME, TALLY_ROWS
from fleetmc.sim.engines.base import StalledError, stream_key
from fleetmc.sim.engines.plan import Plan, choose_engine, horizon_plan, make_plan
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.histories import Histories
from fleetmc.sim.limits import enforce
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import BATCHES, Tallies

_BLOCK_TRANSITIONS = 4e6
_TASK_TRANSITIONS = 4e7
_RECORD_EVENTS = 2**19
_SLACK_TRANSITIONS = 2e7
"""Beyond 20 times its expected transitions, a block gets this many more before it is given up."""


class Job(NamedTuple):
    """All that a worker needs to simulate any block."""

    plan: Plan
    seed: int
    units: int
    horizon: float
    block_units: int
    curve_points: int

    @property
    def blocks(self) -> int:
        return -(-self.units // self.block_units)

    def unit_ranges(self, blocks: range) -> Ints:
        first = np.arange(blocks.start, blocks.stop) * self.block_units
        return np.column_stack([first, np.minimum(first + self.block_units, self.units)])


def _run_blocks(job: Job, blocks: range) -> tuple[Floats, Ints]:
    plan, key, units = job.plan, stream_key(job.seed), job.unit_ranges(blocks)
    expected = job.block_units * max(plan.transitions, plan.cycle_transitions)
    budget = int(20 * expected + _SLACK_TRANSITIONS)
    tallies, curve = plan.engine.tally(key, units, job.horizon, budget, job.curve_points)
    if plan.cycle_engine:
        further = units.copy()
        further[:, 1] = units[:, 0] + np.ceil((units[:, 1] - units[:, 0]) * plan.cycle_share)
        cycles, _ = plan.cycle_engine.tally(stream_key(job.seed, 1), further, job.horizon, budget)
        tallies[:, CYCLE_TIME:] = cycles[:, CYCLE_TIME:]
    return tallies, curve


@dataclass
class Simulation:
    """A scenario made ready for the kernels."""

    scenario: Scenario
    kernel: str = "auto"

    def __post_init__(self) -> None:
        with located(source=self.scenario.source):
            self.plan = make_plan(self.scenario.process, self.scenario.horizon, self.kernel)

    def check_size(self, curve_points: int) -> None:
        """Refuse a run that is beyond the limits."""
        scenario, plan = self.scenario, self.plan
        with located(source=scenario.source):
            expected = scenario.units * plan.transitions
            enforce("transitions", expected, "expected transitions", "lower units or the horizon")
            cells = curve_points * plan.engine.states
            enforce("curve_cells", cells, "curve points × states", "lower --curve")

    def _job(self, curve_points: int) -> Job:
        self.check_size(curve_points)
        scenario, plan = self.scenario, self.plan
        most = max(_BLOCK_TRANSITIONS, 20 * plan.engine.table_size) / (plan.transitions + 20)
        block_units = max(1, min(scenario.units // BATCHES, int(most)))
        return Job(plan, scenario.seed, scenario.units, scenario.horizon, block_units, curve_points)

    def tally(
        self,
        workers: Workers,
        curve_points: int = 0,
        resumed: Tallies | None = None,
        advanced: Callable[[Tallies], None] = lambda tallies: None,
    ) -> Tallies:
        """Simulate the fleet. `advanced` sees the sums so far, from which a run can be resumed."""
        if resumed is not None and resumed.method == "none":
            self._give_up_long_run()
        try:
            return self._tally(self._job(curve_points), workers, resumed, advanced)
        except StalledError:
            if self.plan.method == "none":
                problem = "some units make millions of transitions while almost no time passes"
                fix = "look for a loop that takes almost no time"
                raise InputError(f"{problem}; {fix}", source=self.scenario.source) from None
        self._give_up_long_run()
        return self.tally(workers, curve_points, None, advanced)

    def _give_up_long_run(self) -> None:
        engine = choose_engine(self.scenario.process, self.kernel)
        self.plan = horizon_plan(engine, self.scenario.horizon)

    def _tally(
        self,
        job: Job,
        workers: Workers,
        tallies: Tallies | None,
        advanced: Callable[[Tallies], None],
    ) -> Tallies:
        states = job.plan.engine.states
        if tallies is None:
            sums = np.zeros((min(BATCHES, job.blocks), TALLY_ROWS, states))
            curve = np.zeros((job.curve_points, states), np.int64)
            tallies = Tallies(job.plan.method, sums, curve)
        for blocks, curve_counts in workers.map(
            _run_blocks, job, self._tasks(job, tallies.blocks, workers)
        ):
            tallies.add(blocks, curve_counts)
            tallies.units = min(tallies.blocks * job.block_units, job.units)
            advanced(tallies)
        return tallies

    @staticmethod
    def _tasks(job: Job, first: int, workers: Workers) -> Iterator[range]:
        """Runs of blocks that are worth a call. They shrink at the end, so threads end together."""
        per_block = job.block_units * (job.plan.transitions + 6 * job.curve_points + 20)
        per_block += 10 * job.plan.engine.table_size
        per_block *= job.plan.engine.slowness
        most = math.ceil(_TASK_TRANSITIONS * workers.task_scale / per_block)
        shares = 2 * max(workers.width, 2)
        while first < job.blocks:
            count = max(1, min(most, (job.blocks - first) // shares))
            yield range(first, first + count)
            first += count

    def histories(
        self, units: range, workers: Workers | None = None, horizon: float | None = None
    ) -> Iterator[Histories]:
        """The histories of these units, in parts. A longer `horizon` only extends them.

        Their states are those of the process; `Process.label_of` gives the reported ones.
        """
        engine, key = self.plan.engine, stream_key(self.scenario.seed)
        until = horizon or self.scenario.horizon
        per_unit = max(1.0, self.plan.transitions * until / self.scenario.horizon)
        size = max(1, int(0.8 * _RECORD_EVENTS / per_unit))
        parts = (units[first : first + size] for first in range(0, len(units), size))

        def trace(part: range) -> list[Histories]:
            with located(source=self.scenario.source):
                return list(engine.histories(key, part, until, _RECORD_EVENTS))

        for histories in workers.map_here(trace, parts) if workers else map(trace, parts):
            yield from histories

    def history_digest(self) -> str:
        """A digest of the first units' states: it tells whether the seed still gives them."""
        key, horizon = stream_key(self.scenario.seed), self.scenario.horizon
        events, _ = self.plan.engine.fill(key, range(16), horizon, 4096)
        return hashlib.sha256(
            events.state.astype("<u4").tobytes() + self.plan.engine.structure()
        ).hexdigest()[:16]
