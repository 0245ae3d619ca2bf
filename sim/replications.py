"""Simulating a fleet whose units share workshops, spares and a plan, in whole replications."""

from collections.abc import Generator

import numpy as np

from fleetmc.sim.coupled import replication
from fleetmc.sim.coupled.job import check_size, default_replications, make_job
from fleetmc.sim.coupled.outcomes import Outcomes
from fleetmc.sim.errors import located
from fleetmc.sim.files.checkpoint import Arrays
from fleetmc.sim.histories import Histories
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.revisions import unrevised
from fleetmc.sim.runner import Offer, Runner
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import Curve, curve_times


class Replications(Runner):
    """The runner of coupled units."""

    size_key = "run.replications"

    def __init__(self, scenario: Scenario, curve_points: int = 0) -> None:
        assert scenario.coupling is not None
        with located(source=scenario.source):
            job = make_job(scenario.coupling, scenario.horizon, scenario.seed)
            replication.compile_kernels(job)
        self.scenario, self.outcomes = scenario, Outcomes()
        self._job = job._replace(curve_points=curve_points)
        self._logged: Histories | None = None
        self.pilot_size = scenario.replications or default_replications(job.units)

    @property
    def units(self) -> int:
        return self._job.units

    @property
    def events_per_unit(self) -> float:
        return self._job.transitions / self._job.units

    def check_size(self) -> None:
        with located(source=self.scenario.source):
            check_size(self._job, self.scenario.replications or self.pilot_size)

    def sample(
        self, workers: Workers, progress: Progress, saved: Arrays | None, offer: Offer
    ) -> None:
        """A larger sample adds to the replications that there are."""
        job, scenario = self._job, self.scenario
        # A short log is kept on the way, which spares running the first replication again.
        if self.recorded <= replication.units_per_log(job) // 4:
            job = job._replace(recorded=self.recorded)
        outcomes = self.outcomes = Outcomes(saved) if saved else self.outcomes
        numbers = range(len(outcomes), scenario.replications or self.pilot_size)
        stage = progress.stage("Simulating", len(numbers), "replications", delay=0)
        with stage, located(source=scenario.source):
            for outcome in workers.map(replication.replicate, (job, progress), numbers):
                progress.report(len(outcomes), 1.0)
                outcomes.add(outcome)
                self._logged = outcome.histories or self._logged
                offer(outcomes.arrays)
        # The kernel's own states are numbered −1, and so sort first.
        columns = np.argsort(job.reported)[-len(scenario.process.names) :]
        share = outcomes.curve[:, columns] / (len(outcomes) * job.units)
        self.curve = Curve(curve_times(job.horizon, len(share)), scenario.process.by_label(share))

    def histories(
        self, units: range, workers: Workers | None = None, progress: Progress | None = None
    ) -> Generator[Histories, None, None]:
        if self._logged and units == range(self._logged.unit.size):
            yield self._logged
            return
        progress = progress or Progress()
        with progress.stage("Writing", 1, "replications"):
            yield from replication.histories(self._job, units, progress)

    def was_revised(self, unit: int) -> bool:
        job = self._job
        if replication.Replication(job, Progress(), 0).settle():
            return True
        older = job._replace(timers=job.timers._replace(tables=unrevised(job.timers.tables)))
        units = range(unit, unit + 1)
        now, before = (next(replication.histories(each, units)) for each in (job, older))
        return not all(map(np.array_equal, now, before))

    def history_digest(self) -> str:
        return replication.history_digest(self._job)
