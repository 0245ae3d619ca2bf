"""The run of a fleet whose units do not affect one another."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from fleetmc.analysis.claims import read_claim
from fleetmc.analysis.exact import Exact
from fleetmc.analysis.solution import exact_solution
from fleetmc.analysis.spread import unit_statistics
from fleetmc.analysis.summary import Summary, run_summary, strict
from fleetmc.progress import progress_bar, while_compiling
from fleetmc.results import Curve, Result
from fleetmc.session import Session
from fleetmc.sim.errors import InputError
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.store import expected_bytes, result_writer
from fleetmc.sim.tallies import Tallies

_FIRST_ROUND_UNITS = 10_000
_Z_95 = 1.98
"""Student's t for 95 % on the batches' degrees of freedom."""


def simulate_independent(scenario: Scenario, session: Session) -> Result:
    began, options = time.perf_counter(), session.options
    claim = None if options.against is None else read_claim(options.against, scenario.process)
    exact = exact_solution(scenario)
    simulation = while_compiling(options.progress, partial(Simulation, scenario, options.kernel))
    prepared = time.perf_counter()

    if options.precision is None:
        tallies = _tally(simulation, session)
    else:
        tallies = _tally_to_precision(simulation, session, options.precision)
    scenario, simulated = simulation.scenario, time.perf_counter()

    costed = scenario.cost is not None or scenario.entry_cost.any() or scenario.cost_rate.any()
    by_unit = options.spread or costed
    sections, sampled = unit_statistics(simulation, session.workers) if by_unit else ({}, {})
    summary = run_summary(scenario, exact, tallies, claim, sampled) | sections
    if options.transient:
        from fleetmc.analysis.transient_check import add_transient_check

        add_transient_check(summary, scenario, tallies)
    summary["kernel"] = simulation.plan.engine.name
    shares = scenario.process.by_label(tallies.curve.astype(float)) / scenario.units
    curve = Curve(tallies.curve_times(scenario.horizon), shares)
    summary["seconds"] = {"prepare": prepared - began, "simulate": simulated - prepared}
    _write(simulation, session, summary, curve, began)
    return Result(summary, scenario, curve, session.draft.path if session.draft else None)


def _tally(simulation: Simulation, session: Session) -> Tallies:
    options, units = session.options, simulation.scenario.units
    simulation.check_size(int(options.curve))
    if session.draft:
        recorded, states = options.recorded(units), len(simulation.scenario.process.labels)
        events = recorded * simulation.plan.transitions
        size = expected_bytes(states, recorded, events, options.curve, options.compress)
        session.draft.check_room(size, "lower --record, add --compress, or write elsewhere")
    saved, session.saved = session.saved, None
    resumed = Tallies.restored(saved) if saved else None

    with progress_bar(options.progress, "Simulating", units, "units") as bar:

        def advanced(tallies: Tallies) -> None:
            bar.update(tallies.units - bar.n)
            if session.checkpoint:
                session.checkpoint.offer(lambda: vars(tallies) | {"wanted_units": units})

        return simulation.tally(session.workers, int(options.curve), resumed, advanced)


def _tally_to_precision(simulation: Simulation, session: Session, precision: float) -> Tallies:
    """Enlarge the fleet until the 95 % half-width of readiness is at most `precision`.

    Each round starts from the first unit, so that the stored scenario repeats the result.
    """
    units = int(session.saved["wanted_units"]) if session.saved else _FIRST_ROUND_UNITS
    while True:
        simulation.scenario = simulation.scenario.with_values({"run.units": units})
        tallies = _tally(simulation, session)
        stderr = run_summary(simulation.scenario, Exact(), tallies)["readiness"]["stderr"]
        if math.isnan(stderr):
            problem = "this model has no long-run estimate to make precise; set --units instead"
            raise InputError(problem, "precision")
        if _Z_95 * stderr <= precision:
            return tallies
        # The margin covers the noise of the standard error itself, and mostly saves a round.
        units = math.ceil(min(1.3 * units * (_Z_95 * stderr / precision) ** 2, 1e18))


def _write(
    simulation: Simulation, session: Session, summary: Summary, curve: Curve, began: float
) -> None:
    scenario, options, seconds = simulation.scenario, session.options, summary["seconds"]
    seconds["total"] = time.perf_counter() - began
    if session.draft is None:
        return
    recorded = summary["recorded_units"] = options.recorded(scenario.units)

    def parts(bar: Any) -> Iterator[Histories]:
        for part in simulation.histories(range(recorded), session.workers):
            bar.update(part.unit.size)
            yield part

    with (
        result_writer(session.draft) as writer,
        progress_bar(options.progress, "Writing", recorded, "units", delay=0.5) as bar,
    ):
        expected = recorded, recorded * simulation.plan.transitions
        labels = scenario.process.label_of
        writer.trajectories(parts(bar), labels, expected, session.workers, options.compress)
        seconds["write"] = time.perf_counter() - began - seconds["total"]
        seconds["total"] += seconds["write"]
        provenance = {
            "kernel": summary["kernel"],
            "fingerprint": session.fingerprint,
            "history_digest": simulation.history_digest(),
        }
        writer.results(scenario.to_toml(), strict(summary), curve, provenance)
