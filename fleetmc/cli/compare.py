"""`fleetmc compare`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fleetmc
from fleetmc.cli import options as common
from fleetmc.cli.choices import Mission
from fleetmc.display.terminal import number, print_json, print_notes, print_table, say
from fleetmc.sim.keys import parse_value

_BY = "Rank by readiness, mission_readiness, cost (per unit of up time) or profit."
_SAVE = "Write the scenario of the best policy, ready for `run`."


def command(
    scenario: common.ScenarioName,
    by: Annotated[str, Option(metavar="CRITERION", help=_BY)] = "readiness",
    mission: Mission = None,
    settings: common.Set = None,
    save: Annotated[Path | None, Option(metavar="FILE", help=_SAVE)] = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Optimise each maintenance policy, and rank them against running to failure.

    The scenario gives a life law, the repair and preventive times, and any costs, as the examples
    age_replacement, inspection and condition do. More keys bring in more policies: the times
    `verification` and `minimal_repair`, and `evident_share`, the share of failures that show at
    once. For example: fleetmc compare condition --by cost --set minimal_repair=8
    """
    given = common.assignments(settings, "--set", "verification=1")
    values = {key: parse_value(text) for key, text in given.items()}
    summary = fleetmc.compare(
        scenario, values, by=by, mission=mission, save=save, force=force, progress=not quiet
    ).to_dict()
    (print_json if as_json else _show)(summary)


def _show(summary: Mapping[str, Any]) -> None:
    measure, ranking = summary["objective"]["measure"], summary["ranking"]
    names = sorted(ranking[0]["measures"], key=lambda name: name != measure)
    rows = (
        [
            entry["policy"],
            _settings(entry["parameters"]),
            *(number(entry["measures"][name], "#.6g") for name in names),
            number(entry["gain"], "+.3g") if entry["pays"] else "none",
        ]
        for entry in ranking
    )
    print_table(["policy", "best settings", *names, "gain"], rows, left=2)
    say(f"The gain is in {measure}, over running to failure.")
    say()
    print_table(["not compared", "why"], summary["not_applicable"].items(), left=2)
    say()
    print_notes(summary["notes"])
    settings = _settings(ranking[0]["parameters"])
    unit = f" (time unit: {summary['time_unit']})" if settings and summary["time_unit"] else ""
    say(f"Best: {summary['best']}{settings and ', with '}{settings}{unit}")
    if "file" in summary:
        say(f"File: {summary['file']}")


def _settings(parameters: Mapping[str, float | None]) -> str:
    if None in parameters.values():
        return "interval = inf"
    return ", ".join(f"{key} = {value:.4g}" for key, value in parameters.items())
