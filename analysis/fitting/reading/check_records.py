"""Reading pass or fail results, and stringing each unit's checks into spells."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.check_results import counted_results, read_results
from fleetmc.analysis.fitting.reading.columns import Columns, counted_since
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.tables import Column
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import Meaning
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt

_ROLES = ("passed", "failed")
_BY_DATES = Choice("the dates give the times between checks", {"time": "none"})
_SINCE = {"start": "it was new", "repair": "its last repair", "check": "its last check"}


class _Log(NamedTuple):
    """Rows in order of unit and time."""

    row: Ints
    first: Bools
    """Whether each is its unit's first."""
    found: Ints
    """The `Meaning` of each."""

    @property
    def rejected(self) -> Bools:
        return self.found == Meaning.FAILED

    @property
    def renewed(self) -> Bools:
        """Not a check, but word that the unit starts afresh."""
        return np.isin(self.found, [Meaning.NEW, Meaning.MENDED])

    def fresh(self) -> Bools:
        """Whether the unit started afresh at the row before."""
        return self.first | np.roll(self.found != Meaning.PASS, 1)


def read_checks(columns: Columns) -> Sampler:
    passed, failed = (columns.used.get(it) or columns.given.get(it) for it in _ROLES)
    if not (passed or failed):
        passed, failed = map(columns.peek, _ROLES)
    columns.used |= {role: it for role, it in zip(_ROLES, (passed, failed), strict=True) if it}
    if counted := counted_results(columns, passed, failed):
        return _single_checks(columns, *counted)
    result = passed or failed
    assert result
    found = read_results(columns, result, result is passed)
    # Each row of a unit's history is one check, whatever else it counts.
    counted_too = columns.could_have("count") and not columns.repeats_units()
    if columns.peek("unit") and not (columns.given.get("count") or counted_too):
        return _histories(columns, result, found)
    if (starts := np.isin(found, [Meaning.NEW, Meaning.MENDED])).any():
        result.ask(int(np.argmax(starts)), "needs a column that names the unit", unit_ways(columns))
    rejected = found == Meaning.FAILED
    return _single_checks(columns, (~rejected).astype(float), rejected.astype(float), found)


def unit_ways(columns: Columns) -> list[Choice]:
    names = sorted(doubts.repeated_names(columns), key=lambda it: -it[1].max())
    likely = [column for column, unit in names if 4 * unit.max() >= names[0][1].max()]
    ways = [Choice(f"it is {column}", {"unit": column.handle}) for column in likely[:3]]
    return ways or [Choice("COLUMN names the unit", {"unit": Blank("COLUMN")})]


def _single_checks(
    columns: Columns, passes: Floats, rejections: Floats, found: Ints | None = None
) -> Sampler:
    """Each row is the only check of its units, at a time since they were as good as new."""
    if columns.could_have("date") and not columns.could_have("time"):
        if columns.could_have("installed") and found is not None and "count" not in columns.given:
            columns.take("unit")
        else:
            columns.table.ask("dates need a column that names the unit", unit_ways(columns))
        column, installed = columns.take("date"), columns.installed()
        assert column and installed is not None
        age = columns.days(column) - installed
        column.check(age >= 0, "is before the unit was new; correct one of the dates")
    else:
        age = columns.times(column := columns.time_column())
    if found is not None:
        count = columns.counts()
        passes, rejections = count * passes, count * rejections
        ungrouped = doubts.unit_doubts(columns, age, found != Meaning.PASS)
        columns.stop_for([*columns.count_doubts(), *(() if "count" in columns.used else ungrouped)])
    column.check((age >= 1e-100) | (rejections == 0), "leaves no time to fail; give a time above 0")

    def sample(rows: Ints) -> Sample:
        ages, count = np.tile(age[rows], 2), np.append(passes[rows], rejections[rows])
        rejected = np.repeat([False, True], rows.size)
        checks = Checks(np.zeros(ages.size), ages, np.ones(ages.size, int), rejected, count)
        return _sample(columns, checks, rows, np.tile(rows, 2), {})

    return sample


