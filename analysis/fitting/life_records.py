"""Reading a table of lives."""

import numpy as np

from fleetmc.analysis.fitting import vocabulary as words
from fleetmc.analysis.fitting.columns import Columns, is_flag, is_named, is_unsigned, saying, spelt
from fleetmc.analysis.fitting.lives import Lives
from fleetmc.analysis.fitting.sample import Sample, Sampler
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import shown
from fleetmc.sim.tables import Column

_FAILED, _RUNNING = (*words.FAILED, *words.FAILED_EARLIER), (*words.RUNNING, *words.PASSED)


def read_lives(columns: Columns) -> Sampler:
    if tallies := _tallies(columns):
        time = columns.times(column := columns.time_column())
        lower, upper = np.array([time, time]), np.array([time, np.full_like(time, np.inf)])
        count = np.array(tallies)
    else:
        column, *ends = _intervals(columns) if columns.peek("upper") else _ends(columns)
        lower, upper, count = (np.atleast_2d(each) for each in (*ends, columns.counts()))
    # Each array has a line for each kind of life that one row of the table can hold.
    at_once = ((upper < 1e-100) & (count > 0)).any(axis=0)
    column.check(~at_once, "is not a time of failure; give a time above 0")
    entry = np.zeros(lower.shape)
    if entered := columns.take("entry"):
        entry += columns.times(entered, empty=0.0)
        lower = np.where((lower == 0) & (upper > entry), entry, lower)
        late = "is not before the end of this life; give the age at which watching began"
        entered.check(((entry <= lower) & (entry < upper)).all(axis=0), late)
    if columns.repeats_units() and "event" in columns.used:
        columns.table.note(
            "Each row is taken as a life of its own; if the rows are checks of the same units, "
            "name the results with --failed."
        )

    def sample(rows: Ints) -> Sample:
        lives = Lives.from_rows(*(it.take(rows, 1).ravel() for it in (lower, upper, entry, count)))
        _check_enough(lives, column, rows)
        counts = {
            "failures": lives.exact.weight.sum(),
            "right_censored": lives.survived.weight.sum(),
            "left_censored": lives.between[lives.lower == 0].sum(),
            "interval_censored": lives.between[lives.lower > 0].sum(),
            "truncated": lives.entered.weight.sum(),
        }
        return Sample(lives, {name: int(number) for name, number in counts.items()})

    return sample


def _tallies(columns: Columns) -> list[Floats]:
    """The failures and suspensions in each row, if the table counts both."""
    both = [columns.peek("event"), columns.peek("censored")]
    numeric = [column for column in both if column and column.holds_numbers()]
    if len(numeric) < 2 or columns.peek("upper") or columns.peek("count"):
        return []
    counts = [column.counts(empty=0.0) for column in numeric]
    if np.max(counts) <= 1:
        return []
    columns.used |= dict(zip(("event", "censored"), numeric, strict=True))
    return counts


def _ends(columns: Columns) -> tuple[Column, Floats, Floats]:
    """Lives given by the time at which each ended, and whether in a failure."""
    installed, date = columns.peek("installed"), columns.peek("date")
    if installed and date and not columns.peek("time"):
        columns.take("installed")
        columns.take("date")
        column, time = date, columns.days(date) - columns.days(installed)
        date.check(time >= 0, f"is before {shown(installed.name)}; correct one of them")
    else:
        time = columns.times(column := columns.time_column())
    failed = _failed(columns)
    if failed is None:
        _check_all_failed(columns)
        return column, time, time
    event = columns.used.get("event") or columns.used["censored"]
    lower = np.where(saying(event, words.FAILED_EARLIER), 0.0, time)
    return column, lower, np.where(failed, time, np.inf)


def _intervals(columns: Columns) -> tuple[Column, Floats, Floats]:
    first = columns.take("lower") or columns.time_column()
    last = columns.take("upper") or first
    lower, upper = columns.times(first, empty=0.0), columns.times(last, empty=np.inf)
    last.check(upper >= lower, f"is below {shown(first.name)}; correct one of them")
    if (lower == 0).any():
        last.check(~(first.empty() & last.empty()), "has no time beside it either; give one")
    if (failed := _failed(columns)) is not None:
        open_ended = np.isinf(upper) | (upper == lower)
        last.check(failed | open_ended, "bounds a life that has not ended; leave it empty")
        upper = np.where(failed, np.where(np.isinf(upper), lower, upper), np.inf)
    return last, lower, upper


def _failed(columns: Columns) -> Bools | None:
    """Which lives ended in a failure; None if no column says."""
    event, censored = columns.used.get("event") or columns.peek("event"), columns.peek("censored")
    if columns.is_given("event") != columns.is_given("censored"):
        chosen = (event, None) if columns.is_given("event") else (None, censored)
        event, censored = chosen if any(chosen) else (event, censored)
    failed = None
    if event:
        columns.take("event", event)
        failed = event.flags(_FAILED, _RUNNING)
    if not censored:
        return failed
    columns.take("censored")
    running = censored.flags(_RUNNING, _FAILED)
    if event and failed is not None:
        fix = "keep one with --event COLUMN or --censored COLUMN"
        censored.check(running != failed, f"contradicts {shown(event.name)}; {fix}")
    elif not columns.is_given("censored") and is_unsigned(censored, words.UNSIGNED):
        _refuse_unsigned(censored)
    return ~running


def _check_all_failed(columns: Columns) -> None:
    """With no column for events, refuse what suggests that some lives have not ended."""
    if columns.is_given("event") or columns.is_given("censored"):
        return
    for column in columns.unknown():
        if is_flag(column) or words.NOT_ENDED.intersection(" ".join(spelt(column)).split()):
            _refuse_unsigned(column)
    start = columns.peek("entry")
    if start and is_named(start, ["start"]) and not columns.is_given("entry"):
        columns.table.refuse(
            f"{shown(start.name)} may be when watching began, or the start of the interval "
            "that holds the failure; name it with --entry, or with --lower beside --upper"
        )


def _refuse_unsigned(column: Column) -> None:
    column.table.refuse(
        f"{shown(column.name)} may mark failures or units still running; name it with --event "
        "if 1 or yes is a failure, with --censored if not, or add --event none to pass it over"
    )


def _check_enough(lives: Lives, column: Column, rows: Ints) -> None:
    table, (times, failures) = column.table, lives.failures
    if not failures.size:
        table.refuse(
            "there are no failures, so no law can be fitted; check the column that marks them "
            "(--event or --censored)",
            table.span(rows),
        )
    if failures.sum() + lives.survived.weight.sum() < 2:
        table.refuse("one life is too few to fit; give at least two", table.span(rows))
    if lives.exact.time.size and lives.times.size == 1:
        problem = f"all times are equal ({times[0]:g}), so they show no spread"
        table.refuse(f"{problem}; give different times, or use it as a fixed one", table.span(rows))
