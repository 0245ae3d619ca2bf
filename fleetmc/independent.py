"""The run of a fleet whose units do not affect one another."""

import math
import time
from collections.abc import Generator
from functools import partial

from fleetmc.analysis.estimation.claims import Claim, read_claim
from fleetmc.analysis.estimation.probing import probe_measures
from fleetmc.analysis.estimation.spread import unit_statistics
from fleetmc.analysis.estimation.summary import Summary, run_summary
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.progress import progress_bar, while_compiling
from fleetmc.results import Curve, Result
from fleetmc.run_context import Recording, RunContext
from fleetmc.sim.errors import InputError
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies, curve_times

_FIRST_ROUND_UNITS = 10_000
_Z_95 = 1.98
"""Student's t for 95 % on the batches' degrees of freedom."""


def simulate_independent(scenario: Scenario, context: RunContext) -> Result:
    options = context.options
    claim = None if options.against is None else read_claim(options.against, scenario.process)
    exact = exact_solution(scenario)
    simulation = while_compiling(options.progress, partial(Simulation, scenario, options.kernel))
    prepared = time.perf_counter()

    if options.precision is None:
        tallies = _tally(simulation, context)
    else:
        tallies = _tally_to_precision(simulation, context, options.precision)
    seconds = {"prepare": prepared - context.began, "simulate": time.perf_counter() - prepared}

    scenario = simulation.scenario
    summary = _summarise(simulation, context, exact, tallies, claim) | {"seconds": seconds}
    shares = scenario.process.by_label(tallies.curve.astype(float)) / scenario.units
    curve = Curve(curve_times(scenario.horizon, len(shares)), shares)
    parts = partial(_histories, simulation, context)
    recording = Recording(parts, simulation.plan.transitions, simulation.history_digest)
    return context.finish(scenario, summary, curve, recording)


def _summarise(
    simulation: Simulation, context: RunContext, exact: Exact, tallies: Tallies, claim: Claim | None
) -> Summary:
    scenario, options, workers = simulation.scenario, context.options, context.workers
    costed = scenario.cost is not None or scenario.entry_cost.any() or scenario.cost_rate.any()
    by_unit = options.spread or costed
    sections, sampled = unit_statistics(simulation, workers, tallies) if by_unit else ({}, {})
    sampled |= probe_measures(scenario, tallies, workers)
    summary = run_summary(scenario, exact, tallies, claim, sampled) | sections
    summary["kernel"] = simulation.plan.engine.name
    if options.transient:
        from fleetmc.analysis.estimation.transient_check import add_transient_check

        add_transient_check(summary, scenario, tallies)
    return summary


def _tally(simulation: Simulation, context: RunContext) -> Tallies:
    options, units = context.options, simulation.scenario.units
    simulation.check_size(int(options.curve))
    context.check_room(simulation.scenario, units, simulation.plan.transitions)
    saved, context.saved = context.saved, None
    resumed = Tallies.restored(saved) if saved else None

    with progress_bar(options.progress, "Simulating", units, "units") as bar:

        def advanced(tallies: Tallies) -> None:
            bar.update(tallies.units - bar.n)
            if context.checkpoint:
                context.checkpoint.offer(lambda: vars(tallies) | {"wanted_units": units})

        return simulation.tally(context.workers, int(options.curve), resumed, advanced)


def _tally_to_precision(simulation: Simulation, context: RunContext, precision: float) -> Tallies:
    """Enlarge the fleet until the 95 % half-width of readiness is at most `precision`.

    Each round starts from the first unit, so that the stored scenario repeats the result.
    """
    units = int(context.saved["wanted_units"]) if context.saved else _FIRST_ROUND_UNITS
    while True:
        simulation.scenario = simulation.scenario.with_values({"run.units": units})
        tallies = _tally(simulation, context)
        stderr = run_summary(simulation.scenario, Exact(), tallies)["readiness"]["stderr"]
        if math.isnan(stderr):
            problem = "this model has no long-run estimate to make precise; set --units instead"
            raise InputError(problem, "precision")
        if _Z_95 * stderr <= precision:
            return tallies
        # The margin covers the noise of the standard error itself, and mostly saves a round.
        units = math.ceil(min(1.3 * units * (_Z_95 * stderr / precision) ** 2, 1e18))


def _histories(
    simulation: Simulation, context: RunContext, units: int
) -> Generator[Histories, None, None]:
    with progress_bar(context.options.progress, "Writing", units, "units", delay=0.5) as bar:
        for part in simulation.histories(range(units), context.workers):
            bar.update(part.unit.size)
            yield part
