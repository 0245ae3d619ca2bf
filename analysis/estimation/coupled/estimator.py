"""The estimator of a coupled fleet."""

from scipy import special

from fleetmc.analysis.estimation.claims import read_claim
from fleetmc.analysis.estimation.coupled.replications import ReplicationSums
from fleetmc.analysis.estimation.estimator import Estimator, RunOptions
from fleetmc.analysis.fleet_measures import FleetMeasures
from fleetmc.analysis.results import Summary
from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.replications import Replications
from fleetmc.sim.scenario import Scenario


class ReplicationEstimator(Estimator):
    margin = 1.1
    runner: Replications

    def __init__(self, scenario: Scenario, options: RunOptions, progress: Progress) -> None:
        self._fleet = FleetMeasures(scenario)
        _refuse_what_needs_independence(options, self._fleet.coupling.changes_over_time)
        self._claim = read_claim(options.against, scenario.process)
        self.runner = progress.compiling(lambda: Replications(scenario, int(options.curve)))

    def half_widths(self) -> tuple[float, float]:
        plain, wide = ReplicationSums(self._fleet, self.runner.outcomes).readiness_errors()
        factor = special.stdtrit(len(self.runner.outcomes) - 1, 0.975)
        return factor * plain, factor * wide

    def summary(self, workers: Workers) -> Summary:
        return ReplicationSums(self._fleet, self.runner.outcomes).summary(self._claim)


def _refuse_what_needs_independence(options: RunOptions, planned: bool) -> None:
    if options.kernel not in ("auto", "workshop"):
        raise InputError("coupled units need the workshop kernel; leave this option out", "kernel")
    if options.transient:
        problem = "coupled units have no exact transient solution; leave this option out"
        raise InputError(problem, "transient")
    if options.spread:
        problem = "it needs independent units; the forecast's bands give a coupled fleet's spread"
        raise InputError(problem, "spread")
    if planned and options.against is not None:
        problem = "the plan changes the fleet over time, so it has no long-run shares to check"
        raise InputError(problem, "against")
