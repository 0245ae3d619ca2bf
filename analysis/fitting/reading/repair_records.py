"""Reading repeated failures of the same units, by their ages or as a log of work orders."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.lives import Spans
from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.columns import SOME_DAY, Columns, counted_since
from fleetmc.analysis.fitting.reading.life_doubts import fills_its_time
from fleetmc.analysis.fitting.reading.life_samples import LifeRecords
from fleetmc.analysis.fitting.reading.statuses import endings
from fleetmc.analysis.fitting.repeats import History
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import NO_FAILURE, Meaning
from fleetmc.sim.tables.questions import Choice
from fleetmc.sim.tables.roles import Doubt


class _Events(NamedTuple):
    """In order of unit and age. A unit's age is its time in service, through all repairs."""

    row: Ints
    unit: Ints
    age: Floats
    ending: Ints
    watched_from: Floats | None = None
    """By default, the age at the unit's event before."""


def read_repairs(columns: Columns) -> LifeRecords:
    unit = columns.units()
    _check_units(columns)
    ending = endings(columns)
    ending = np.full(unit.size, Meaning.FAILED) if ending is None else ending
    dated = _find_dates(columns, unit)
    took, unfinished = _repair_times(columns) if dated else (None, None)
    if dated and not _timed_too(columns, dated):
        column, events = dated, _by_date(columns, dated, unit, ending, took)
    else:
        column = columns.time_column(None if columns.could_have("time") else _date_ways(columns))
        events = _by_age(columns, column, unit, ending)
        if not dated:
            took, unfinished = _repair_times(columns)
    unclear = np.isin(ending, [Meaning.LEFT, Meaning.INTERVAL])
    column.check(~unclear, "is not the exact time that a repeated failure needs; give that")
    spans, history = _spans(columns, column, events)
    time = np.zeros(unit.size)
    time[events.row] = events.age
    columns.stop_for(_doubts(columns, column, time))
    if not np.isinf(spans.upper).any():
        columns.table.note(
            "Each unit is taken to be watched up to its last failure only. If it ran on, or "
            "others never failed, the life is understated: add a row for the end of each watch."
        )
    repairs = None
    if took is not None and unfinished is not None:
        repairs = _repairs(columns, took, unfinished, ending == Meaning.FAILED)
    return LifeRecords(column, spans, history, repairs)


def _check_units(columns: Columns) -> None:
    """With no column of units, all the rows would be taken for one system's."""
    if columns.is_open("unit"):
        named = sorted(doubts.repeated_names(columns), key=lambda it: -it[1].max())
        columns.stop_for(
            Doubt(it, "name the units", [Choice(f"{it} names the unit", {"unit": it.handle})], True)
            for it, unit in named
            if columns.is_strange(it)
            and not contents.is_flag(it)
            and not NO_FAILURE.search(it.lines)
        )


def _find_dates(columns: Columns, unit: Ints) -> Column | None:
    """The column of the dates of failures. A work order's start and end are not a life's."""
    start, end = columns.peek("installed"), columns.peek("date")
    if start and end and not ({"installed", "date"} & columns.given.keys()):
        if np.unique(unit + 1j * np.nan_to_num(start.days)).size > unit.max() + 1:
            columns.used |= {"installed": start, "date": end}
            if not fills_its_time(columns, unit):
                del columns.used["installed"]
                columns.used |= {"date": start, "restored": end}
    elif start and not end and "installed" not in columns.given and start.mentions(["start"]):
        columns.take("date", start)
    return columns.take("date")


def _date_ways(columns: Columns) -> list[Choice]:
    pairs = sorted(doubts.date_pairs(columns), key=lambda it: np.nanmedian(it[1].days - it[0].days))
    ways = [
        Choice(
            f"a unit is down from {start} to {end}", {"date": start.handle, "restored": end.handle}
        )
        for start, end in pairs[:1]
    ]
    dated = (column for column in columns.unused() if column.holds_dates())
    return ways + [Choice(f"{it} dates the failures", {"date": it.handle}) for it in dated]


