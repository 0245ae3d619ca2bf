"""`fleetmc solve`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common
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
    common.call(
        fleetmc.solve, locals(), scenario=common.scenario_from(scenario, settings), at=times
    )