def _histories(columns: Columns, result: Column, found: Ints) -> Sampler:
    unit, date = columns.units(), columns.take("date")
    later = _within_a_day(found)
    if date and _goes_by_dates(columns, date, unit):
        time = columns.days(date)
        log = _in_order(np.lexsort((later, time, unit)), unit, found)
        gap, starts = _gaps_by_date(columns, log, time), "first row"
    else:
        dated = [
            Choice(f"{it} dates the checks", {"date": it.handle})
            for it in columns.unused()
            if it.holds_dates()
        ]
        column = columns.time_column(None if columns.could_have("time") else dated)
        time = columns.times(column)
        keys = [later, time] if columns.options.since == "start" else []
        order = np.lexsort((*([later, date.dates()] if date else keys), unit))
        log = _in_order(order, unit, found)
        gap, starts = _gaps_by_time(columns, log, column, time[order]), "time 0"
    _ask_how_found(result, log, gap)
    columns.stop_for(_doubts(columns, unit, time, found))
    if not columns.repeats_units() and "time" in columns.used:
        columns.table.note("Each row is a check at that age; if units failed at it, see --event.")
    spell = np.cumsum(log.fresh(), dtype=np.int64)
    age = np.cumsum(gap)
    age -= (age - gap)[log.fresh()][spell - 1]
    used = ~log.renewed & (age > 0) & _known_start(columns, log, spell, gap, starts)
    clock = "ages on through" if columns.options.clock == "age" else "is made as new by"
    columns.table.note(f"A unit {clock} a passed check (see --clock); a rejected one is repaired.")
    place = np.argsort(log.row)

    def sample(rows: Ints) -> Sample:
        own = np.sort(place[rows])
        kept = own[used[own]]
        _, length = np.unique(spell[kept], return_counts=True)
        ages = _rounded((age if columns.options.clock == "age" else gap)[kept])
        since = np.roll(ages, 1) * (columns.options.clock == "age")
        since[np.cumsum(length) - length] = 0.0
        ends = log.rejected[kept][np.cumsum(length) - 1]
        counts = {"units": int(log.first[own].sum()), "starts": int(own.size - kept.size)}
        checks = Checks(since, ages, length, ends, np.ones(length.size))
        passes = np.bincount(log.found[own], minlength=len(Meaning))
        adjusted = passes[Meaning.PASS_ADJUSTED]
        share = adjusted / max(adjusted + passes[Meaning.PASS], 1)
        return _sample(columns, checks, rows, log.row[kept], counts)._replace(adjust_share=share)

    return sample


def _within_a_day(found: Ints) -> Ints:
    """The result as found comes before the repair and the result as left."""
    starts = np.isin(found, [Meaning.NEW, Meaning.MENDED])
    return np.select([found == Meaning.FAILED, starts], [0, 2], 1)


def dated_order(result: Column, found: Ints, unit: Ints, days: Floats) -> Ints:
    """The rows by unit and date, once it is clear how each unit was found."""
    log = _in_order(np.lexsort((_within_a_day(found), days, unit)), unit, found)
    _ask_how_found(result, log, np.where(log.first, 0.0, np.diff(days[log.row], prepend=0.0)))
    return log.row


def _goes_by_dates(columns: Columns, date: Column, unit: Ints) -> bool:
    """Whether the times between checks come from their dates, and not from a column of times."""
    rivals = columns.candidates("time") if columns.is_open("time") else []
    if len(rivals) > 1 and columns.repeats_units():
        ways = [_BY_DATES, *(Choice(f"{it} does", {"time": it.handle}) for it in rivals)]
        columns.table.ask("several columns could give the times between checks", ways)
    timed = columns.peek("time")
    if not (columns.repeats_units() or columns.shared_installed or columns.could_have("installed")):
        if not (timed or any(map(columns.is_strange, columns.measures()))):
            ways = [
                Choice(f"{it} is when it was new", {"installed": it.handle})
                for it in columns.unused()
                if it.holds_dates() and not (it.days > date.days).any()
            ]
            ways += [
                way for way in unit_ways(columns) if not isinstance(way.options["unit"], Blank)
            ]
            ways.append(Choice("a column says when it was new", {"installed": Blank("COLUMN")}))
            columns.table.ask("each unit has one date, which gives no age", ways)
        return False
    if not timed or "time" in columns.given or counted_since(timed):
        return not timed
    # Beside dates, an `interval` is more likely the one assigned than the time that passed.
    if timed.is_named(words.INTERVAL):
        return True
    order = np.lexsort((date.days, unit))
    values, days = timed.values[order], date.days[order]
    same = np.diff(unit[order]) == 0
    steps = np.diff(values)
    ran = [np.where(steps > 0, steps, values[1:])[same], values[1:][same]]
    installed = columns.peek("installed")
    if any(doubts.keep_pace(np.diff(days)[same], each) for each in ran) or (
        installed and doubts.keep_pace(date.days - installed.days, timed.values)
    ):
        return False
    ways = [
        _BY_DATES,
        Choice(f"{timed} is the unit's running time", {"time": timed.handle}),
    ]
    columns.table.ask(f"{timed} does not keep pace with {date}", ways)


def _ask_how_found(result: Column, log: _Log, gap: Floats) -> None:
    """A repair after a pass ends a stretch in service, whose result must not be dropped."""
    unclear = (log.found == Meaning.MENDED) & (gap > 0) & ~(np.roll(log.rejected, 1) & ~log.first)
    if unclear.any():
        places = np.sort(log.row[unclear])
        said = list(
            {result.words[result.cells[it]]: result.cells[it].strip() for it in places}.values()
        )
        ways = (
            ("were out of tolerance", "failed"),
            ("were in tolerance", "pass-adjusted"),
            ("were not checked", "new"),
        )
        result.ask(
            int(places[0]),
            "does not say whether the unit was found in tolerance",
            [
                Choice(
                    f"units marked {' or '.join(said)} {when}", {"means": dict.fromkeys(said, it)}
                )
                for when, it in ways
            ],
        )