def _timed_too(columns: Columns, date: Column) -> bool:
    """Whether ages, such as an hour meter's, stand beside the dates and keep pace with them."""
    if "time" in columns.given or not (time := columns.peek("time")):
        return bool(columns.given.get("time"))
    unit = columns.units()
    order = np.lexsort((date.days, unit))
    same = np.diff(unit[order]) == 0
    days, values = np.diff(date.days[order])[same], time.values[order]
    if not any(doubts.keep_pace(days, gaps[same]) for gaps in (np.diff(values), values[1:])):
        ways = [
            Choice("the dates give the ages", {"time": "none"}),
            Choice(f"{time} is how long the repair took", {"repair_time": time.handle}),
            Choice(f"{time} is the unit's running time", {"time": time.handle}),
        ]
        columns.table.ask(f"{time} does not keep pace with {date}", ways)
    return True


def _repair_times(columns: Columns) -> tuple[Floats, Bools] | tuple[None, None]:
    """How long each row's repair took, NaN if that is not known; and which are still going on."""
    date = columns.used.get("date")
    if date and (restored := columns.take("restored")):
        start, end = columns.days(date, math.nan), columns.days(restored, math.nan)
        restored.check(~(end < start), f"is before {date}; correct one of them")
        return np.where(np.isnan(end), columns.watched_until(), end) - start, np.isnan(end)
    if column := columns.take("repair_time"):
        if date and not columns.could_have("time"):
            columns.days(date, math.nan)  # so that the lives' unit is the one for both
        return columns.times(column, math.nan), np.zeros(len(columns.table), bool)
    return None, None


def _by_age(columns: Columns, column: Column, unit: Ints, ending: Ints) -> _Events:
    bare, side = column.without_bounds()
    time = columns.times(bare)
    ending[side > 0], ending[side < 0] = Meaning.RUNNING, Meaning.LEFT
    running, entered = ending == Meaning.RUNNING, columns.take("entry")
    date = columns.used.get("date")
    listed = np.lexsort((date.days, unit)) if date else np.argsort(unit, kind="stable")
    since = columns.options.since or counted_since(column)
    if since is None:
        rising = doubts.runs_in_order(unit[listed], time[listed]) and not column.is_named(
            words.WHOLE_LIFE
        )
        if not (entered or rising or (unit.max() > 1 and doubts.end_once(unit, time, running))):
            ways = [
                Choice("it is the time since the row before", {"since": "repair"}),
                Choice("it is the unit's age since new", {"since": "start"}),
            ]
            columns.table.ask(f"{column} may hold ages, or times between failures", ways)
        since = "start"
    meaning = "age since it was new" if since == "start" else "time since its row before"
    columns.table.note(f"{column} is a unit's {meaning} (see --since).")
    if since != "start":
        return _Events(listed, unit[listed], _summed(unit[listed], time[listed]), ending[listed])
    order = np.lexsort((ending != Meaning.FAILED, time, unit))
    events = _Events(order, unit[order], time[order], ending[order])
    if not entered:
        return events
    entry = columns.times(entered, empty=0.0)
    entered.check(entry <= time, "is after this row's time; give the age at which watching began")
    return events._replace(watched_from=np.maximum(entry[order], _before(events.unit, events.age)))


