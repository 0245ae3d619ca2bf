"""`fleetmc run`."""

from itertools import takewhile
from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.sim.files.drafts import default_name, free_name, numbered
from fleetmc.sim.keys import parse_value

_OUT = "The result file. By default it is named after the scenario, and numbered if that is taken."
_AGAINST = "Check against your own shares: a JSON object, or a table of state and share."
_PRECISION = "Add units until the 95 % half-width of readiness is at most X."
_TRANSIENT = "Also check the curve and the horizon shares against the exact transient solution."
_SPREAD = "Also give the spread of the measures across units, as a run with costs does."


def command(
    scenario: common.ScenarioName = "fleet",
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    precision: Annotated[float | None, Option(metavar="X", help=_PRECISION)] = None,
    against: Annotated[Path | None, Option(metavar="FILE", help=_AGAINST)] = None,
    transient: Annotated[bool, Option("--transient", help=_TRANSIENT)] = False,
    spread: Annotated[bool, Option("--spread", help=_SPREAD)] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT)] = None,
    report: common.Report = None,
    force: common.Force = False,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted run.")] = False,
    record: Annotated[str, Option(metavar="N|all", help="Trajectories to keep.")] = "10000",
    curve: Annotated[int, Option(metavar="N", help="Points of the shares over time.")] = 100,
    compress: Annotated[bool, Option("--compress", help="Compress the trajectories.")] = False,
    threads: common.Threads = None,
    cluster: common.Cluster = None,
    kernel: Annotated[
        str, Option(metavar="auto|leap|lanes|step", help="The kernel to use.")
    ] = "auto",
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> int:
    """Simulate a fleet, write HDF5, and check against the exact solution.

    Exits with 1 if the simulation disagrees with the exact shares, or with yours.
    """
    loaded = common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed)
    out = out or _result_name(scenario, force, resume)
    result = common.call(fleetmc.run, locals(), scenario=loaded, record=parse_value(record))
    return common.DISAGREE if result.verdict == "disagree" else 0


def _result_name(scenario: str, force: bool, resume: bool) -> Path:
    name = Path(f"{Path(scenario).stem}.h5")
    if not resume:
        return default_name(name, force)
    free = free_name(name)
    used = list(takewhile(lambda path: path != free, numbered(name)))
    interrupted = [path for path in used if not path.exists()]
    return (interrupted or used or [name])[-1]
