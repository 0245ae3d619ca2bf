"""A result as one HTML file, or as separate figures."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from fleetmc import documents
from fleetmc.loading import Source, load
from fleetmc.present.document import Document
from fleetmc.present.page import render
from fleetmc.present.plots.style import FORMATS, image_bytes
from fleetmc.results import Result, open_result
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.files.drafts import Draft, make_folder

if TYPE_CHECKING:
    from fleetmc.comparing import Comparison
    from fleetmc.fitting import Fits
    from fleetmc.optimizing import Optimum
    from fleetmc.sweeping import Sweep

    Reportable = Result | Optimum | Sweep | Fits | Comparison | str | Path


def report(
    result: "Reportable",
    out: str | Path,
    *,
    plots: str | Path | None = None,
    plot_format: str = "png",
    force: bool = False,
    scenario: Source | None = None,
    command: str | None = None,
) -> list[Path]:
    """Write the report of a result file, or of what `run`, `solve`, `sweep`, … returned.

    `plots` is a folder that also gets each figure. A `scenario` and a `command` are shown among
    the inputs. Returns the files written, the report first.
    """
    if plot_format not in FORMATS:
        raise InputError(unknown("picture format", plot_format, FORMATS))
    with ExitStack() as stack:
        page = stack.enter_context(Draft(out, force, ".html"))
        document, written = _document(result, scenario, command), [page.path]
        page.write(render(document))
        for name, content, _ in document.pictures() if plots is not None else ():
            kind = "svg" if isinstance(content, str) else plot_format
            written.append(make_folder(Path(plots or ".")) / f"{page.path.stem}-{name}.{kind}")
            image = content if isinstance(content, str) else image_bytes(content, kind)
            stack.enter_context(Draft(written[-1], force)).write(image)
    return written


def figures(result: "Reportable") -> dict[str, Figure]:
    """The report's Matplotlib figures, by name."""
    pictures = _document(result, None, None).pictures()
    return {name: content for name, content, _ in pictures if isinstance(content, Figure)}


def _document(result: "Reportable", scenario: Source | None, command: str | None) -> Document:
    if isinstance(result, str | Path):
        result = open_result(result)
    if isinstance(result, Result):
        return documents.of_result(result, command)
    if (compose := documents.BY_KIND.get(type(result).__name__)) is None:
        kinds = "give a result file, or what run, solve, sweep, optimize, fit or compare returned"
        raise InputError(f"{shown(result)} has no report; {kinds}")
    return compose(result, None if scenario is None else load(scenario), command)