def _doubts(columns: Columns, unit: Ints, time: Floats, found: Ints) -> Iterator[Doubt]:
    yield from doubts.unit_doubts(columns, time, found != Meaning.PASS)
    if not columns.repeats_units():
        yield from columns.count_doubts()
    date = columns.used.get("date")
    if not date or "time" in columns.used or not columns.is_open("installed"):
        return
    for other in (it for it in columns.unused() if it.holds_dates() and columns.is_strange(it)):
        if not (other.days > date.days).any() and doubts.one_for_each(unit, other.days):
            way = Choice(f"{other} is when the unit was new", {"installed": other.handle})
            yield Doubt(other, "start the first life", [way], True)


def _rounded(times: Floats) -> Floats:
    """To about eight digits, so that sums' rounding does not tell equal ages apart."""
    fraction, exponent = np.frexp(times)
    return np.ldexp(np.round(fraction * 2.0**26) / 2.0**26, exponent)


def _in_order(order: Ints, unit: Ints, found: Ints) -> _Log:
    return _Log(order, np.diff(unit[order], prepend=-1) != 0, found[order])


def _gaps_by_date(columns: Columns, log: _Log, days: Floats) -> Floats:
    start = columns.installed()
    start = days if start is None else start
    columns.used["date"].check(
        start <= days, "is before the unit was new; correct one of the dates"
    )
    days = days[log.row]
    return days - np.where(log.first, start[log.row], np.roll(days, 1))


def _gaps_by_time(columns: Columns, log: _Log, column: Column, time: Floats) -> Floats:
    before = np.roll(time, 1)
    gaps = {
        "start": time - np.where(log.first, 0.0, before),
        "repair": time - np.where(log.fresh(), 0.0, before),
        "check": time,
    }
    since = columns.options.since or counted_since(column)
    if since is None and column.is_named(words.INTERVAL):
        since = "check"
    if since is None:
        ways = ["repair"] if column.is_named(words.AGE) else ["start", "repair"]
        since = next((way for way in ways if (gaps[way][~log.renewed] > 0).all()), None)
    if since is None or (gaps[since] < 0).any():
        stuck = gaps[since] < 0 if since else (gaps["repair"] <= 0) & ~log.renewed
        choices = [Choice(f"it is the time since {_SINCE[it]}", {"since": it}) for it in _SINCE]
        column.ask(
            int(log.row[np.argmax(stuck)]), "is no later than this unit's row before", choices
        )
    columns.table.note(f"{column} is a unit's time since {_SINCE[since]} (see --since).")
    return gaps[since]


def _known_start(columns: Columns, log: _Log, spell: Ints, gap: Floats, starts: str) -> Bools:
    """Which rows belong to a life whose start is known, or is taken to be."""
    doubtful = log.first & ~log.renewed
    if starts == "first row":
        dated = "installed" in columns.used or bool(columns.shared_installed)
        doubtful &= (log.found == Meaning.PASS) & (gap == 0) & (not dated)
    if columns.options.first == "unknown":
        known = ~np.isin(spell, spell[doubtful])
        columns.table.note(f"Left out {(~known).sum():,} rows from before a unit's first repair.")
        return known
    if starts == "first row" and doubtful.any() and columns.options.clock == "age":
        columns.table.note(
            f"Units whose first row is a pass ({doubtful.sum():,}) are taken to be new then; "
            "if they were not, `fleetmc intervals` allows for that, and --first unknown leaves "
            "out their first lives."
        )
    return np.ones(spell.size, bool)


def _sample(
    columns: Columns, checks: Checks, rows: Ints, sources: Ints, counts: dict[str, int]
) -> Sample:
    """`sources` has the row of each check."""
    table, options = columns.table, columns.options
    total = int((checks.count * checks.length).sum())
    rejections = int(checks.count[checks.rejected].sum())
    if total < 2:
        problem = "there are too few checks to fit; give at least two, each some time after a start"
        table.refuse(problem, table.span(rows))
    if rejections in (0, total):
        problem = "there are no failures" if rejections == 0 else "every check is a failure"
        table.refuse(f"{problem}, so no law can be fitted; check the results", table.span(rows))
    counted = np.repeat(checks.count > 0, checks.length)
    erring = replace(
        checks, false_failure=options.false_failure, undetected_failure=options.undetected_failure
    ).only(checks.count)
    counts = {"passes": total - rejections, "failures": rejections} | counts
    return Sample(erring.merged(), counts, sources[counted], erring.rescaled)
