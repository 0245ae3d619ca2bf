"""Unused columns that could change a fit, and the ways to use them."""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.fitting.reading.statuses import FAILING, event_choices
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import NO_FAILURE, NOT_ENDED, Meaning, meanings_of
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt

_TELLING = (*FAILING, Meaning.RUNNING, Meaning.PASS)
_MOST_STATUSES = 12
_MOST_PAIRED = 12
"""Pairs are sought among so many columns."""


def status_doubts(columns: Columns, all_failed: bool = True) -> Iterator[Doubt]:
    """With no status in use, what may be one. Unless `all_failed`, only strong signs count."""
    if not columns.is_open("event", "censored", "cause"):
        return
    for column in columns.unused():
        kinds, size = len(column.levels[0]), len(columns.table)
        hinted = columns.hints(column, "event", "censored", "passed", "failed", "cause")
        large = np.abs(contents.filled(column)).max(initial=0) >= 10
        coded = 1 < kinds <= min(_MOST_STATUSES, size - 1) and not (large or column.holds_dates())
        likely = (
            (contents.is_flag(column) and (kinds < size or hinted))
            or (not column.holds_numbers() and bool(NOT_ENDED.search(column.lines)))
            or (
                coded
                and (hinted or bool(_words_that_tell(column) or NO_FAILURE.search(column.lines)))
            )
        )
        gaps = column.empty.any() and (hinted or columns.is_strange(column))
        strange = coded and columns.is_strange(column) and kinds <= max(3, size / 2)
        if likely or (all_failed and (gaps or strange)):
            choices = event_choices(column) + as_results(column)
            causes = Choice(f"{column} holds causes of failure", {"cause": column.handle})
            if columns.hints(column, "cause"):
                choices.insert(0, causes)
            elif hinted and kinds > 2 and not contents.is_flag(column):
                choices.insert(1 if _words_that_tell(column) else 0, causes)
            yield Doubt(column, "say which units failed", choices, likely)


def as_results(column: Column) -> list[Choice]:
    """The way to take a column of passes and failures for the results of checks."""
    if not {Meaning.PASS, Meaning.FAILED} <= contents.said_in(column):
        return []
    return [Choice(f"{column} is what checks found", {"passed": column.handle})]


def tally_doubts(columns: Columns) -> Iterator[Doubt]:
    """A column named for failures that counts them, as in a life table."""
    whole = [it for it in columns.unused() if contents.is_whole(it) and not it.time_unit]
    whole = [it for it in whole if not (contents.is_flag(it) or contents.numbers_rows(it))]
    for column in whole if columns.is_open("event") else ():
        if "count" in columns.used and len(column.different) < 3:  # codes, and not counts
            continue
        if column.is_named(words.NAMES["censored"]):
            yield Doubt(column, "count survivors, which needs a column that counts failures", [])
        if not column.is_named(words.NAMES["event"]) or column.is_named(words.STATUS):
            continue
        ways = [
            Choice(
                f"{column} and {other} count the units that failed and that were withdrawn",
                {"event": column.handle, "censored": other.handle, "count": "none"},
            )
            for other in sorted(whole, key=lambda it: np.nansum(it.values))
            if other is not column and not other.mentions(["cumulative", "cum", "risk"])
        ]
        ways.append(
            Choice(f"{column} counts them, and none was left running", {"count": column.handle})
        )
        yield Doubt(column, "count the failures", ways, True)


def _words_that_tell(column: Column) -> dict[str, Meaning]:
    """Its words for failed and sound units. A lone letter may be anything."""
    meanings = meanings_of(set(column.words.values()), {})
    return {word: it for word, it in meanings.items() if it in _TELLING and len(word) > 1}


