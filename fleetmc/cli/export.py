"""`fleetmc export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common

_TABLE = (
    "summary, curve, trajectories, verifications (the pass or fail records that a laboratory "
    "would keep) or forecast. May be repeated; by default, all that the result has."
)
_OUT = "The folder for RESULT-TABLE.csv files or, with one table, a .csv file."


def command(
    result: common.ResultFile,
    table: Annotated[list[str] | None, Option(metavar="NAME", help=_TABLE)] = None,
    out: Annotated[Path, Option(metavar="FOLDER|FILE", help=_OUT)] = Path(),
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Write a result's tables as CSV."""
    tables = [name.strip() for names in table or () for name in names.split(",")]
    common.call(fleetmc.export, locals(), tables=tables)
