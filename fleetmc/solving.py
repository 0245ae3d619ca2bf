"""The exact solution of a scenario."""

from fleetmc.analysis.solution import exact_solution
from fleetmc.analysis.summary import exact_summary
from fleetmc.loading import Source, load
from fleetmc.results import Result


def solve(scenario: Source) -> Result:
    """The exact long-run shares and measures, with no simulation."""
    scenario = load(scenario)
    return Result(exact_summary(scenario, exact_solution(scenario)), scenario)
