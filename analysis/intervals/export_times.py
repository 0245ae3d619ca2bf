"""An export's intervals and hours of work, whose units it may give in many ways."""

from collections.abc import Collection

import numpy as np

from fleetmc.analysis.intervals.export_columns import ExportColumns
from fleetmc.analysis.intervals.log import middle
from fleetmc.analysis.intervals.periods import as_meant, period_days
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.tables import Column
from fleetmc.sim.tables.questions import Choice
from fleetmc.sim.tables.words import DAYS, plain

_LONG_UNITS, _SHORT_UNITS = ("day", "week", "month", "year"), ("hour", "minute")
_LONGEST_CHECK = 16
"""Hours. A greater number with no unit may well be minutes."""


def assigned_days(columns: ExportColumns, day: Floats, following: Ints) -> Floats:
    """Each row's interval, from a column of them or else the due date; NaN if none.

    `following` is the row of each asset's next check, or the row itself at its last.
    """
    assigned = np.full(day.size, np.nan)
    later = day[following] > day
    if column := columns.take("due"):
        due = np.floor(column.dates(np.nan))
        # An export may repeat an asset's present due date in all its rows.
        own = (due > day) & ~(later & (due[following] == due))
        at_once = np.abs(due - day) < (day[following] - day) / 4
        if at_once.sum() > (later & ~column.empty).sum() / 2:
            columns.table.note(f"{column} is when each check itself was due, and is not used.")
            own[:] = False
        assigned[own] = (due - day)[own]
        # Calendar months give times that differ by a day or so.
        varying = np.isin(assigned + 1, assigned) | np.isin(assigned - 1, assigned)
        assigned = np.where(varying, as_meant(assigned, 3), assigned)
    if column := columns.take("interval"):
        seen = np.where(np.isnan(assigned) & later, day[following] - day, assigned)
        stated = np.round(_in_days(columns, column, seen))
        if none := int((stated == 0).sum()):
            columns.table.note(f"{none:,} rows have 0 in {column}; their assets get dates too.")
        assigned = np.where((stated >= 1) & (stated <= 100 * DAYS["year"]), stated, assigned)
    return assigned


def _in_days(columns: ExportColumns, column: Column, seen: Floats) -> Floats:
    if not column.holds_numbers():
        names, place = column.levels
        days = np.array(list(map(period_days, names)))[place]
        if (odd := np.isnan(days) & ~column.empty).any():
            first = int(odd.argmax())
            way = Choice("it gives no interval", {"means": {names[place[first]]: "empty"}})
            column.ask(first, "is no interval such as 12 months", [way])
        return days
    numbers = column.numbers(least=0, empty=np.nan)
    if unit := columns.options.interval_unit or column.time_unit:
        return numbers * DAYS[unit]
    if (lengths := _units_beside(columns, column, "interval_unit", _LONG_UNITS)) is not None:
        return numbers * lengths
    # The unit must suit the dates for each number that is common enough to tell.
    values, counts = np.unique(numbers[(numbers > 0) & np.isfinite(seen)], return_counts=True)
    common = values[counts >= min(10, counts.max(initial=0))]
    ratios = np.array([middle(seen[numbers == it]) / it for it in common])
    for unit in _LONG_UNITS if ratios.size else ():
        if (np.abs(np.log(ratios / DAYS[unit])) < np.log(2.05)).all():
            columns.table.note(f"{column} is taken to be in {unit}s, as the dates suggest.")
            return numbers * DAYS[unit]
    ways = [Choice(f"it is in {it}s", {"interval_unit": it}) for it in _LONG_UNITS]
    ways += [Choice("the dates give the intervals", {"interval": "none"})] if ratios.size else []
    columns.table.ask(f"{column} names no unit of time, and the dates settle on none", ways)


def _units_beside(
    columns: ExportColumns, column: Column, role: str, units: Collection[str]
) -> Floats | None:
    """Each row's unit in days, from a column that is named for units and holds only these."""
    stem = plain(column.name).split()[:1]
    for other in columns.unused():
        if len(other.different) < 12 and other.mentions(["unit", "units", "uom", "period", *stem]):
            names, place = other.levels
            lengths = np.array([period_days(f"1 {name}") for name in names])[place]
            if np.isin(lengths[~other.empty], [DAYS[it] for it in units]).all():
                other.check(~other.empty | ~(column.values > 0), "is no unit of time; fill it in")
                columns.take(role, other)
                return lengths
    return None


def hours_of_work(columns: ExportColumns) -> Floats:
    """Each row's; NaN where none are given."""
    options = columns.options
    if options.hours_per_check or not (column := columns.take("hours")):
        return np.full(len(columns.table), options.hours_per_check or np.nan)
    numbers = np.where(column.times(np.nan) > 0, column.times(np.nan), np.nan)
    if unit := options.hours_unit or column.time_unit:
        return numbers * (DAYS[unit] / DAYS["hour"])
    if (lengths := _units_beside(columns, column, "hours_unit", _SHORT_UNITS)) is not None:
        return numbers * (lengths / DAYS["hour"])
    if middle(numbers) > _LONGEST_CHECK:
        ways = [Choice(f"it is in {it}s", {"hours_unit": it}) for it in _SHORT_UNITS[::-1]]
        columns.table.ask(f"{column} names no unit of time, and is long for hours", ways)
    return numbers