def contradictions(columns: Columns, failed: Bools) -> Iterator[Doubt]:
    """Columns that say in words which units failed, and differ from the one that was guessed."""
    used = columns.used.get("event") or columns.used.get("censored")
    if not used or used in columns.given.values():
        return
    for column in columns.unused():
        telling = _words_that_tell(column) if len(column.different) <= _MOST_STATUSES else {}
        said = np.array(
            [telling.get(column.words[cell], 0) for cell in column.cells] if telling else []
        )
        if len(set(telling.values())) > 1 and (np.isin(said, FAILING) != failed)[said > 0].any():
            choice = Choice(f"{column} is right", {"event": column.handle, "ignore": [used.handle]})
            yield Doubt(column, f"say which units failed, as it differs from {used}", [choice])


def bound_doubts(columns: Columns, lower: Floats, upper: Floats) -> Iterator[Doubt]:
    """Numbers of the lives' size that lie on one side of them in every row."""
    end = np.where(np.isinf(upper), lower, upper)
    time = columns.used.get("time") if "upper" not in columns.used else None
    for column in columns.measures():
        hinted = columns.hints(column, "entry", "cutoff", "lower", "upper")
        timed = columns.hints(column, "time") and not time
        if (
            not (hinted or timed or columns.is_strange(column))
            or contents.holds_years(column)
            or contents.numbers_rows(column)
        ):
            continue
        values, name, choices = columns.as_if_times(column), column.handle, []
        known = values[np.isfinite(values)]
        if not (
            known.size
            and 0.02 * np.median(end) <= known.max()
            and np.median(known) <= 50 * end.max()
        ):
            continue
        if not (values > end).any() and (values < end).any():
            if columns.is_open("entry"):
                choices.append(
                    Choice(f"{column} is the age at which watching began", {"entry": name})
                )
            if time and columns.is_open("installed") and not columns.options.repair:
                when = f"{column} is what the meter read when the unit was new"
                choices.append(Choice(when, {"installed": name}))
            if time:
                ends = {"lower": name, "upper": time.handle}
                choices.append(Choice(f"failures lie between {column} and {time}", ends))
        elif not (values < end).any() and (values > end).any():
            if columns.is_open("cutoff") and np.isfinite(upper).all():
                when = f"only units that failed by {column} are on record"
                choices.append(Choice(when, {"cutoff": name}))
            if time:
                ends = {"lower": time.handle, "upper": name}
                choices.append(Choice(f"failures lie between {time} and {column}", ends))
        if choices:
            yield Doubt(column, "bound the lives", choices, hinted or timed)


def interval_choices(columns: Columns) -> list[Choice]:
    """Two columns of which one never exceeds the other, and meets it or is open somewhere."""
    found = [it for it in columns.measures() if not contents.is_described(it)][:_MOST_PAIRED]
    return [
        Choice(
            f"failures lie between {low} and {high}", {"lower": low.handle, "upper": high.handle}
        )
        for low, high in permutations(found, 2)
        if not (low.values > high.values).any() and _adjoin(low.values, high.values)
    ][:2]


def _adjoin(low: Floats, high: Floats) -> bool:
    known = np.isfinite(low + high)
    if (
        not known.any()
        or (low == high)[known].all()
        or np.median(high[known]) > 4 * np.median(low[known])
    ):
        return False
    return bool(
        np.isin(low, high).any() or not known.all() or contents.correlation(low, high) > 0.8
    )


def date_pairs(columns: Columns) -> list[tuple[Column, Column]]:
    """Unused columns of dates, of which the first is hardly ever the later."""
    dated = [it for it in columns.unused() if it.holds_dates()][:_MOST_PAIRED]
    return [
        (start, end)
        for start, end in permutations(dated, 2)
        if (start.days > end.days).sum() <= 0.1 * (start.days < end.days).sum() > 0
    ]


def between_dates(start: Column, end: Column) -> Choice:
    when = f"a life runs from {start} to {end}"
    return Choice(when, {"installed": start.handle, "date": end.handle, "time": "none"})


def keep_pace(first: Floats, second: Floats) -> bool:
    """Whether two measures of the same spans agree too well for chance."""
    known = (first > 0) & (second > 0) & np.isfinite(first + second)
    if known.sum() < 2:
        return False
    ratio = first[known] / second[known]
    strength = contents.correlation(first[known], second[known])
    steady = ratio.max() < 1.2 * ratio.min()
    return bool(steady or (strength > 0.5 and strength * math.sqrt(known.sum() - 1) > 3.3))


