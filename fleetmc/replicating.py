"""The run of a fleet whose units share workshops, spares and a plan."""

import math
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial

from scipy import special

from fleetmc.analysis.estimation.claims import Claim, read_claim
from fleetmc.analysis.estimation.coupled.summary import Study
from fleetmc.analysis.fleet_measures import Accounts
from fleetmc.progress import progress_bar, while_compiling
from fleetmc.results import Curve, Result
from fleetmc.run_context import Options, Recording, RunContext
from fleetmc.sim.coupled.job import Job, check_size, default_replications, make_job
from fleetmc.sim.coupled.outcomes import Outcomes
from fleetmc.sim.coupled.replication import Watch, histories, history_digest, rehearse, replicate
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.tallies import curve_times

_KERNEL = "workshop"


def simulate_coupled(scenario: Scenario, context: RunContext) -> Result:
    began, options = context.began, context.options
    claim = _check_options(scenario, options)
    with located(source=scenario.source):
        job = while_compiling(options.progress, partial(_prepare, scenario, int(options.curve)))
        accounts, prepared = Accounts(scenario), time.perf_counter()
        context.check_room(scenario, job.units, job.transitions / job.units)
        outcomes = _replicate_enough(job, accounts, context)
    simulated = time.perf_counter()

    summary = Study(accounts, outcomes).summary(claim)
    summary["kernel"] = _KERNEL
    if options.precision is not None:
        scenario = scenario.with_values({"run.replications": len(outcomes)})
    times = curve_times(job.horizon, job.curve_points)
    curve = Curve(times, accounts.by_label(outcomes.curve / (len(outcomes) * job.units)))
    summary["seconds"] = {"prepare": prepared - began, "simulate": simulated - prepared}
    parts, digest = partial(_histories, job, options.progress), partial(history_digest, job)
    recording = Recording(parts, job.transitions / job.units, digest)
    return context.finish(scenario, summary, curve, recording)


def _check_options(scenario: Scenario, options: Options) -> Claim | None:
    """Refuse what only independent units allow, and read the user's own shares."""
    if options.kernel not in ("auto", _KERNEL):
        raise InputError("coupled units need the workshop kernel; leave this option out", "kernel")
    if options.transient:
        problem = "coupled units have no exact transient solution; leave this option out"
        raise InputError(problem, "transient")
    if options.spread:
        problem = "it needs independent units; the forecast's bands give a coupled fleet's spread"
        raise InputError(problem, "spread")
    if options.against is None:
        return None
    if scenario.coupling and scenario.coupling.plan.changes_the_fleet:
        problem = "the plan changes the fleet over time, so it has no long-run shares to check"
        raise InputError(problem, "against")
    return read_claim(options.against, scenario.process)


def _prepare(scenario: Scenario, curve_points: int) -> Job:
    assert scenario.coupling
    job = make_job(scenario.coupling, scenario.horizon, scenario.seed)._replace(
        curve_points=curve_points
    )
    rehearse(job)
    return job


def _replicate_enough(job: Job, accounts: Accounts, context: RunContext) -> Outcomes:
    """The scenario's replications, and more until readiness is as precise as was asked."""
    outcomes, precision = Outcomes(context.saved), context.options.precision
    wanted = accounts.scenario.replications or default_replications(job.units)
    wanted = int(context.saved["wanted"]) if context.saved else wanted
    while True:
        check_size(job, wanted)
        _replicate(job, wanted, outcomes, context)
        if precision is None:
            return outcomes
        reach = special.stdtrit(wanted - 1, 0.975) * Study(accounts, outcomes).readiness_error()
        if not reach > precision:
            return outcomes
        wanted = math.ceil(min(1.1 * wanted * (reach / precision) ** 2, 1e18))


@contextmanager
def _watching(shown: bool, doing: str, total: int, done: int = 0) -> Iterator[Watch]:
    """A progress bar that the replications' threads move, and which stops them when it ends."""
    shares: dict[int, float] = {}
    lock = threading.Lock()
    with progress_bar(shown, doing, total, "replications", initial=done) as bar:

        def heard(replication: int, share: float) -> None:
            with lock:
                gain = min(share, 1.0) - shares.get(replication, 0.0)
                shares[replication] = shares.get(replication, 0.0) + gain
                bar.update(min(gain, total - bar.n))

        watch = Watch(heard if shown else None)
        try:
            yield watch
        finally:
            watch.stopped = True


def _replicate(job: Job, wanted: int, outcomes: Outcomes, context: RunContext) -> None:
    with _watching(context.options.progress, "Simulating", wanted, len(outcomes)) as watch:
        for outcome in context.workers.map(replicate, (job, watch), range(len(outcomes), wanted)):
            watch.report(len(outcomes), 1.0)
            outcomes.add(outcome)
            if context.checkpoint:
                context.checkpoint.offer(lambda: outcomes.arrays() | {"wanted": wanted})


def _histories(job: Job, shown: bool, units: int) -> Generator[Histories, None, None]:
    with _watching(shown, "Writing", 1) as watch:
        yield from histories(job, range(units), watch)
