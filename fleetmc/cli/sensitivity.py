"""`fleetmc sensitivity`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _choices as choices
from fleetmc.cli import _options as common


def command(
    scenario: common.ScenarioName,
    measure: Annotated[str, Option(metavar="M", help="A measure or a state.")] = "readiness",
    mission: choices.Mission = None,
    simulate: choices.Simulate = False,
    report: common.Report = None,
    force: common.Force = False,
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Rank a scenario's numbers by how much they move a measure."""
    loaded = common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed)
    common.call(fleetmc.sensitivity, locals(), scenario=loaded)
