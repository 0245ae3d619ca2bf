"""Reading a table in which each row is a life, or several alike."""

import math
from dataclasses import replace

import numpy as np

from fleetmc.analysis.fitting.lives import Spans, tally
from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.columns import SOME_DAY, Columns
from fleetmc.analysis.fitting.reading.life_doubts import check_not_wide, life_doubts
from fleetmc.analysis.fitting.reading.life_samples import LifeRecords
from fleetmc.analysis.fitting.reading.statuses import endings
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import EMPTY, Meaning
from fleetmc.sim.tables.numbers import parse_number
from fleetmc.sim.tables.questions import Choice

_Ends = tuple[Column, Floats, Floats]
"""The column that errors name, and the ages between which each life ended."""


def read_lives(columns: Columns) -> LifeRecords:
    check_not_wide(columns)
    if both := _both_kinds(columns):
        column, spans = both
    else:
        column, lower, upper = _intervals(columns) if _has_intervals(columns) else _ends(columns)
        # Lives have no total of checks, so a `total` is one of the doubts.
        counted = columns.peek("count")
        unclear = counted and counted.is_named(words.TRIALS) and "count" not in columns.given
        spans = Spans.of(lower, upper, np.ones(lower.size) if unclear else columns.counts())
    spans = _truncated(columns, spans)
    if spans.row.size == len(columns.table):
        columns.stop_for(life_doubts(columns, spans))
    at_once = (spans.upper < 1e-100) & (spans.count > 0)
    if at_once.any():
        fix = "give the time that it lasted, or a bound such as <1"
        column.refuse(spans.row[at_once], f"is not a time of failure above 0; {fix}")
    _note_if_none_survive(columns, spans)
    return LifeRecords(column, spans)


def _note_if_none_survive(columns: Columns, spans: Spans) -> None:
    if (spans.lower < spans.upper).any() or np.isfinite(spans.cutoff).any():
        return
    at_last = spans.count[spans.upper == spans.upper.max()].sum()
    if "date" in columns.used and spans.row.size > 10:
        columns.table.note(
            "Every unit here has failed. If others still run, the life is understated: add them "
            "with --as-of, or give the last day on record as --cutoff."
        )
    elif at_last > 2 and at_last > 3 * np.median(tally(spans.upper, spans.count).weight):
        columns.table.note(
            f"{at_last:,.0f} lives end at the last time, and are taken as failures. If watching "
            f"stopped there, write them as {spans.upper.max():g}+."
        )


def _both_kinds(columns: Columns) -> tuple[Column, Spans] | None:
    """A column for failures and one for suspensions, holding their counts or else their times."""
    found = [
        [columns.given.get(role)] if role in columns.given else columns.named(role)
        for role in ("event", "censored")
    ]
    both = [it[0] for it in found if len(it) == 1 and it[0] and it[0].holds_numbers()]
    if len(both) < 2 or all(contents.filled(it).max(initial=0) <= 1 for it in both):
        return None
    if columns.could_have("upper") or columns.could_have("count"):
        return None
    columns.used |= dict(zip(("event", "censored"), both, strict=True))
    timed = columns.could_have("time") or any(map(contents.holds_measurements, columns.measures()))
    if timed and columns.given.get("time", True):
        column = columns.time_column()
        time = np.tile(columns.times(column), 2)
        count = np.concatenate([each.counts(empty=0.0) for each in both])
    else:
        column, time = both[0], np.concatenate([columns.times(it, math.nan) for it in both])
        count, time = np.isfinite(time).astype(float), np.nan_to_num(time)
    size = len(columns.table)
    spans = Spans.of(time, np.where(np.arange(2 * size) < size, time, np.inf), count)
    return column, replace(spans, row=spans.row % size)


