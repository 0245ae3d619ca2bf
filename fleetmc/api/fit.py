"""Laws from field data."""

import datetime
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal

from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.reading.records import read_records
from fleetmc.analysis.studies import fit as fitting
from fleetmc.analysis.studies.fit_uncertainty import life_key, on_one_clock, scenario_effect
from fleetmc.api.scenarios import Source, load
from fleetmc.present.outputs import outputs
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.views.fits import Fits
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.drafts import File
from fleetmc.sim.schema import validate
from fleetmc.sim.tables import Data
from fleetmc.sim.tables.questions import as_given

Column = str | int | None


def fit(
    data: Data,
    *,
    law: str | None = None,
    by: Column = None,
    group: str | float | None = None,
    cause: Column = None,
    repair: Literal["perfect", "minimal"] | None = None,
    as_of: str | datetime.date | None = None,
    stress: str | Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    limit: float | None = None,
    power: float | None = None,
    false_failure: float | None = None,
    undetected_failure: float | None = None,
    adjust_share: float | None = None,
    clock: Literal["age", "renew"] | None = None,
    since: Literal["start", "repair", "check"] | None = None,
    first: Literal["new", "unknown"] | None = None,
    time_unit: str | None = None,
    confidence: float | None = None,
    gamma: float | None = None,
    reliability: float | None = None,
    scenario: Source | None = None,
    key: str | None = None,
    time: Column = None,
    event: Column = None,
    censored: Column = None,
    entry: Column = None,
    count: Column = None,
    lower: Column = None,
    upper: Column = None,
    unit: Column = None,
    date: Column = None,
    installed: Column | datetime.date = None,
    passed: Column = None,
    failed: Column = None,
    reading: Column = None,
    cutoff: Column | float = None,
    until: Column = None,
    restored: Column = None,
    repair_time: Column = None,
    adjusted: Column = None,
    ignore: str | Sequence[str | int] | None = None,
    means: Mapping[Any, str] | None = None,
    skip_bad_rows: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    plot: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Fits:
    """Fit laws to lives, repeated failures, pass or fail results or paths, and rank them by AIC.

    Columns are found by their names and values. To name one, give its name, its number counted from
    1, or "none" for one that should not be looked for. If an unused column could change the answer,
    the InputError gives the arguments that settle it.

    Args:
        data: A CSV file or a workbook, a DataFrame, or a dictionary of columns.
        law: The one law to fit, such as "dn" or "weibull"; by default all that suit the records.
        by: A column of types or groups, each to be fitted apart.
        group: With `by`, the one group to fit.
        cause: A column of competing causes of failure. Each is fitted with the others censored,
            and `life` is the first of them.
        repair: For repeated failures of the same units, whether a repair makes a unit as new
            ("perfect") or leaves it as old as it was ("minimal").
        as_of: The date up to which units with no later failure are known to have run.
        stress: Columns that scale the life, each as "COLUMN:arrhenius", ":power" or ":linear".
        at: The level of each stress at which the law is wanted, as in {"celsius": 40}.
        limit: The reading at which a unit fails.
        power: The power of time that paths follow; by default 1, or fitted if they are curved.
        false_failure: The known chance that a check rejects a sound unit; 0 by default.
        undetected_failure: The known chance that it passes a failed one; 0 by default.
        adjust_share: For the recommended interval, the share of passed units that will be adjusted
            and so made as new; by default that in the records, or else 0.
        clock: Whether a unit ages on through a passed check (the default), or is made as new.
            With pass or fail results, the `scenario` is put on this clock too.
        since: What a unit's times count from: when it was new, its last repair, or its last check.
        first: Whether a unit is new at its first row (the default), or of unknown age.
        time_unit: "hour", "day", "week", "month" or "year", to give the times in.
        confidence: Of the intervals; 0.95 by default.
        gamma: The percentage of the gamma-percent life; 90 by default.
        reliability: The one wanted at the end of an interval; 0.85 by default.
        scenario: One whose readiness and best interval are wanted under the best law.
        key: Where the law goes in that scenario; "life" by default.
        time: The column of lives, or of the times of checks or readings.
        event: The column with 1 or yes for a failure, and 0 or no for a unit still running.
        censored: A column that says the opposite of `event`.
        entry: The column of ages at which watching began.
        count: The column of how many units or checks a row stands for.
        lower: The column of the last ages at which units were seen sound.
        upper: The column of the first ages at which they were seen failed.
        unit: The column of names or serial numbers.
        date: The column of dates of checks, readings or ends of life.
        installed: The column of dates on which units were new, or one date for all.
        passed: The column of results, with 1 or yes for a pass; or of counts of passes.
        failed: A column that says the opposite of `passed`.
        reading: The column of the value that degrades.
        cutoff: The column of ages, or one age, after which a failure would not be on record.
        until: The column of dates up to which units were watched.
        restored: The column of dates on which repairs ended.
        repair_time: The column of how long they took.
        adjusted: The column with 1 or yes where a check ended in an adjustment.
        ignore: Columns that play no part.
        means: What words or codes in a status mean, as in {"Active": "running", 2: "failed"}.
        skip_bad_rows: Leave out rows that cannot be read, and list them.
        decimal: The file's decimal mark, where it could be either.
        dates: Whether the day or the month comes first, where it could be either.
        encoding: The file's encoding, such as "cp866".
        sheet: A workbook's sheet, by name or number.
        separator: The sign between cells, or "tab".
        plot: A .png, .svg or .pdf file to draw the fits in.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    arguments = locals()
    options = {key: arguments[key] for key in FitOptions.model_fields if arguments[key] is not None}
    loaded = effect = None
    if scenario is not None:
        loaded = load(scenario)
        if loaded.time_unit and time_unit is not None:
            problem = f"the scenario sets the unit, {shown(loaded.time_unit)}; leave this out"
            raise InputError(problem, "time_unit")
        options.setdefault("time_unit", loaded.time_unit)
        key = life_key(loaded, key)
    elif key is not None:
        raise InputError("names a key of a scenario; give that with --scenario", "key")
    with outputs(force, plot=plot, report=report) as write:
        records = read_records(data, validate(FitOptions, options), as_given)
        if loaded and key:
            effect = partial(
                scenario_effect, on_one_clock(loaded, records), key, ProgressBars(progress)
            )
        found = fitting.fit(records, effect)
        groups = {name: Fits.of(each) for name, each in found.groups.items()}
        write(result := Fits.of(found, groups=groups, given_scenario=loaded))
    return result
