"""A result as files: its report, its figures and its tables."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from fleetmc.analysis.logbook import Logbook
from fleetmc.api.scenarios import Source, load
from fleetmc.present import result_tables
from fleetmc.present.document import Document
from fleetmc.present.outputs import report_page
from fleetmc.present.plots.style import FORMATS, Figure, image_bytes
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.viewable import Viewable
from fleetmc.present.views.exported import Exported
from fleetmc.present.views.result import Result
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.files.drafts import Draft, File, make_folder
from fleetmc.sim.files.stored import StoredResult

TABLES = ("summary", "curve", "trajectories", "verifications", "forecast")


def report(
    result: Viewable | File,
    out: File,
    *,
    plots: File | None = None,
    plot_format: str = "png",
    force: bool = False,
    scenario: Source | None = None,
    command: str | None = None,
) -> list[Path]:
    """Write a result as one self-contained HTML file. Returns the files written, that one first.

    Args:
        result: A file that `run` wrote, or any result.
        out: The HTML file.
        plots: A folder that also gets each figure.
        plot_format: Of those figures: "png", "svg" or "pdf".
        force: Replace files that exist.
        scenario: One to show among the inputs, in place of the result's own.
        command: A command line to show among the inputs.
    """
    if plot_format not in FORMATS:
        raise InputError(unknown("picture format", plot_format, FORMATS))
    with ExitStack() as stack:
        page = stack.enter_context(Draft(out, force, ".html"))
        document, written = _view(result), [page.path]
        if scenario is not None and not isinstance(result, Result | File):
            document = replace(document, inputs=load(scenario).to_toml)
        page.write(report_page(document, command))
        for picture in document.pictures():
            if plots is not None and (content := picture.content):
                kind = "svg" if isinstance(content, str) else plot_format
                written.append(make_folder(Path(plots)) / f"{page.path.stem}-{picture.name}.{kind}")
                image = content if isinstance(content, str) else image_bytes(content, kind)
                stack.enter_context(Draft(written[-1], force)).write(image)
    return written


def figures(result: Viewable | File) -> dict[str, Figure]:
    """The report's Matplotlib figures, by name.

    Args:
        result: A file that `run` wrote, or any result.
    """
    return dict(_view(result).figures())


def _view(result: Viewable | File) -> Document:
    if not isinstance(result, Viewable | File):
        kinds = "give a result file, or what a function such as run or fit returned"
        raise InputError(f"{shown(result)} has no report; {kinds}")
    return (Result.from_file(result) if isinstance(result, File) else result).view()


def export(
    result: Result | File,
    out: File = ".",
    *,
    tables: Iterable[str] | str = (),
    force: bool = False,
    progress: bool = False,
) -> Exported:
    """Write a run's tables as CSV files.

    Args:
        result: A file that `run` wrote, or the result that has that file.
        out: The folder for the files RESULT-TABLE.csv or, with one table, a .csv file.
        tables: Some of "summary", "curve", "trajectories", "verifications" (the records that a
            laboratory would keep) and "forecast"; by default all that the result has.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    result = result if isinstance(result, Result) else Result.from_file(result)
    if result.path is None:
        raise InputError("this result has no file; get it from `run`, with `out`")
    stored = StoredResult(result.path)
    wanted = [tables] if isinstance(tables, str) else list(tables)
    pieces, bars = {}, ProgressBars(progress)
    for name in wanted or TABLES:
        if not isinstance(table := _table(result, stored, name), str):
            pieces[name] = table
        elif wanted:
            raise InputError(f"there is no table of {name}: {table}", source=str(stored.path))
    files, rows = _files(Path(out), stored.path.stem, list(pieces)), dict.fromkeys(pieces, 0)
    with ExitStack() as stack, bars.stage("Writing", None, "rows"):
        # Every name is claimed first, so that a refusal leaves no table behind.
        drafts = {name: stack.enter_context(Draft(file, force)) for name, file in files.items()}
        for name, draft in drafts.items():
            for text, count in pieces[name]:
                draft.write(text)
                rows[name] += count
                bars.advance(count)
    return Exported(files, rows)


def _table(result: Result, stored: StoredResult, name: str) -> result_tables.Pieces | str:
    """The table, or why the result has none."""
    if name not in TABLES:
        raise InputError(unknown("table", name, TABLES))
    if name == "summary":
        return result_tables.summary_table(result)
    if name == "forecast":
        if not result.forecast:
            return "only coupled fleets have one"
        return result_tables.forecast_table(result.forecast, result.queues or {})
    if name == "curve":
        points = stored.curve().time.size
        return result_tables.curve_table(stored) if points else "repeat the run with --curve N"
    if not stored.recorded_units:
        return "the run recorded no units; repeat it with --record N"
    if name == "trajectories":
        return result_tables.trajectory_table(stored)
    try:
        scenario = result.scenario
    except InputError as error:
        return f"its scenario cannot be loaded again ({error.problem})"
    logbook = Logbook(scenario)
    if scenario.process.labels != stored.state_names or not logbook.has_checks:
        return 'no state has role = "verification"'
    return result_tables.verification_table(stored, logbook)


def _files(out: Path, stem: str, tables: list[str]) -> dict[str, Path]:
    if out.suffix.lower() == ".csv":
        if len(tables) > 1:
            fix = "choose it with --table, or give a folder"
            raise InputError(f"a file holds one table; {fix}", source=str(out))
        return {tables[0]: out}
    make_folder(out)
    return {name: out / f"{stem}-{name}.csv" for name in tables}
