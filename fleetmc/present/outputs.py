"""The files that a command writes beside its result: report, tables, plot and scenario."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from fleetmc.present.csv_text import csv_file
from fleetmc.present.document import Block, Document, Listing, Table
from fleetmc.present.page import page
from fleetmc.present.plots.style import image_bytes, image_format
from fleetmc.present.viewable import Viewable
from fleetmc.present.workbook import workbook
from fleetmc.sim.errors import COMMAND_LINE, InputError
from fleetmc.sim.files.drafts import Draft, File
from fleetmc.sim.version import VERSION

_KINDS = {
    "report": ".html",
    "csv": ".csv",
    "plot": "",
    "paths": "",
    "save": ".toml",
    "out": ".xlsx",
}
_LONGEST_LISTING = 200_000


@contextmanager
def outputs(force: bool, **paths: File | None) -> Iterator[Callable[..., None]]:
    """Claim the files `report`, `csv`, `plot`, `paths`, `save` and `out`; give what fills them.

    So a name that cannot be used is refused before the work, and after an error no file appears.
    """
    named = {option: path for option, path in paths.items() if path is not None}
    kinds = {option: image_format(named[option]) for option in named if not _KINDS[option]}
    if "out" in named and not str(named["out"]).lower().endswith(".xlsx"):
        raise InputError("this is a workbook; end its name in .xlsx", source=str(named["out"]))
    if len(set(map(os.path.realpath, named.values()))) < len(named):
        raise InputError(f"two of {', '.join(named)} name one file; give each its own")
    with ExitStack() as stack:
        drafts = {key: stack.enter_context(Draft(named[key], force, _KINDS[key])) for key in named}

        def write(result: Viewable, scenario_text: Callable[[], str] = str) -> None:
            contents: dict[str, Callable[[], str | bytes]] = {
                "report": lambda: report_page(result.view(), COMMAND_LINE.get()),
                "csv": lambda: _csv(result),
                "plot": lambda: image_bytes(result.plot(), kinds["plot"]),
                "paths": lambda: image_bytes(result.plot("paths"), kinds["paths"]),
                "save": scenario_text,
                "out": lambda: workbook(result.sheets()),
            }
            for option, draft in drafts.items():
                draft.write(contents[option]())

        yield write


def _csv(result: Viewable) -> str:
    rows = result.records()
    header = list(dict.fromkeys(name for row in rows for name in row))
    return csv_file([header, *([row.get(name) for name in header] for row in rows)])


def report_page(document: Document, command: str | None) -> str:
    """The document as a page that ends with what it takes to repeat the work."""
    from importlib.metadata import version

    blocks: list[Block] = [Listing("The command", command)] if command else []
    if document.inputs and len(text := document.inputs()) > _LONGEST_LISTING:
        blocks.append("The scenario is too long to show; a result file keeps it as /scenario.")
    elif document.inputs:
        blocks.append(Listing("The scenario, to save as a .toml file", text))
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    versions = document.versions() or {"fleetmc": VERSION} | libraries
    blocks.append(Table(["component", "version"], [[k, str(v)] for k, v in versions.items()], 2))
    return page(replace(document, sections={**document.sections, "To repeat this": blocks}))
