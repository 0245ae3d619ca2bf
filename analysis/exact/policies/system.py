"""A system of parts."""

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.systems.combining import system_long_run
from fleetmc.sim.scenario import Scenario


def solve(scenario: Scenario) -> Exact:
    assert scenario.assembly
    return system_long_run(scenario.assembly)
