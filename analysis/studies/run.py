"""Simulating a scenario, to a given size or precision, and checking it."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from fleetmc.analysis.estimation.estimator import Estimator, RunOptions
from fleetmc.analysis.results import Seconds, Summary
from fleetmc.sim.files.checkpoint import Arrays, Checkpoint
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.runner import Runner
from fleetmc.sim.scenario import Scenario


def simulate(
    scenario: Scenario,
    options: RunOptions,
    workers: Workers,
    progress: Progress,
    checkpoint: Checkpoint | None = None,
    before_sample: Callable[[Runner], None] = lambda runner: None,
) -> tuple[Summary, Runner]:
    """The numbers, and the runner, which has the curve, the histories and the final scenario."""
    began = time.perf_counter()
    estimator = _estimator(scenario, options, progress)
    runner, precision, prepared = estimator.runner, options.precision, time.perf_counter()
    saved = checkpoint.saved if checkpoint else None
    # Checkpoints of version 0.1.0 have two names for the size.
    size = int(saved.get("wanted") or saved["wanted_units"]) if saved else runner.pilot_size

    def offer(sums: Callable[[], Arrays]) -> None:
        if checkpoint:
            checkpoint.offer(lambda: {**sums(), "wanted": size})

    while True:
        if precision is not None:
            runner.resize(size)
        runner.check_size()
        before_sample(runner)
        runner.sample(workers, progress, saved, offer)
        saved = None
        if estimator.goes_on():
            continue
        estimator.complete(workers, progress)
        if precision is None:
            break
        scatter, reached = (width / precision for width in estimator.half_widths())
        if not reached > 1:
            break
        # The allowance for unseen events falls with the size itself, and not with its root.
        size = math.ceil(min(estimator.margin * size * max(scatter**2, reached), 1e18))
    simulated = time.perf_counter()
    summary = estimator.summary(workers)
    seconds = Seconds(prepared - began, simulated - prepared, time.perf_counter() - began)
    return replace(summary, seconds=seconds), runner


def _estimator(scenario: Scenario, options: RunOptions, progress: Progress) -> Estimator:
    """Imported here, since each loads its kernels."""
    if scenario.coupled:
        from fleetmc.analysis.estimation.coupled.estimator import ReplicationEstimator

        return ReplicationEstimator(scenario, options, progress)
    from fleetmc.analysis.estimation.cycles import CycleEstimator

    return CycleEstimator(scenario, options, progress)
