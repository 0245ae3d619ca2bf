"""`fleetmc sensitivity`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import choices
from fleetmc.cli import options as common
from fleetmc.display.terminal import number, print_json, print_notes, print_table, say

_COLUMNS = {"value": ".6g", "derivative": "+.4g", "elasticity": "+.4g", "stderr": ".1e"}


def command(
    scenario: common.ScenarioName,
    measure: Annotated[str, Option(metavar="M", help="A measure or a state.")] = "readiness",
    mission: choices.Mission = None,
    simulate: choices.Simulate = False,
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Rank a scenario's numbers by how much they move a measure."""
    summary = fleetmc.sensitivity(
        common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed),
        measure,
        mission=mission,
        simulate=simulate,
        threads=threads,
        progress=not quiet,
    ).to_dict()
    if as_json:
        print_json(summary)
        return
    columns = list(_COLUMNS)[: 4 if summary["method"] == "simulated" else 3]
    rows = (
        [key, *(number(entry[name], _COLUMNS[name]) for name in columns)]
        for key, entry in summary["parameters"].items()
    )
    print_table(["key", *(name.replace("stderr", "its std error") for name in columns)], rows)
    say()
    say(f"{measure} is {summary['value']:.7g} ({summary['method']}).")
    say("An elasticity is the per cent by which it changes when a key rises by one per cent.")
    print_notes(summary["notes"])
