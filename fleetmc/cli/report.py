"""`fleetmc report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.present.terminal import print_block, print_json
from fleetmc.sim.files.drafts import default_name

_OUT = "The HTML file. By default it is named after the result, and numbered if that is taken."
_PLOTS = "Also save each figure in this folder."


def command(
    result: common.ResultFile,
    out: Annotated[Path | None, Option(metavar="FILE", help=_OUT)] = None,
    plots: Annotated[Path | None, Option(metavar="FOLDER", help=_PLOTS)] = None,
    plot_format: Annotated[
        str, Option("--format", metavar="png|svg|pdf", help="The format of those figures.")
    ] = "png",
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Write a run's report as one self-contained HTML file.

    For the other commands' results, give those commands --report FILE.
    """
    opened = fleetmc.open_result(result)
    out = out or default_name(result.with_suffix(".html"), force)
    page, *pictures = fleetmc.report(opened, out, plots=plots, plot_format=plot_format, force=force)
    if as_json:
        print_json({"file": str(page), "plots": list(map(str, pictures))})
        return
    print_block(f"Report: {page}")
    for picture in pictures:
        print_block(f"Plot:   {picture}")
