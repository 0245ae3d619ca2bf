"""Calibration intervals from a lab's export."""

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from fleetmc.analysis.fitting.reading.records import read_with
from fleetmc.analysis.intervals.export import read_export
from fleetmc.analysis.intervals.lab_scenario import OPENING, lab_scenario
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.studies import intervals as study
from fleetmc.present.outputs import outputs
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.views.intervals import Intervals
from fleetmc.sim.errors import InputError
from fleetmc.sim.files.drafts import File
from fleetmc.sim.scenario_text import to_toml
from fleetmc.sim.schema import validate
from fleetmc.sim.tables import Data
from fleetmc.sim.tables.questions import as_given

Column = str | int | None


def intervals(
    records: Data,
    *,
    target: float | None = None,
    basis: Literal["end", "average"] | None = None,
    by: Column = None,
    class_: Column = None,
    as_of: str | datetime.date | None = None,
    false_failure: float | None = None,
    undetected_failure: float | None = None,
    adjust_share: float | None = None,
    clock: Literal["age", "renew"] | None = None,
    first: Literal["new", "bought", "unknown"] | None = None,
    confidence: float | None = None,
    hours_per_year: float | None = None,
    hours_per_check: float | None = None,
    hours_per_day: float | None = None,
    days_per_week: int | None = None,
    holiday: Sequence[str | datetime.date] | None = None,
    bench_share: float | None = None,
    unit: Column = None,
    date: Column = None,
    passed: Column = None,
    failed: Column = None,
    as_left: Column = None,
    adjusted: Column = None,
    interval: Column = None,
    interval_unit: Literal["day", "week", "month", "year"] | None = None,
    current_days: float | None = None,
    due: Column = None,
    hours: Column = None,
    hours_unit: Literal["hour", "minute"] | None = None,
    work: Column = None,
    status: Column = None,
    retired: str | Sequence[str] | None = None,
    ignore: str | Sequence[str | int] | None = None,
    means: Mapping[Any, str] | None = None,
    skip_bad_rows: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    out: File | None = None,
    report: File | None = None,
    save: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Intervals:
    """Give each model's calibration interval, each asset's due date, and the lab's work.

    Columns are found by their names and values. To name one, give its name, its number counted from
    1, or "none" for one that should not be looked for.

    Args:
        records: A CSV file or a workbook, a DataFrame, or a dictionary of columns, with a row for
            each check.
        target: The share of units that should be in tolerance; 0.85 by default.
        basis: "end" (the default) for that share when they come in; "average" for it at any moment.
        by: The column of models, each of which gets an interval.
        class_: The column of classes, within which models borrow from each other.
        as_of: The day from which to plan; by default that of the last check. Later rows are
            left out.
        false_failure: The known chance that a check rejects a sound unit; 0 by default.
        undetected_failure: The known chance that it passes a failed one; 0 by default.
        adjust_share: The share of passes that will be adjusted from now on; by default as recorded.
        clock: "renew" if every pass on record made its unit as new.
        first: Whether assets are new at their first record, were bought one interval before, or
            are of unknown age; by default the
            records decide.
        confidence: Of the limits; 0.95 by default.
        hours_per_year: The lab's hours, within which to keep most units in tolerance.
        hours_per_check: The work of any check, in place of the column `hours`.
        hours_per_day: A technician's; 8 by default.
        days_per_week: Working days, from Monday on; 5 by default.
        holiday: Days on which the lab is closed.
        bench_share: The share of a technician's hours that goes to checks; 0.8 by default.
        unit: The column of asset numbers.
        date: The column of the checks' dates.
        passed: The column of results as found, with 1 or yes for a pass.
        failed: A column that says the opposite of `passed`.
        as_left: The column of results as left.
        adjusted: The column with 1 or yes where a check ended in an adjustment.
        interval: The column of present intervals.
        interval_unit: That column's unit, where nothing else gives it.
        current_days: The present interval of all assets, in place of that column.
        due: The column of due dates, which give the present intervals where those are missing.
        hours: The column of each check's hours of work.
        hours_unit: That column's unit, where nothing else gives it.
        work: The column of what was done, whose words `means` can mark as "skip".
        status: The column that says which assets are out of use.
        retired: Words in it that mean so, besides the usual ones.
        ignore: Columns that play no part.
        means: What words or codes among the results mean, as in {"Limited": "failed"}.
        skip_bad_rows: Leave out rows that cannot be read, and list them.
        decimal: The file's decimal mark, where it could be either.
        dates: Whether the day or the month comes first, where it could be either.
        encoding: The file's encoding, such as "cp866".
        sheet: A workbook's sheet, by name or number.
        separator: The sign between cells, or "tab".
        out: An .xlsx workbook to write, with the sheets models, assets, workload and method.
        report: An HTML report to write.
        save: A scenario to write, with the lab's models and its inventory.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    given = {
        k: it for k, it in locals().items() if k in IntervalOptions.model_fields and it is not None
    }
    options = validate(IntervalOptions, given)
    for path in filter(None, (out, report, save) if isinstance(records, File) else ()):
        if os.path.realpath(path) == os.path.realpath(str(records)):
            raise InputError("this is the export itself; give another name", source=str(path))
    with outputs(force, out=out, report=report, save=save) as write:
        export = read_with(read_export, records, options, as_given)
        result = Intervals.of(study.intervals(export, ProgressBars(progress)))
        write(result, lambda: OPENING + to_toml(lab_scenario(result)))
    return result