def runs_in_order(unit: Ints, time: Floats, restarts: Bools | None = None) -> bool:
    """Whether each unit's times rise down the table, bar after `restarts`; or all fall."""
    order = np.argsort(unit, kind="stable")
    same, steps = np.diff(unit[order]) == 0, np.diff(time[order])
    going_on = same if restarts is None else same & ~restarts[order][:-1]
    return not ((steps < 0) & going_on).any() or not ((steps > 0) & same).any()


def end_once(unit: Ints, time: Floats, running: Bools) -> bool:
    """Whether nearly every unit has one row with no failure, and that row is its latest."""
    ends, latest = np.bincount(unit, running), np.zeros(unit.max() + 1)
    np.maximum.at(latest, unit, time)
    return bool(ends.max() == 1 and ends.mean() >= 0.8 and (time == latest[unit])[running].all())


def readings(columns: Columns, unit: Ints, time: Floats) -> list[tuple[float, Column]]:
    """Unused numbers that change within units, each with how closely it follows their times."""
    size = np.bincount(unit)

    def about_mean(values: Floats) -> Floats:
        return values - (np.bincount(unit, np.nan_to_num(values)) / np.maximum(size, 1))[unit]

    found = []
    for column in columns.unused():
        if contents.holds_measurements(column):
            changes = about_mean(np.where(np.isinf(column.values), math.nan, column.values))
            if (np.abs(changes) > 1e-9 * np.abs(column.values)).any():
                found.append((abs(contents.correlation(about_mean(time), changes)), column))
    return sorted(found, key=lambda pair: -pair[0])


def as_paths(reading: Column, unit: Column | None) -> Choice:
    options = {"reading": reading.handle, "limit": Blank("LIMIT")}
    when = f"{reading} is a reading, and a unit fails when it reaches LIMIT"
    return Choice(when, ({"unit": unit.handle} if unit else {}) | options)


def as_repairs(unit: Column | None) -> list[Choice]:
    named = {"unit": unit.handle} if unit else {}
    return [
        Choice("a repair leaves a unit as old as it was", named | {"repair": "minimal"}),
        Choice("a repair makes a unit as new", named | {"repair": "perfect"}),
    ]


def repeated_names(columns: Columns) -> Iterator[tuple[Column, Ints]]:
    """Unused columns that could name units with several rows each, and each row's unit."""
    for column in columns.unused():
        named = (
            not column.holds_numbers() or contents.is_whole(column) or columns.hints(column, "unit")
        )
        if not named or column.holds_dates() or column.empty.any():
            continue
        if column.holds_numbers() or not (contents.is_flag(column) and _words_that_tell(column)):
            unit = columns.within_groups(column.levels[1])
            if len(column.levels[0]) > 1 and unit.max() + 1 < len(columns.table):
                yield column, unit


def unit_doubts(columns: Columns, time: Floats, restarts: Bools | None = None) -> Iterator[Doubt]:
    """Where rows should be strung together by unit, a column that strings them better."""
    used = columns.used.get("unit")
    if "unit" in columns.given or (
        used and columns.repeats_units() and contents.in_blocks(used.levels[1])
    ):
        return
    for column, unit in repeated_names(columns):
        strange = columns.is_strange(column) or columns.hints(column, "unit")
        strung = runs_in_order(unit, time, restarts) and not runs_in_order(0 * unit, time)
        if used and columns.repeats_units():
            possible = strung and contents.in_blocks(unit)
        else:
            possible = (strange and not contents.is_flag(column)) or (
                strung and contents.in_blocks(unit) and unit.max() > 3
            )
        if possible:
            choice = Choice(f"{column} names the unit", {"unit": column.handle})
            yield Doubt(column, "name units that have several rows", [choice], strung)


def one_for_each(unit: Ints, values: Floats) -> bool:
    """Whether all the rows of a unit have the same value."""
    return bool(np.unique(unit + 1j * np.nan_to_num(values)).size == np.unique(unit).size)
