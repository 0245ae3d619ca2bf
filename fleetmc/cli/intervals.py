"""`fleetmc intervals`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.cli import _tables as tables
from fleetmc.cli._tables import Number, Text, Texts, column, option
from fleetmc.present.terminal import warn

_BASIS = "Whether that is when units come in (the default), or at any moment in service."
_AS_OF = "The day from which to plan; by default that of the last check."
_FIRST = "How old assets are at their first record; by default the records decide."
_CLASS = "Classes, within which rare models borrow from each other."
_BUDGET = "Give the intervals that keep most units in tolerance within these hours."


def command(
    records: Annotated[
        Path, Argument(metavar="RECORDS", help="A CSV, TSV, xlsx, xls or ods table.")
    ],
    target: Annotated[Number, option("R", "The share in tolerance; 0.85 by default.")] = None,
    basis: Annotated[Text, option("end|average", _BASIS)] = None,
    by: Annotated[Text, column("The models, each of which gets an interval.")] = None,
    class_: Annotated[Text, option("COLUMN", _CLASS, "--class")] = None,
    as_of: Annotated[Text, option("DATE", _AS_OF)] = None,
    hours_per_year: Annotated[Number, option("H", _BUDGET)] = None,
    out: Annotated[Path | None, option("FILE.xlsx", "Also write a workbook.")] = None,
    report: common.Report = None,
    save: Annotated[Path | None, option("SCENARIO", "Also write the lab, for `run`.")] = None,
    force: common.Force = False,
    false_failure: tables.FalseFailure = None,
    undetected_failure: tables.UndetectedFailure = None,
    adjust_share: tables.AdjustShare = None,
    clock: Annotated[Text, option("age|renew", "renew if every pass made its unit as new.")] = None,
    first: Annotated[Text, option("new|bought|unknown", _FIRST)] = None,
    confidence: tables.Confidence = None,
    hours_per_check: Annotated[Number, option("H", "The work of any check.")] = None,
    hours_per_day: Annotated[Number, option("H", "A technician's; 8 by default.")] = None,
    days_per_week: Annotated[int | None, option("N", "From Monday on; 5 by default.")] = None,
    holiday: Annotated[Texts, option("DATE", "A day with no work. May be repeated.")] = None,
    bench_share: Annotated[
        Number, option("P", "Of those hours, on checks; 0.8 by default.")
    ] = None,
    unit: Annotated[Text, column("The asset's number.")] = None,
    date: Annotated[Text, column("The date of the check.")] = None,
    passed: Annotated[Text, column("The result as found, with 1 or yes for a pass.")] = None,
    failed: tables.Failed = None,
    as_left: Annotated[Text, column("The result as left.")] = None,
    adjusted: tables.Adjusted = None,
    interval: Annotated[Text, column("The present interval.")] = None,
    interval_unit: Annotated[Text, option("day|week|month|year", "That column's unit.")] = None,
    current_days: Annotated[Number, option("DAYS", "The present interval of all assets.")] = None,
    due: Annotated[Text, column("The due date.")] = None,
    hours: Annotated[Text, column("The check's hours of work.")] = None,
    hours_unit: Annotated[Text, option("hour|minute", "That column's unit.")] = None,
    work: Annotated[Text, column("What was done; --means WORD=skip drops other work.")] = None,
    status: Annotated[Text, column("Whether the asset is still in use.")] = None,
    retired: Annotated[
        Texts, option("WORD", "A status of assets out of use. May be repeated.")
    ] = None,
    ignore: tables.Ignore = None,
    means: tables.Means = None,
    skip_bad_rows: tables.SkipBadRows = False,
    decimal: tables.Decimal = None,
    dates: tables.Dates = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
    separator: tables.Separator = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Give calibration intervals, due dates and staffing from a lab's export.

    The export has a row for each check, with the asset, its model, the date and the result as
    found. Columns are found by their names and values. A COLUMN is a name, a number counted from 1,
    or `none` for a column that should not be looked for.
    """
    with tables.named_as_flags(locals()):
        common.call(fleetmc.intervals, locals(), means=tables.pairs(means, "means"))
    for what, path in (("workbook", out), ("scenario", save)):
        if path:
            warn(f"the {what} is in {path}")