def _has_intervals(columns: Columns) -> bool:
    if not columns.could_have("upper") or columns.given.get("upper"):
        return columns.could_have("upper")
    if columns.given.get("time") and not columns.could_have("lower"):
        return False
    low, high, time = map(columns.peek, ("lower", "upper", "time"))
    assert high
    if time and not (low and not ((time.values < low.values) | (time.values > high.values)).any()):
        # Limits of tolerance, and places, bear the same names.
        first = low or time
        ways = [
            Choice(f"{time} is the life", {"ignore": [it.handle for it in (low, high) if it]}),
            Choice(
                f"failures lie between {first} and {high}",
                {"lower": first.handle, "upper": high.handle},
            ),
        ]
        columns.table.ask(f"both {time} and {high} could end a life", ways if low else ways[::-1])
    return True


def _intervals(columns: Columns) -> _Ends:
    last = columns.take("upper")
    first = columns.take("lower") or columns.time_column()
    assert last
    lower, upper = columns.times(first, empty=0.0), columns.times(last, empty=np.inf)
    last.check(upper >= lower, f"is below {first}; correct one of them")
    last.check(~(first.empty & last.empty), "has no time beside it either; give one")
    if (ending := endings(columns)) is not None:
        running, left = ending == Meaning.RUNNING, ending == Meaning.LEFT
        open_ended = np.isinf(upper) | (upper == lower)
        last.check(
            ~running | open_ended | (lower == 0), "bounds a life that has not ended; leave it empty"
        )
        last.check(
            (ending != Meaning.INTERVAL) | ~open_ended, "does not end an interval; correct it"
        )
        end = np.where(np.isinf(upper), lower, upper)
        lower = np.where(left & open_ended, 0.0, np.where(running, end, lower))
        upper = np.where(running, np.inf, end)
    return last, lower, upper


def _ends(columns: Columns) -> _Ends:
    """Lives given by the time at which each ended, and whether in a failure."""
    if date := _life_by_dates(columns):
        column, (time, side) = date, _between_dates(columns, date)
    else:
        column = columns.time_column(None if columns.could_have("time") else _other_ways(columns))
        _ask_if_two_lists(columns, column)
        bare, side = column.without_bounds()
        time = columns.times(bare)
        if (meter := columns.given.get("installed")) and meter.holds_numbers():
            time = time - columns.times(columns.take("installed") or meter)
            meter.check(time >= 0, f"is above {column}; correct one of them")
    ending = np.select([side > 0, side < 0], [Meaning.RUNNING, Meaning.LEFT], Meaning.FAILED)
    if (said := endings(columns)) is not None:
        if date:  # a unit taken out on its first day, with no failure
            idle = (side < 0) & (said == Meaning.RUNNING)
            time, side = np.where(idle, 0.0, time), np.where(idle, 0, side)
        agree = (side == 0) | ((said == Meaning.RUNNING) == (side > 0))
        column.check(agree, "does not go with this row's status; correct one of them")
        ending = np.where(side == 0, said, ending)
        column.check(
            ending != Meaning.INTERVAL,
            "is one end of an interval; name both with --lower and --upper",
        )
    lower = np.where(ending == Meaning.LEFT, 0.0, time)
    return column, lower, np.where(ending == Meaning.RUNNING, np.inf, time)


def _ask_if_two_lists(columns: Columns, column: Column) -> None:
    """Times that are empty just where another column has some: those rows are no faults."""
    for other in columns.measures() if column.empty.any() else ():
        if not other.empty[column.empty].any() and other.empty[~column.empty].all():
            ways = [
                Choice(
                    f"{failed} holds failures, and {running} units still running",
                    {"event": failed.handle, "censored": running.handle, "time": "none"},
                )
                for failed, running in ((column, other), (other, column))
            ]
            columns.table.ask(f"{other} has the times that {column} lacks", ways)


def _other_ways(columns: Columns) -> list[Choice]:
    """What the lives could be, other than one column of times."""
    ways = [doubts.between_dates(*pair) for pair in doubts.date_pairs(columns)[:3]]
    dated = any(column.holds_dates() for column in columns.unused())
    if dated:
        ways = [way for it in columns.unused() for way in doubts.as_results(it)] + ways
    if dated and columns.repeats_units():
        ways += doubts.as_repairs(None)
    elif dated and not ways:
        names = [
            column for column, _ in doubts.repeated_names(columns) if columns.is_strange(column)
        ]
        ways += doubts.as_repairs(names[0]) if names else []
    return ways + doubts.interval_choices(columns)


