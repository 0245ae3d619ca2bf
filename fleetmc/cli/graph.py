"""`fleetmc graph`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fleetmc.cli import _options as common
from fleetmc.present.terminal import print_json, write
from fleetmc.sim.errors import InputError
from fleetmc.sim.files.drafts import Draft

_SVG = "Give a picture with the exact shares instead. It needs no Graphviz."


def command(
    scenario: common.ScenarioName,
    settings: common.Set = None,
    dot: Annotated[bool, Option("--dot", help="Give a Graphviz diagram instead.")] = False,
    svg: Annotated[bool, Option("--svg", help=_SVG)] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write to this file.")] = None,
    force: common.Force = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Print any model as a graph to edit, or as a diagram.

    The graph is a scenario of its own: `fleetmc graph classical > mine.toml`.
    """
    from fleetmc.api.graphs import diagram, graph_toml, picture

    if dot and svg:
        raise InputError("give either --dot or --svg, not both")
    kind, render = ("dot", diagram) if dot else ("svg", picture) if svg else ("toml", graph_toml)
    text = render(common.scenario_from(scenario, settings))
    if out:
        with Draft(out, force) as draft:
            draft.write(text)
    if as_json:
        print_json({"format": kind, "text": text})
    elif not out:
        write(text)
