"""Reading pass or fail results, and stringing each unit's checks into spells."""

from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting import vocabulary as words
from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.fitting.columns import Columns, counted_since, is_named, is_unsigned, saying
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import shown
from fleetmc.sim.tables import Column

_ROLES = ("passed", "failed")
_SINCE = {"start": "it was new", "repair": "its last repair", "check": "its last check"}


class _Log(NamedTuple):
    """Rows in order of unit and time."""

    row: Ints
    first: Bools
    """Whether each is its unit's first."""
    rejected: Bools
    renewed: Bools
    """Not a check, but word that the unit starts afresh."""

    def fresh(self) -> Bools:
        """Whether the unit started afresh at the row before."""
        return self.first | np.roll(self.rejected | self.renewed, 1)


def read_checks(columns: Columns) -> Sampler:
    passed, failed = (columns.used.get(it) or columns.named_by_option(it) for it in _ROLES)
    if not (passed or failed):
        passed, failed = map(columns.peek, _ROLES)
    columns.used |= {role: it for role, it in zip(_ROLES, (passed, failed), strict=True) if it}
    if counted := _counted(columns, passed, failed):
        return _single_checks(columns, *counted)
    result = passed or failed
    assert result
    rejected, renewed = _results(columns, result, result is passed)
    if columns.peek("unit") and not columns.peek("count"):
        return _histories(columns, rejected, renewed)
    result.check(~renewed, "needs a column that names the unit; give it with --unit COLUMN")
    count = columns.counts()
    return _single_checks(columns, count * ~rejected, count * rejected)


def _counted(
    columns: Columns, passed: Column | None, failed: Column | None
) -> tuple[Floats, Floats] | None:
    """Passes and rejections by row, where a row stands for several checks."""
    result, total = passed or failed, columns.peek("count")
    if not (result and result.holds_numbers()) or columns.only_dated():
        return None
    if passed and (other := failed or columns.peek("event")) and other.holds_numbers():
        columns.take("failed", other)
        return passed.counts(), other.counts()
    if not total or (not is_named(total, words.TRIALS) and result.numbers().max() <= 1):
        return None
    some, everyone = result.counts(), columns.counts()
    result.check(some <= everyone, f"is more than {shown(total.name)}; correct one of them")
    return (some, everyone - some) if passed else (everyone - some, some)


def _results(columns: Columns, column: Column, yes_passes: bool) -> tuple[Bools, Bools]:
    named = any(map(columns.named_by_option, _ROLES))
    if not named and is_unsigned(column, (*words.UNSIGNED, *words.STATUS)):
        column.table.refuse(
            f"in {shown(column.name)}, 1 or yes may be a pass or a failure; "
            "name the column with --passed or with --failed"
        )
    sound = (*words.PASSED, *words.RUNNING, *words.RENEWED)
    rejected = (
        ~column.flags(sound, words.REJECTED) if yes_passes else column.flags(words.REJECTED, sound)
    )
    return rejected, saying(column, words.RENEWED)


def _single_checks(columns: Columns, passes: Floats, rejections: Floats) -> Sampler:
    """Each row is the only check of its units, at a time since they were as good as new."""
    if columns.peek("date") and not columns.peek("time"):
        columns.table.refuse("dates need a column that names the unit; give it with --unit COLUMN")
    age = columns.times(column := columns.time_column())
    column.check((age >= 1e-100) | (rejections == 0), "leaves no time to fail; give a time above 0")

    def sample(rows: Ints) -> Sample:
        ages, count = np.tile(age[rows], 2), np.append(passes[rows], rejections[rows])
        rejected = np.repeat([False, True], rows.size)
        checks = Checks(np.zeros(ages.size), ages, np.ones(ages.size, int), rejected, count)
        return _sample(columns, checks, rows, {})

    return sample


