"""The exact solution of a scenario."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from fleetmc.analysis.estimation.summary import exact_summary
from fleetmc.analysis.exact.lifetime import lifetime_measures
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution, has_unknown_law
from fleetmc.analysis.results import Summary
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.laws.parse import number
from fleetmc.sim.limits import enforce
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError


def solve(
    scenario: Scenario, at: float | Iterable[float] | None = None, mission: float | None = None
) -> Summary:
    """The long run and the time to failure, with the shares `at` some times if any are given."""
    if scenario.coupled:
        if at is not None or mission is not None:
            problem = "needs independent units; `run` gives a coupled fleet's shares over time"
            raise InputError(problem, "mission" if at is None else "at", scenario.source)
        return replace(long_run_summary(scenario), units=scenario.units)
    times = None if at is None else _times(at)
    length = None if mission is None else _time(mission, "mission")
    exact = exact_solution(scenario)
    with located(source=scenario.source):
        _add_lifetime(scenario, length, exact)
        summary = exact_summary(scenario, exact)
        return summary if times is None else _with_transient(summary, scenario, times)


def long_run_summary(scenario: Scenario) -> Summary:
    """The exact long run alone, of independent or of coupled units."""
    if not scenario.coupled:
        return exact_summary(scenario, exact_solution(scenario))
    from fleetmc.analysis.exact.finite_source import coupled_solution
    from fleetmc.analysis.fleet_measures import FleetMeasures

    return exact_summary(scenario, coupled_solution(FleetMeasures(scenario)))


def _time(value: object, key: str) -> float:
    if (time := number(value, key)) < 0:
        raise InputError(f"{shown(value)} is negative; give a time of 0 or more", key)
    return time


def _times(at: float | Iterable[float]) -> Floats:
    given = list(at) if isinstance(at, Iterable) and not isinstance(at, str | Real) else [at]
    if not given:
        raise InputError("the list is empty; give at least one time", "at")
    return np.array([_time(each, "at") for each in given])


def _add_lifetime(scenario: Scenario, mission: float | None, exact: Exact) -> None:
    for name, value in lifetime_measures(scenario, mission).items():
        if math.isfinite(value):
            exact.measures[name] = value
        elif name == "mission_readiness":
            exact.measures[name] = value
            exact.notes.append("There is no exact mission readiness for this model.")
        elif value == math.inf:
            exact.notes.append("The mean time to first failure is infinite.")
        elif scenario.assembly:
            exact.notes.append("There is no exact time to first failure; `run` simulates it.")


def _with_transient(summary: Summary, scenario: Scenario, times: Floats) -> Summary:
    from fleetmc.analysis.exact.transient import transient, transient_shares

    process = scenario.process
    enforce("curve_cells", times.size * len(process.labels), "shares over time", "give fewer times")
    try:
        if has_unknown_law(process):
            raise NotRegenerativeError("its life law is unknown")
        if scenario.assembly:
            raise NotRegenerativeError("it is a system")
        found = transient(process, times)
    except NotRegenerativeError as reason:
        note = f"There is no exact transient solution for this model: {reason}."
        notes = [*summary.notes, f"{note} `run` simulates the shares over time."]
        return replace(summary, transient_failed=True, notes=notes)
    return replace(summary, transient=transient_shares(process, times, found))
