"""Any model as a graph: text to edit, a Graphviz diagram, or a picture."""

from fleetmc.analysis.studies.solve import long_run_summary
from fleetmc.api.scenarios import Source, load
from fleetmc.present.graphviz import dot_text
from fleetmc.present.plots.blocks import MOST_BLOCKS
from fleetmc.present.plots.diagram import MOST_ARROWS, MOST_STATES
from fleetmc.present.views.summary import model_picture
from fleetmc.sim.errors import InputError
from fleetmc.sim.graph_text import graph_text


def graph_toml(scenario: Source) -> str:
    """The scenario as TOML with `model = "graph"`, to edit into a model of one's own.

    Args:
        scenario: Anything that `load` takes.
    """
    return graph_text(load(scenario))


def diagram(scenario: Source) -> str:
    """The states that units can reach and their transitions, in Graphviz's DOT language.

    Args:
        scenario: Anything that `load` takes.
    """
    if (loaded := load(scenario)).has_systems:
        raise InputError("a system has a block diagram instead; use --svg", source=loaded.source)
    return dot_text(loaded.process)


def picture(scenario: Source) -> str:
    """The reported states as SVG, each with its exact share if known; or a system's blocks."""
    loaded = load(scenario)
    solution = long_run_summary(loaded) if len(loaded.process.labels) <= MOST_STATES else None
    if not isinstance(svg := model_picture(lambda: loaded, solution).content, str):
        problem = f"over {MOST_STATES} states or {MOST_ARROWS} transitions are too many to draw"
        problem += "; use --dot and Graphviz"
        if loaded.model.assembly():
            problem = f"over {MOST_BLOCKS} blocks are too many to draw; give like parts a count"
        raise InputError(problem, source=loaded.source)
    return svg
