"""Simulating a fleet of independent units in fixed blocks, summed in a fixed order."""

import hashlib
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.tallies import CYCLE_TIME, EARLY_VISITS, TALLY_ROWS
from fleetmc.sim.engines.base import StalledError, stream_key
from fleetmc.sim.engines.plan import (
    LONGEST_WARM_UP,
    Plan,
    choose_engine,
    horizon_plan,
    make_plan,
    system_plan,
)
from fleetmc.sim.engines.step import StepEngine
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.files.checkpoint import Arrays
from fleetmc.sim.histories import Histories
from fleetmc.sim.limits import enforce
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.revisions import unrevised
from fleetmc.sim.runner import Offer, Runner
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import BATCHES, Curve, Tallies, curve_times

_BLOCK_TRANSITIONS = 4e6
_TASK_TRANSITIONS = 4e7
_RECORD_EVENTS = 2**19
_SLACK_TRANSITIONS = 2e7
"""Beyond 20 times its expected transitions, a block gets this many more before it is given up."""


class BlockJob(NamedTuple):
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


def _run_blocks(job: BlockJob, blocks: range) -> tuple[Floats, Ints]:
    plan, key, units = job.plan, stream_key(job.seed), job.unit_ranges(blocks)
    expected = job.block_units * max(plan.transitions, plan.cycle_transitions)
    budget = int(20 * expected + _SLACK_TRANSITIONS)
    tallies, curve = plan.engine.tally(key, units, job.horizon, budget, job.curve_points)
    if plan.cycle_engine:
        further = units.copy()
        further[:, 1] = units[:, 0] + np.ceil((units[:, 1] - units[:, 0]) * plan.cycle_share)
        cycles, _ = plan.cycle_engine.tally(stream_key(job.seed, 1), further, job.horizon, budget)
        tallies[:, CYCLE_TIME:] = cycles[:, CYCLE_TIME:]
        if plan.warm_up:
            tallies = np.concatenate([tallies, cycles[:, :CYCLE_TIME]], axis=1)
    return tallies, curve


