"""`fleetmc plan`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common

_SAVE = "Write the scenario with the programme in it, ready for `run`."
_OUT = "Write the programme, its spending and its forecast as a workbook."


def command(
    scenario: common.ScenarioName,
    save: Annotated[Path | None, Option(metavar="FILE", help=_SAVE)] = None,
    out: Annotated[Path | None, Option(metavar="FILE.xlsx", help=_OUT)] = None,
    report: common.Report = None,
    force: common.Force = False,
    settings: common.Set = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Choose what to buy, modernise, retire, develop and staff, year by year.

    The programme is the cheapest among the scenario's [[plan.option]] tables that meets
    [plan.require] in every year. `fleetmc examples strategy` prints a scenario to start from.
    """
    loaded = common.scenario_from(scenario, settings, seed=seed)
    common.call(fleetmc.plan, locals(), scenario=loaded)