def _histories(columns: Columns, rejected: Bools, renewed: Bools) -> Sampler:
    unit = columns.units()
    date = columns.take("date")
    timed = columns.peek("time")
    # Beside dates, an `interval` is more likely the one assigned than the time that passed.
    assigned = timed and is_named(timed, words.INTERVAL) and not columns.is_given("time")
    spanned = columns.repeats_units() or columns.peek("installed")
    if date and not spanned and not (timed or columns.only_other()):
        columns.table.refuse(
            "each unit has one date, which gives no age; add the date on which it was new "
            "(--installed COLUMN), or its age (--time COLUMN)"
        )
    if date and spanned and (assigned or not timed):
        days = columns.days(date)
        # On one day, the result as found comes before the repair and the result as left.
        log = _in_order(np.lexsort((~rejected, days, unit)), unit, rejected, renewed)
        gap, starts = _gaps_by_date(columns, log, days), "first row"
    else:
        time = columns.times(column := columns.time_column())
        keys = [~rejected, time] if columns.options.since == "start" else []
        order = np.lexsort((*([~rejected, date.dates()] if date else keys), unit))
        log = _in_order(order, unit, rejected, renewed)
        gap, starts = _gaps_by_time(columns, log, column, time[order]), "time 0"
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
        return _sample(
            columns, Checks(since, ages, length, ends, np.ones(length.size)), rows, counts
        )

    return sample


def _rounded(times: Floats) -> Floats:
    """To about eight digits, so that sums' rounding does not tell equal ages apart."""
    fraction, exponent = np.frexp(times)
    return np.ldexp(np.round(fraction * 2.0**26) / 2.0**26, exponent)


def _in_order(order: Ints, unit: Ints, rejected: Bools, renewed: Bools) -> _Log:
    return _Log(order, np.diff(unit[order], prepend=-1) != 0, rejected[order], renewed[order])


def _gaps_by_date(columns: Columns, log: _Log, days: Floats) -> Floats:
    start = days
    if installed := columns.take("installed"):
        start = columns.days(installed)
        installed.check(start <= days, "is after the check; correct one of the dates")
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
    if since is None and is_named(column, words.INTERVAL):
        since = "check"
    if since is None:
        ways = ["repair"] if is_named(column, words.AGE) else ["start", "repair"]
        since = next((way for way in ways if (gaps[way][~log.renewed] > 0).all()), None)
    if since is None or (gaps[since] < 0).any():
        stuck = gaps[since] < 0 if since else (gaps["repair"] <= 0) & ~log.renewed
        column.refuse(
            int(log.row[np.argmax(stuck)]),
            "is no later than this unit's row before; say what the times count from with "
            "--since start, --since repair or --since check",
        )
    columns.table.note(
        f"{shown(column.name)} is a unit's time since {_SINCE[since]} (see --since)."
    )
    return gaps[since]


def _known_start(columns: Columns, log: _Log, spell: Ints, gap: Floats, starts: str) -> Bools:
    """Which rows belong to a life whose start is known, or is taken to be."""
    doubtful = log.first & ~log.renewed
    if starts == "first row":
        doubtful &= ~log.rejected & (gap == 0) & ("installed" not in columns.used)
    if columns.options.first == "unknown":
        known = ~np.isin(spell, spell[doubtful])
        columns.table.note(f"Left out {(~known).sum():,} rows from before a unit's first repair.")
        return known
    if starts == "first row" and doubtful.any() and columns.options.clock == "age":
        columns.table.note(
            f"Units whose first row is a pass ({doubtful.sum():,}) are taken to be new then; "
            "if they were not, add --first unknown."
        )
    return np.ones(spell.size, bool)


def _sample(columns: Columns, checks: Checks, rows: Ints, counts: dict[str, int]) -> Sample:
    table, options = columns.table, columns.options
    total = int((checks.count * checks.length).sum())
    rejections = int(checks.count[checks.rejected].sum())
    if total < 2:
        problem = "there are too few checks to fit; give at least two, each some time after a start"
        table.refuse(problem, table.span(rows))
    if rejections in (0, total):
        problem = "there are no failures" if rejections == 0 else "every check is a failure"
        table.refuse(f"{problem}, so no law can be fitted; check the results", table.span(rows))
    erring = checks.merged(options.false_failure, options.undetected_failure)
    return Sample(erring, {"passes": total - rejections, "failures": rejections} | counts)