class Simulation(Runner):
    """The runner of independent units."""

    size_key, pilot_size = "run.units", 10_000

    def __init__(self, scenario: Scenario, kernel: str = "auto", curve_points: int = 0) -> None:
        self.scenario, self._kernel, self._curve_points = scenario, kernel, curve_points
        with located(source=scenario.source):
            if scenario.assembly:
                self.plan = system_plan(scenario.assembly, scenario.horizon, kernel)
            else:
                self.plan = make_plan(scenario.process, scenario.horizon, kernel)

    @property
    def units(self) -> int:
        return self.scenario.units

    @property
    def events_per_unit(self) -> float:
        return self.plan.transitions

    def check_size(self) -> None:
        with located(source=self.scenario.source):
            expected = self.units * self.plan.transitions
            enforce("transitions", expected, "expected transitions", "lower units or the horizon")
            cells = self._curve_points * self.plan.engine.states
            enforce("curve_cells", cells, "curve points × states", "lower --curve")

    def sample(
        self, workers: Workers, progress: Progress, saved: Arrays | None, offer: Offer
    ) -> None:
        """A larger sample starts from the first unit again, so that its scenario repeats it."""

        def advanced(tallies: Tallies) -> None:
            progress.report(0, tallies.units)
            offer(lambda: vars(tallies))

        warm_up = self.plan.warm_up
        doing = (
            f"Simulating, with a warm-up of {warm_up:,} transitions" if warm_up else "Simulating"
        )
        with progress.stage(doing, self.units, "units", delay=0):
            self.tallies = self.tally(workers, Tallies.restored(saved) if saved else None, advanced)
        share = self.scenario.process.by_label(self.tallies.curve.astype(float)) / self.units
        self.curve = Curve(curve_times(self.scenario.horizon, len(share)), share)

    def _job(self) -> BlockJob:
        self.check_size()
        scenario, plan = self.scenario, self.plan
        most = max(_BLOCK_TRANSITIONS, 20 * plan.engine.table_size) / (plan.transitions + 20)
        block = max(1, min(self.units // BATCHES, int(most)))
        points = self._curve_points
        return BlockJob(plan, scenario.seed, self.units, scenario.horizon, block, points)

    def tally(
        self,
        workers: Workers,
        resumed: Tallies | None = None,
        advanced: Callable[[Tallies], None] = lambda tallies: None,
    ) -> Tallies:
        """Simulate the fleet. `advanced` sees the sums so far, from which a run can be resumed."""
        if resumed and (resumed.kernel == "lanes") != (self.plan.engine.name == "lanes"):
            resumed = None  # `auto` chose another kernel then, and so other histories
        if resumed and resumed.method != "none" and not resumed.warm_up:
            # Sums of version 0.1.0 serve only if they were made in the same way.
            resumed = resumed if resumed.method == self.plan.method != "warm_up" else None
        if resumed is not None and resumed.method == "none":
            self._give_up_long_run()
        elif resumed is not None and resumed.warm_up:
            self.plan = self.plan.warming_up(self.scenario.process, resumed.warm_up)
        try:
            return self._tally(self._job(), workers, resumed, advanced)
        except StalledError:
            if self.plan.method == "none":
                problem = "some units make millions of transitions while almost no time passes"
                fix = "look for a loop that takes almost no time"
                raise InputError(f"{problem}; {fix}", source=self.scenario.source) from None
        self._give_up_long_run()
        return self.tally(workers, None, advanced)

    def lengthen_warm_up(self) -> bool:
        """Make the next sample's four times as long. At the limit, withhold the long run: False."""
        plan = self.plan
        if plan.warm_up < LONGEST_WARM_UP:
            longer = min(4 * plan.warm_up, LONGEST_WARM_UP)
            self.plan = plan.warming_up(self.scenario.process, longer)
            return True
        self.withhold(f"the shares still move after a warm-up of {plan.warm_up:,} transitions")
        return False

    def withhold(self, obstacle: str) -> None:
        """Have the last sample give no long run, for this reason."""
        self.plan = Plan(self.plan.engine, self.plan.transitions, obstacle=obstacle)
        self.tallies.method, self.tallies.warm_up = "none", 0

    def _give_up_long_run(self) -> None:
        if self.plan.method == "none":
            return
        if self.scenario.assembly:
            self.plan = Plan(self.plan.engine, self.plan.transitions)
            return
        engine = choose_engine(self.scenario.process, self._kernel)
        self.plan = horizon_plan(engine, self.scenario.horizon)

    def _tally(
        self,
        job: BlockJob,
        workers: Workers,
        tallies: Tallies | None,
        advanced: Callable[[Tallies], None],
    ) -> Tallies:
        states = job.plan.engine.states
        if tallies is None:
            rows = EARLY_VISITS + 1 if job.plan.warm_up else TALLY_ROWS
            sums = np.zeros((min(BATCHES, job.blocks), rows, states))
            curve = np.zeros((job.curve_points, states), np.int64)
            plan = job.plan
            tallies = Tallies(plan.method, sums, curve, 0, 0, plan.warm_up, plan.engine.name)
        for blocks, curve_counts in workers.map(
            _run_blocks, job, self._tasks(job, tallies.blocks, workers)
        ):
            tallies.add(blocks, curve_counts)
            tallies.units = min(tallies.blocks * job.block_units, job.units)
            advanced(tallies)
        return tallies

    @staticmethod
    def _tasks(job: BlockJob, first: int, workers: Workers) -> Iterator[range]:
        """Runs of blocks that are worth a call. They shrink at the end, so threads end together."""
        per_block = job.block_units * (job.plan.transitions + 6 * job.curve_points + 20)
        per_block += 10 * job.plan.warm_up + 10 * job.plan.engine.table_size
        per_block *= job.plan.engine.slowness
        most = math.ceil(_TASK_TRANSITIONS * workers.task_scale / per_block)
        shares = 2 * max(workers.width, 2)
        while first < job.blocks:
            count = max(1, min(most, (job.blocks - first) // shares))
            yield range(first, first + count)
            first += count

    def histories(
        self,
        units: range,
        workers: Workers | None = None,
        progress: Progress | None = None,
        horizon: float | None = None,
    ) -> Generator[Histories, None, None]:
        """These units' histories, in parts. A longer `horizon` only extends them."""
        progress = progress or Progress()
        engine, key = self.plan.engine, stream_key(self.scenario.seed)
        until = horizon or self.scenario.horizon
        per_unit = max(1.0, self.plan.transitions * until / self.scenario.horizon)
        size = max(1, int(0.8 * _RECORD_EVENTS / per_unit))
        parts = (units[first : first + size] for first in range(0, len(units), size))

        def trace(part: range) -> list[Histories]:
            with located(source=self.scenario.source):
                return list(engine.histories(key, part, until, _RECORD_EVENTS))

        with progress.stage("Writing", len(units), "units"):
            for histories in workers.map_here(trace, parts) if workers else map(trace, parts):
                progress.advance(sum(part.unit.size for part in histories))
                yield from histories

    def was_revised(self, unit: int) -> bool:
        if not isinstance(engine := self.plan.engine, StepEngine):
            return False
        key, units, horizon = (
            stream_key(self.scenario.seed),
            range(unit, unit + 1),
            self.scenario.horizon,
        )
        now, before = (
            next(each.histories(key, units, horizon, _RECORD_EVENTS))
            for each in (engine, engine.with_tables(unrevised))
        )
        return not all(map(np.array_equal, now, before))

    def history_digest(self) -> str:
        key, horizon = stream_key(self.scenario.seed), self.scenario.horizon
        events, _ = self.plan.engine.fill(key, range(16), horizon, 4096)
        return hashlib.sha256(
            events.state.astype("<u4").tobytes() + self.plan.engine.structure()
        ).hexdigest()[:16]