def _life_by_dates(columns: Columns) -> Column | None:
    """The column of dates on which lives end, if they are to be taken from dates."""
    started = columns.shared_installed or columns.could_have("installed")
    if columns.given.get("time") or not (started and columns.could_have("date")):
        return None
    if not columns.given.get("date") and columns.could_have("time"):
        return None  # the doubts compare the two
    return columns.take("date")


def _between_dates(columns: Columns, date: Column) -> tuple[Floats, Ints]:
    """The lives; 1 for each that has no date of failure yet, and −1 for each under a day."""
    start, end = columns.installed(), columns.days(date, math.nan)
    assert start is not None
    running, until = np.isnan(end), columns.watched_until()
    if (missing := running & np.isnan(until)).any():
        ways = [
            Choice(f"such units were watched up to {it}", {"until": it.handle})
            for it in columns.unused()
            if it.holds_dates() and not it.empty[missing].all()
        ]
        ways.append(Choice("such units were still running on that day", {"as_of": SOME_DAY}))
        date.ask(int(np.argmax(missing)), "gives this life no end", ways)
    if "until" not in columns.used:
        date.check(
            ~(end >= until + columns.one_day), "is after the date of --as-of; correct one of them"
        )
    end = np.where(running, until, end)
    date.check(end >= start, "ends this life before it starts; correct one of the dates")
    if (same_day := ~running & (end == start)).any():
        columns.table.note(
            f"{same_day.sum():,} lives end on their first day, and so last under one."
        )
    return np.where(same_day, columns.one_day, end - start), running.astype(int) - same_day


def _truncated(columns: Columns, spans: Spans) -> Spans:
    """The spans, with the ages before and after which a failure would not be on record."""
    if (cutoff := _cutoffs(columns, spans)) is not None:
        spans = spans.cut_at(cutoff)
    if entered := columns.take("entry"):
        entry = columns.times(entered, empty=0.0)[spans.row]
        lower = np.where((spans.lower == 0) & (spans.upper > entry), entry, spans.lower)
        if (late := ((entry > lower) | (entry >= spans.upper)) & (spans.count > 0)).any():
            problem = "is not before the end of this life; give the age at which watching began"
            entered.refuse(spans.row[late], problem)
        spans = replace(spans, lower=lower, entry=entry)
    # A column may repeat the side that the ages themselves show.
    side = {"right"} if "cutoff" in columns.used else {"left"} if entered else None
    for column in (it for it in columns.unused() if side and columns.hints(it, "cutoff")):
        if len(column.different) < 4 and set(column.words.values()) - {EMPTY, "none"} == side:
            columns.take("side", column)
    return spans


def _cutoffs(columns: Columns, spans: Spans) -> Floats | None:
    end = spans.end
    if shared := columns.shared_cutoff:
        cutoff = np.full(end.size, parse_number(shared))
        if np.isnan(cutoff[0]) and "date" in columns.used:
            cutoff = columns.day(shared, "cutoff") - np.asarray(columns.installed())
        if not (cutoff >= end * (1 - 1e-9)).all():
            problem = f"{shown(shared)} is no column, and no age or date by which every life ends"
            raise InputError(problem, "cutoff")
        return np.maximum(cutoff, end)
    # A `truncation` below the lives is their entry.
    found = columns.candidates("cutoff") if columns.is_open("cutoff") else []
    found = [
        it
        for it in found
        if not it.is_named(words.TRUNCATION) or not (columns.as_if_times(it)[spans.row] < end).any()
    ]
    if not (column := columns.given.get("cutoff") or next(iter(found), None)):
        return None
    columns.take("cutoff", column)
    cutoff = columns.times(column, empty=np.inf)[spans.row]
    if (beyond := (end > cutoff) | ((end == cutoff) & np.isinf(spans.upper))).any():
        column.refuse(spans.row[beyond], "is before the end of this life; correct one of them")
    return cutoff
