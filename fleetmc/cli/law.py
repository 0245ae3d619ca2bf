"""`fleetmc law`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import parse_value

_LAWS = """An inline table such as '{ law = "dn", mu = 500, nu = 0.5 }', or a scenario."""
_KEY = "A law of the scenario, such as group.2.life; all by default. May be repeated."
_GAMMA = "Give the times that these per cents of units survive."
_AT = "Also give F, survival, density and hazard at these times."


def command(
    laws: Annotated[list[str], Argument(metavar="LAW...", help=_LAWS)],
    key: Annotated[list[str] | None, Option("--key", metavar="KEY", help=_KEY)] = None,
    gamma: Annotated[str | None, Option(metavar="G1,G2,…", help=_GAMMA)] = None,
    at: Annotated[str | None, Option(metavar="T1,T2,…", help=_AT)] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw density, hazard and survival.")
    ] = None,
    paths: Annotated[
        Path | None, Option(metavar="FILE", help="Draw paths up to the limit.")
    ] = None,
    seed: common.Seed = None,
    settings: common.Set = None,
    report: common.Report = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Give a law's mean, quantiles and gamma-percent lives, and plot several side by side."""
    inline = [it for it in laws if it.lstrip().startswith("{")]
    if settings and inline == laws:
        raise InputError("it changes a scenario, and none is given; edit the law itself", "--set")
    given = [it if it in inline else common.scenario_from(it, settings) for it in laws]
    lists = {
        name: it and list(map(parse_value, it.split(",")))
        for name, it in (("gamma", gamma), ("at", at))
    }
    common.call(fleetmc.law, locals(), laws=given, seed=seed, **lists)
