"""`fleetmc compare`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.cli._choices import Mission

_SCENARIOS = "A TOML file or a bundled example; or several of those, and of result files."
_BY = "Rank by readiness, mission_readiness, cost (per unit of up time) or profit."
_SAVE = "Write the scenario of the best policy, ready for `run`."


def command(
    scenario: Annotated[list[str], Argument(metavar="SCENARIO...", help=_SCENARIOS)],
    by: Annotated[str, Option(metavar="CRITERION", help=_BY)] = "readiness",
    mission: Mission = None,
    settings: common.Set = None,
    save: Annotated[Path | None, Option(metavar="FILE", help=_SAVE)] = None,
    report: common.Report = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Rank one scenario's maintenance policies, or set several scenarios side by side.

    Several scenarios or result files are each set against the first, with the errors of the
    differences: fleetmc compare today.toml planned.toml earlier.h5

    With one, each policy is optimised and ranked against running to failure.
    The scenario gives a life law, the repair and preventive times, and any costs, as the examples
    age_replacement, inspection and condition do. More keys bring in more policies: the times
    `verification` and `minimal_repair`, and `evident_share`, the share of failures that show at
    once. For example: fleetmc compare condition --by cost --set minimal_repair=8
    """
    named = scenario if len(scenario) > 1 else scenario[0]
    common.call(fleetmc.compare, locals(), scenario=named, values=common.set_values(settings))
