"""The exact solution of a fleet whose units share a workshop."""

from fleetmc.analysis.coupled.accounts import Accounts
from fleetmc.analysis.coupled.summary import solution_summary
from fleetmc.results import Result
from fleetmc.sim.scenario import Scenario


def solve_coupled(scenario: Scenario) -> Result:
    """The finite-source queue where it applies; else no values, and a note that says why."""
    return Result({"units": scenario.units} | solution_summary(Accounts(scenario)), scenario)
