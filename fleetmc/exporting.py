"""A result's tables as CSV files."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fleetmc.analysis.logbook import Logbook
from fleetmc.present import result_tables
from fleetmc.progress import progress_bar
from fleetmc.results import Result
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.files.drafts import Draft, make_folder
from fleetmc.sim.files.stored import StoredResult

TABLES = ("summary", "curve", "trajectories", "verifications", "forecast")


@dataclass(frozen=True)
class Exported:
    """What `export` returns: the file and the number of rows of each table."""

    files: dict[str, Path]
    rows: dict[str, int]

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return {name: {"file": str(it), "rows": self.rows[name]} for name, it in self.files.items()}


def export(
    result: Result | str | Path,
    out: str | Path = ".",
    *,
    tables: Iterable[str] | str = (),
    force: bool = False,
    progress: bool = False,
) -> Exported:
    """Write `tables` (by default, all that the result has) as NAME-TABLE.csv in the folder `out`.

    With one table, `out` may name a .csv file. Nothing is replaced without `force`.
    """
    path = result.path if isinstance(result, Result) else result
    if path is None:
        raise InputError("this result has no file; get it from `run`, with `out`")
    stored = StoredResult(path)
    pieces = _chosen(stored, [tables] if isinstance(tables, str) else list(tables))
    files, rows = _files(Path(out), stored.path.stem, list(pieces)), dict.fromkeys(pieces, 0)
    with ExitStack() as stack:
        # Every name is claimed first, so that a refusal leaves no table behind.
        drafts = {name: stack.enter_context(Draft(file, force)) for name, file in files.items()}
        bar = stack.enter_context(progress_bar(progress, "Writing", None, "rows", delay=1))
        for name, draft in drafts.items():
            for text, count in pieces[name]:
                draft.write(text)
                rows[name] += count
                bar.update(count)
    return Exported(files, rows)


def _chosen(stored: StoredResult, wanted: list[str]) -> dict[str, result_tables.Pieces]:
    chosen = {}
    for name in wanted or TABLES:
        if name not in TABLES:
            raise InputError(unknown("table", name, TABLES))
        if not isinstance(table := _table(stored, name), str):
            chosen[name] = table
        elif wanted:
            raise InputError(f"there is no table of {name}: {table}", source=str(stored.path))
    return chosen


def _table(stored: StoredResult, name: str) -> result_tables.Pieces | str:
    """The table, or why the result has none."""
    if name == "summary":
        return result_tables.summary_table(stored)
    if name == "forecast":
        coupled = "forecast" in stored.summary
        return result_tables.forecast_table(stored) if coupled else "only coupled fleets have one"
    if name == "curve":
        points = stored.curve()[0].size
        return result_tables.curve_table(stored) if points else "repeat the run with --curve N"
    if not stored.recorded_units:
        return "the run recorded no units; repeat it with --record N"
    if name == "trajectories":
        return result_tables.trajectory_table(stored)
    try:
        scenario = stored.scenario()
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
