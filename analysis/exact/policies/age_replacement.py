"""Age replacement: the general solution, and mission readiness."""

import math

from fleetmc.analysis.exact.long_run import Exact, long_run
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.spans import mission_time
from fleetmc.sim.models.age_replacement import AgeReplacement
from fleetmc.sim.scenario import Scenario


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, AgeReplacement)
    return renewed_by_age(scenario, model.life, model.interval, model.mission)


def renewed_by_age(
    scenario: Scenario, life: Law, interval: Law | None, mission: float | None
) -> Exact:
    """For a unit that is new on each entry to `working`, and leaves it by the age `interval`."""
    process, exact = scenario.process, long_run(scenario.process)
    if mission and exact.visit_rates is not None:
        renewals = float(exact.visit_rates[process.names.index("working")])
        ready = mission_time(life, mission, interval.mean() if interval else math.inf)
        exact.measures["mission_readiness"] = renewals * ready
    return exact
