"""`fleetmc solve`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import options as common
from fleetmc.display.run import print_solution
from fleetmc.display.terminal import print_json
from fleetmc.sim.keys import parse_value

_AT = "Also give the shares of a new fleet at these times."
_MISSION = "Also give the chance that a unit is up and then lasts a mission of this length."


def command(
    scenario: common.ScenarioName,
    settings: common.Set = None,
    at: Annotated[str | None, Option(metavar="T1,T2,…", help=_AT)] = None,
    mission: Annotated[float | None, Option(metavar="TIME", help=_MISSION)] = None,
    report: common.Report = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Give the exact solution, with no simulation."""
    times = None if at is None else [parse_value(text) for text in at.split(",")]
    chosen = common.scenario_from(scenario, settings)
    summary = common.reporter(report, force)(fleetmc.solve(chosen, at=times, mission=mission))
    (print_json if as_json else print_solution)(summary)
