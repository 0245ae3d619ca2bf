"""`fleetmc solve`."""

import fleetmc
from fleetmc.cli import options as common
from fleetmc.cli.display import print_solution
from fleetmc.cli.terminal import print_json


def command(
    scenario: common.ScenarioName,
    settings: common.Set = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Give the exact solution, with no simulation."""
    summary = fleetmc.solve(common.scenario_from(scenario, settings)).to_dict()
    (print_json if as_json else print_solution)(summary)
