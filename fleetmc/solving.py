"""The exact solution of a scenario."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np

from fleetmc.analysis.estimation.summary import exact_summary
from fleetmc.analysis.exact.lifetime import lifetime_measures
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.solution import exact_solution, has_unknown_law
from fleetmc.kernels.arrays import Floats
from fleetmc.loading import Source, load
from fleetmc.results import Result
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.laws.parse import number
from fleetmc.sim.limits import enforce
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.unfold import NotRegenerativeError


def solve(
    scenario: Source, *, at: float | Iterable[float] | None = None, mission: float | None = None
) -> Result:
    """The exact long-run shares and measures, with no simulation.

    `at` adds the shares of a new fleet at these times, under the key `transient` of `to_dict()`.
    `mission` adds the readiness for a mission of that length.
    """
    scenario = load(scenario)
    if scenario.coupled:
        if at is not None or mission is not None:
            problem = "needs independent units; `run` gives a coupled fleet's shares over time"
            raise InputError(problem, "mission" if at is None else "at", scenario.source)
        from fleetmc.analysis.estimation.coupled.summary import solution_summary
        from fleetmc.analysis.fleet_measures import Accounts

        return Result({"units": scenario.units} | solution_summary(Accounts(scenario)), scenario)
    times = None if at is None else _times(at)
    length = None if mission is None else _time(mission, "mission")
    exact = exact_solution(scenario)
    with located(source=scenario.source):
        _add_lifetime(scenario, length, exact)
        if times is not None:
            _add_transient(scenario, times, exact)
    return Result(exact_summary(scenario, exact), scenario)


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


def _add_transient(scenario: Scenario, times: Floats, exact: Exact) -> None:
    from fleetmc.analysis.exact.transient import transient, transient_section

    process = scenario.process
    enforce("curve_cells", times.size * len(process.labels), "shares over time", "give fewer times")
    try:
        if has_unknown_law(process):
            raise NotRegenerativeError("its life law is unknown")
        exact.sections["transient"] = transient_section(process, times, transient(process, times))
    except NotRegenerativeError as reason:
        exact.sections["transient"] = None
        note = f"There is no exact transient solution for this model: {reason}."
        exact.notes.append(f"{note} `run` simulates the shares over time.")
