"""`fleetmc fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import fleetmc
from fleetmc.cli import _options as common
from fleetmc.present.terminal import print_block
from fleetmc.sim.errors import InputError, shown


def _option(metavar: str, text: str, name: str = "") -> Any:
    return Option(*filter(None, [name]), metavar=metavar, help=text, show_default=False)


def _column(text: str) -> Any:
    return _option("COLUMN", text)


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
_MEANS = (
    "What a word or code in a status means: failed, running, left, interval, pass, "
    "pass-adjusted, new or skip. May be repeated."
)
Text = str | None
Texts = list[str] | None
Number = float | None


def _pairs(texts: Texts, key: str) -> dict[str, str]:
    for text in texts or ():
        if "=" not in text:
            example = {"at": "celsius=40", "means": "Active=running"}[key]
            raise InputError(f"{shown(text)} has no =; write it as in {example}", key)
    return {name: value for name, _, value in (text.rpartition("=") for text in texts or ())}


def _level(text: str) -> float | str:
    """A number if it is one; else the text, for the error to name."""
    try:
        return float(text)
    except ValueError:
        return text


def command(
    file: Annotated[Path, Argument(metavar="FILE", help="A CSV, TSV, xlsx, xls or ods table.")],
    law: Annotated[Text, _option("NAME", _LAW)] = None,
    by: Annotated[Text, _column("Fit each type or group in this column apart.")] = None,
    group: Annotated[Text, _option("NAME", "With --by, fit this group alone.")] = None,
    cause: Annotated[Text, _column("Fit each cause of failure, with the others censored.")] = None,
    repair: Annotated[Text, _option("perfect|minimal", _REPAIR)] = None,
    as_of: Annotated[
        Text, _option("DATE", "Units with no later failure ran up to this day.")
    ] = None,
    stress: Annotated[Texts, _option("COLUMN:RELATION", _STRESS)] = None,
    at: Annotated[Texts, _option("COLUMN=VALUE", "The stress at which the law is wanted.")] = None,
    limit: Annotated[Number, _option("X", "The reading at which a unit fails.")] = None,
    power: Annotated[Number, _option("B", "Fix the power of time that paths follow.")] = None,
    false_failure: Annotated[
        Number, _option("P", "The chance that a sound unit is rejected.")
    ] = None,
    undetected_failure: Annotated[
        Number, _option("P", "The chance that a failed unit passes.")
    ] = None,
    clock: Annotated[Text, _option("age|renew", _CLOCK)] = None,
    since: Annotated[Text, _option("start|repair|check", _SINCE)] = None,
    first: Annotated[Text, _option("new|unknown", _FIRST)] = None,
    time_unit: Annotated[
        Text, _option("UNIT", "Give times in hours, days, weeks, months or years.")
    ] = None,
    confidence: Annotated[Number, _option("P", "Of the intervals; 0.95 by default.")] = None,
    gamma: Annotated[
        Number, _option("PERCENT", "Of the gamma-percent life; 90 by default.")
    ] = None,
    reliability: Annotated[
        Number, _option("P", "Wanted at the end of an interval; 0.85 by default.")
    ] = None,
    scenario: Annotated[Text, _option("SCENARIO", _SCENARIO, "--scenario")] = None,
    key: Annotated[
        Text, _option("KEY", "Where the law goes in it; life by default.", "--key")
    ] = None,
    settings: common.Set = None,
    plot: Annotated[Path | None, _option("FILE", "Draw the fits, as .png, .svg or .pdf.")] = None,
    report: common.Report = None,
    force: common.Force = False,
    time: Annotated[Text, _column("Lives, or the times of checks or readings.")] = None,
    event: Annotated[Text, _column("1 or yes for a failure, 0 or no for a running unit.")] = None,
    censored: Annotated[Text, _column("The opposite of --event.")] = None,
    entry: Annotated[Text, _column("The age at which watching began.")] = None,
    count: Annotated[Text, _column("How many units or checks the row stands for.")] = None,
    lower: Annotated[Text, _column("The last age at which the unit was seen sound.")] = None,
    upper: Annotated[Text, _column("The first at which it was seen failed, if any.")] = None,
    unit: Annotated[Text, _column("The unit's name or serial number.")] = None,
    date: Annotated[Text, _column("The date of the check, reading or end of life.")] = None,
    installed: Annotated[Text, _column("The date on which the unit was new; or one date.")] = None,
    passed: Annotated[
        Text, _column("Results, with 1 or yes for a pass; or a count of passes.")
    ] = None,
    failed: Annotated[Text, _column("The opposite of --passed.")] = None,
    reading: Annotated[Text, _column("The value that degrades.")] = None,
    cutoff: Annotated[Text, _column("Later failures would not be on record; or one age.")] = None,
    until: Annotated[Text, _column("The date up to which the unit was watched.")] = None,
    restored: Annotated[Text, _column("The date on which the repair ended.")] = None,
    repair_time: Annotated[Text, _column("How long the repair took.")] = None,
    adjusted: Annotated[Text, _column("1 or yes where a check ended in an adjustment.")] = None,
    ignore: Annotated[Texts, _column("A column that plays no part. May be repeated.")] = None,
    means: Annotated[Texts, _option("WORD=MEANING", _MEANS)] = None,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Leave out rows that cannot be read, and list them.")
    ] = False,
    decimal: Annotated[Text, _option("point|comma", "The file's decimal mark.")] = None,
    dates: Annotated[Text, _option("dmy|mdy", "Whether the day or the month comes first.")] = None,
    encoding: Annotated[Text, _option("NAME", "The file's encoding, such as cp866.")] = None,
    sheet: Annotated[Text, _option("NAME|N", "The sheet of a workbook.")] = None,
    separator: Annotated[Text, _option("SIGN|tab", "What separates the cells.")] = None,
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
    try:
        levels = {name: _level(value) for name, value in _pairs(at, "at").items()}
        pairs = {"at": levels, "means": _pairs(means, "means")}
        common.call(fleetmc.fit, locals(), data=file, scenario=given, **pairs)
    except InputError as error:
        if error.key in locals() and not error.source:
            error.key = f"--{error.key.replace('_', '-')}"
        raise
    if plot and not as_json:
        print_block(f"Plot: {plot}")