def _by_date(
    columns: Columns, date: Column, unit: Ints, ending: Ints, took: Floats | None
) -> _Events:
    day, until = columns.days(date, math.nan), columns.watched_until()
    installed = columns.installed()
    ending[np.isnan(day)] = Meaning.RUNNING
    closes = _closing_rows(unit, day, ending)
    _check_ends(columns, unit, day, until, closes)
    date.check(
        ~(day >= until + columns.one_day), "is after the end of watching; correct one of them"
    )
    day = np.where(np.isnan(day), until, day)
    down = np.zeros(day.size) if took is None else np.nan_to_num(took) * ~closes
    order = np.lexsort((ending != Meaning.FAILED, day, unit))
    unit, day, down, ending = unit[order], day[order], down[order], ending[order]
    first, last = np.diff(unit, prepend=-1) != 0, np.diff(unit, append=-1) != 0
    up_since = np.where(first, day, np.roll(day + down, 1))
    if installed is not None:
        up_since = np.where(first, installed[order], np.maximum(up_since, installed[order]))
    elif (unknown_age := first & (ending != Meaning.NEW)).any():
        _settle_unknown_ages(columns, int(unknown_age.sum()))
        ending[unknown_age] = Meaning.NEW
    # A date with no time of day stands for any moment in it.
    slack = np.where(first | ("restored" in columns.used), 1e-6, 1.0) * columns.one_day
    if (early := day < up_since - slack).any():
        date.refuse(order[early], "is before this unit was new, or back in service; correct it")
    ran = np.maximum(day - up_since, 0.0)
    on = last & (until[order] > day + down) & ~closes[order]
    after = np.flatnonzero(on) + 1
    ran = np.insert(ran, after, (until[order] - day - down)[on])
    order, unit = np.insert(order, after, order[on]), np.insert(unit, after, unit[on])
    ending = np.insert(ending, after, Meaning.RUNNING)
    if took is not None:
        columns.table.note("A unit does not age while it is under repair.")
    if installed is not None and np.bincount(unit, ending == Meaning.FAILED).min() > 0:
        columns.table.note(
            "Every unit here has failed. If others never did, the life is understated: add a row "
            "with no date of failure for each."
        )
    return _Events(order, unit, _summed(unit, ran), ending)


def _closing_rows(unit: Ints, day: Floats, ending: Ints) -> Bools:
    """The rows that end a watch. If some rows with no failure come earlier, they are only work."""
    latest, running = np.full(unit.max() + 1, -np.inf), ending == Meaning.RUNNING
    np.fmax.at(latest, unit, day)
    return np.isnan(day) if (running & (day < latest[unit])).any() else running


def _check_ends(columns: Columns, unit: Ints, day: Floats, until: Floats, closes: Bools) -> None:
    """Without the time since each unit's last failure, only the shorter lives would be fitted."""
    undated = (np.isnan(day) & np.isnan(until)).any()
    ends = np.bincount(unit, closes | ~np.isnan(until)) > 0
    if not undated and (ends.all() or columns.options.as_of):
        return
    ways = [Choice("all units were watched up to that day", {"as_of": SOME_DAY})]
    for column in (it for it in columns.unused() if it.holds_dates()):
        if not (column.days < columns.used["date"].days).any() and doubts.one_for_each(
            unit, column.days
        ):
            ways.append(Choice(f"each was watched up to {column}", {"until": column.handle}))
    if not undated:
        ways.append(Choice("each was watched only up to its last row", {"as_of": "none"}))
    columns.table.ask("nothing says how long the units ran after their last failures", ways)


def _settle_unknown_ages(columns: Columns, units: int) -> None:
    """Units whose first row does not say when they were new."""
    if columns.options.repair == "minimal" and "installed" not in columns.given:
        ways = [
            Choice(f"{it} is when each was new", {"installed": it.handle})
            for it in columns.unused()
            if it.holds_dates() and doubts.one_for_each(columns.units(), it.days)
        ]
        ways.append(Choice("all were new on that day", {"installed": SOME_DAY}))
        ways.append(Choice("each was new at its first row", {"installed": "none"}))
        columns.table.ask("minimal repair needs each unit's age, and nothing gives it", ways)
    columns.table.note(
        f"The ages of {units:,} units count from their first rows, which are not fitted."
    )


def _summed(unit: Ints, gaps: Floats) -> Floats:
    """Each unit's running sum."""
    total = np.cumsum(gaps)
    first = np.diff(unit, prepend=-1) != 0
    return total - (total - gaps)[first][np.cumsum(first) - 1]


def _before(unit: Ints, values: Floats) -> Floats:
    """The value in each unit's row before; 0 for its first."""
    return np.where(np.diff(unit, prepend=-1) != 0, 0.0, np.roll(values, 1))


