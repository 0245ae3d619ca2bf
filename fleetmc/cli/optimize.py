"""`fleetmc optimize`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _choices as choices
from fleetmc.cli import _options as common

_VARY = (
    "A key and its range, as in interval=10:200. HIGH may be inf, and 'group.*.interval' stands "
    "for every group's. May be repeated."
)
_LOSS = "Show the range of each key that loses at most this: an amount, or a percentage."
_CONFIRM = "Simulate the optimum; exit with 1 if that disagrees with the exact solution."


def command(
    scenario: common.ScenarioName,
    vary: Annotated[list[str], Option(metavar="KEY=LOW:HIGH", help=_VARY)],
    maximize: choices.Maximize = None,
    minimize: choices.Minimize = None,
    require: choices.Require = None,
    loss: Annotated[str, Option(metavar="X|X%", help=_LOSS)] = "0.1%",
    mission: choices.Mission = None,
    confirm: Annotated[bool, Option("--confirm", help=_CONFIRM)] = False,
    simulate: choices.Simulate = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Write the best scenario.")] = None,
    report: common.Report = None,
    force: common.Force = False,
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> int:
    """Find the best intervals, tolerances or other keys.

    The measures are those that `solve` and `run` list. For example:

    \b
      fleetmc optimize classical --vary interval=1:200
      fleetmc optimize fleet --vary 'group.*.interval=5:200' --require 'lab_load<=0.02'
    """
    loaded = common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed)
    ranges = choices.ranges(vary, "--vary")
    run = common.call(fleetmc.optimize, locals(), scenario=loaded, vary=ranges).confirmation
    return common.DISAGREE if run and run.verdict == "disagree" else 0
