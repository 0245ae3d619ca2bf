"""`fleetmc fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.cli import _tables as tables
from fleetmc.cli._tables import Number, Text, Texts, column, option
from fleetmc.present.terminal import print_block
from fleetmc.sim.errors import InputError

_LAW = (
    "Fit one law: dm, dn, fan, exponential, weibull, rayleigh, gamma, lognormal, "
    "gompertz, truncated_normal or (to paths) drift."
)
_CLOCK = "Whether a unit ages on through a passed check (the default), or is made as new."
_SINCE = "What a unit's times count from: when it was new, its last repair, or its last check."
_FIRST = "Whether a unit is new at its first row (the default), or of unknown age until repaired."
_SCENARIO = "Also give this scenario's readiness and best interval under the best law."
_REPAIR = "For repeated failures: a repair makes a unit as new, or leaves it as old as it was."
_STRESS = "A column that scales the life: arrhenius, power or linear. May be repeated."


def _level(text: str) -> float | str:
    """A number if it is one; else the text, for the error to name."""
    try:
        return float(text)
    except ValueError:
        return text


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx, xls or ods table.")],
    law: Annotated[Text, option("NAME", _LAW)] = None,
    by: Annotated[Text, column("Fit each type or group in this column apart.")] = None,
    group: Annotated[Text, option("NAME", "With --by, fit this group alone.")] = None,
    cause: Annotated[Text, column("Fit each cause of failure, with the others censored.")] = None,
    repair: Annotated[Text, option("perfect|minimal", _REPAIR)] = None,
    as_of: Annotated[
        Text, option("DATE", "Units with no later failure ran up to this day.")
    ] = None,
    stress: Annotated[Texts, option("COLUMN:RELATION", _STRESS)] = None,
    at: Annotated[Texts, option("COLUMN=VALUE", "The stress at which the law is wanted.")] = None,
    limit: Annotated[Number, option("X", "The reading at which a unit fails.")] = None,
    power: Annotated[Number, option("B", "Fix the power of time that paths follow.")] = None,
    false_failure: tables.FalseFailure = None,
    undetected_failure: tables.UndetectedFailure = None,
    adjust_share: tables.AdjustShare = None,
    clock: Annotated[Text, option("age|renew", _CLOCK)] = None,
    since: Annotated[Text, option("start|repair|check", _SINCE)] = None,
    first: Annotated[Text, option("new|unknown", _FIRST)] = None,
    time_unit: Annotated[
        Text, option("UNIT", "Give times in hours, days, weeks, months or years.")
    ] = None,
    confidence: tables.Confidence = None,
    gamma: Annotated[Number, option("PERCENT", "Of the gamma-percent life; 90 by default.")] = None,
    reliability: Annotated[
        Number, option("P", "Wanted at the end of an interval; 0.85 by default.")
    ] = None,
    scenario: Annotated[Text, option("SCENARIO", _SCENARIO, "--scenario")] = None,
    key: Annotated[
        Text, option("KEY", "Where the law goes in it; life by default.", "--key")
    ] = None,
    settings: common.Set = None,
    plot: Annotated[Path | None, option("FILE", "Draw the fits, as .png, .svg or .pdf.")] = None,
    report: common.Report = None,
    force: common.Force = False,
    time: Annotated[Text, column("Lives, or the times of checks or readings.")] = None,
    event: Annotated[Text, column("1 or yes for a failure, 0 or no for a running unit.")] = None,
    censored: Annotated[Text, column("The opposite of --event.")] = None,
    entry: Annotated[Text, column("The age at which watching began.")] = None,
    count: Annotated[Text, column("How many units or checks the row stands for.")] = None,
    lower: Annotated[Text, column("The last age at which the unit was seen sound.")] = None,
    upper: Annotated[Text, column("The first at which it was seen failed, if any.")] = None,
    unit: Annotated[Text, column("The unit's name or serial number.")] = None,
    date: Annotated[Text, column("The date of the check, reading or end of life.")] = None,
    installed: Annotated[Text, column("The date on which the unit was new; or one date.")] = None,
    passed: Annotated[
        Text, column("Results, with 1 or yes for a pass; or a count of passes.")
    ] = None,
    failed: tables.Failed = None,
    reading: Annotated[Text, column("The value that degrades.")] = None,
    cutoff: Annotated[Text, column("Later failures would not be on record; or one age.")] = None,
    until: Annotated[Text, column("The date up to which the unit was watched.")] = None,
    restored: Annotated[Text, column("The date on which the repair ended.")] = None,
    repair_time: Annotated[Text, column("How long the repair took.")] = None,
    adjusted: tables.Adjusted = None,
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
    """Fit life laws to field data, and rank them.

    \b
    The table may hold:
      lives       time, event [entry, count], or lower, upper [count]
      repairs     unit, time or date [event], with --repair
      checks      unit, date, result, or time, result [count]
      paths       unit, time, reading, with --limit

    Columns are found by their names and values. A COLUMN is a name, a number counted from 1, or
    `none` for a column that should not be looked for. If an unused column could change the answer,
    the error gives the commands that settle it.
    """
    if settings and scenario is None:
        raise InputError("changes a scenario; give one with --scenario", "--set")
    given = None if scenario is None else common.scenario_from(scenario, settings)
    with tables.named_as_flags(locals()):
        levels = {name: _level(value) for name, value in tables.pairs(at, "at").items()}
        pairs = {"at": levels, "means": tables.pairs(means, "means")}
        common.call(fleetmc.fit, locals(), data=file, scenario=given, **pairs)
    if plot and not as_json:
        print_block(f"Plot: {plot}")