def _spans(columns: Columns, column: Column, events: _Events) -> tuple[Spans, History]:
    """From each event to the next, on the clock that the last renewal started."""
    row, unit, age, ending, begin = events
    begin = _before(unit, age) if begin is None else begin
    count = columns.counts()[row]
    failed = (ending == Meaning.FAILED) & (count > 0)
    if counted := columns.used.get("count"):
        added = np.diff(row, prepend=-1) == 0
        if (many := ~failed & ~added & (count > 1)).any():
            counted.refuse(row[many], "counts units that did not fail; give each unit its own row")
    perfect = columns.options.repair == "perfect"
    renews = (ending == Meaning.NEW) | (failed & perfect)
    last_start = np.where(
        np.roll(renews, 1) | (np.diff(unit, prepend=-1) != 0), np.arange(age.size), 0
    )
    origin = _before(unit, age)[np.maximum.accumulate(last_start)]
    life, entry = age - origin, begin - origin
    tied = failed & (life <= 1e-12 * age) & (age > 0)
    if perfect and (extra := int(count[tied].sum() + (count - 1)[failed & ~tied].sum())):
        columns.table.note(f"Failures at the same moment count as one; that leaves out {extra:,}.")
    if (at_once := failed & (age <= 0)).any():
        column.refuse(row[at_once], "is a failure at age 0; give the time that the unit lasted")
    kept = np.flatnonzero((failed & ~tied) | (life > entry))
    more = kept[failed[kept] & (count[kept] > 1)] if not perfect else kept[:0]
    places = np.sort(np.append(kept, more))
    second = np.diff(places, prepend=-1) == 0
    spans = Spans.of(
        life[places],
        np.where(failed, life, np.inf)[places],
        np.where(second, count[places] - 1, 1.0),
    )
    spans = replace(spans, entry=np.where(second, life[places], entry[places]), row=row[places])
    begin = np.where(second, age[places], begin[places])
    return spans, History(unit[places], begin, age[places], spans, perfect)


def _repairs(columns: Columns, took: Floats, unfinished: Bools, failed: Bools) -> Spans | None:
    """The repair times as lives. One of 0 is shorter than the records can tell."""
    known = failed & ~np.isnan(took)
    if not (took[known] > 0).any():
        return None
    least = took[known & (took > 0)].min()
    upper = np.where(unfinished, np.inf, np.where(took > 0, took, least))
    if (brief := int((known & (took == 0)).sum())) > 0:
        columns.table.note(
            f"{brief:,} repairs that took no time are taken as shorter than {least:.4g}."
        )
    return Spans.of(took, upper, np.ones(took.size))[known]


def _doubts(columns: Columns, column: Column, time: Floats) -> Iterator[Doubt]:
    yield from doubts.status_doubts(columns)
    yield from doubts.unit_doubts(columns, time if "time" in columns.used else column.days)
    if "time" in columns.used:
        for doubt in doubts.bound_doubts(columns, time, np.full(time.size, np.inf)):
            if ways := [way for way in doubt.choices if "entry" in way.options]:
                yield doubt._replace(choices=ways)
    yield from (doubt for doubt in columns.count_doubts() if doubt.likely or "time" in columns.used)
    if "time" in columns.used:
        return
    unit = columns.units()
    for other in (it for it in columns.unused() if it.holds_dates()):
        later, steady = not (other.days < column.days).any(), doubts.one_for_each(unit, other.days)
        if later and not steady and columns.is_open("restored", "repair_time"):
            way = Choice(
                f"{other} is when the unit was back in service", {"restored": other.handle}
            )
            yield Doubt(other, "end the repair", [way], True)
        elif not (steady or (other.days > column.days).any()) and columns.is_open("restored"):
            down = {"date": other.handle, "restored": column.handle}
            yield Doubt(
                other,
                "date the failure",
                [Choice(f"a unit is down from {other} to {column}", down)],
                True,
            )
        elif steady and not (other.days > column.days).any() and columns.is_open("installed"):
            way = Choice(f"{other} is when the unit was new", {"installed": other.handle})
            yield Doubt(other, "start the first life", [way], True)
