"""`fleetmc replay`."""

from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common


def command(
    result: common.ResultFile,
    unit: Annotated[int, Option(metavar="N", help="The unit, counted from 0.")],
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Show any unit's history, recorded or not."""
    common.call(fleetmc.replay, locals())
