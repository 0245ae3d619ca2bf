"""What else a table of lives could be."""

from collections.abc import Iterator

import numpy as np

from fleetmc.analysis.fitting.lives import Spans
from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.columns import Columns, counted_since
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import listed
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.questions import Choice
from fleetmc.sim.tables.roles import Doubt


def life_doubts(columns: Columns, spans: Spans) -> Iterator[Doubt]:
    running = np.isinf(spans.upper)
    exact = (spans.lower == spans.upper).any()
    yield from doubts.tally_doubts(columns)
    yield from columns.misfits("entry", "cutoff")
    if exact:
        yield from doubts.status_doubts(columns, not running.any())
    yield from doubts.contradictions(columns, ~running)
    yield from _time_doubts(columns, spans.end)
    if "count" not in columns.used and exact:
        yield from _history_doubts(columns, spans, running)
    yield from columns.count_doubts()
    yield from doubts.bound_doubts(columns, spans.lower, spans.upper)


def check_not_wide(columns: Columns) -> None:
    """Rising times beside several columns that follow them are paths, one to a column."""
    numeric = [it for it in columns.table.columns if contents.holds_measurements(it)]
    if len(numeric) < 4 or "reading" in columns.given or columns.could_have("event"):
        return
    time = numeric[0].values
    following = sum(abs(contents.correlation(time, it.values)) > 0.8 for it in numeric[1:])
    if following > 2 and time.size > 4 and (np.diff(time) > 0).all():
        doubt = "these look like paths with a column for each unit; give a row for each reading"
        way = Choice("they are lives", {"reading": "none"})
        columns.table.ask(f"{doubt}, under unit, time and reading", [way])


def _time_doubts(columns: Columns, time: Floats) -> Iterator[Doubt]:
    """Other columns that could be the life, where the one in use was guessed."""
    if "time" in columns.given or "upper" in columns.used:
        return
    if not (column := columns.used.get("time")):
        date = columns.used["date"]
        if (
            date.is_named(words.CHECK_DATE)
            and columns.is_open("event")
            and "date" not in columns.given
        ):
            way = Choice("it is the date of failure", {"date": date.handle})
            columns.table.ask(f"{date} seems to date a check, and not the end of a life", [way])
        for other in filter(columns.is_strange, columns.measures()):
            if doubts.keep_pace(other.values, time):
                way = Choice(f"{other} is the life", {"time": other.handle})
                yield Doubt(other, "be the life", [way])
        return
    pairs = doubts.date_pairs(columns)
    if not any(doubts.keep_pace(end.days - start.days, time) for start, end in pairs):
        for start, end in pairs[:2]:
            yield Doubt(
                end, f"end a life that starts at {start}", [doubts.between_dates(start, end)], True
            )
    if column.is_named(words.VAGUE_TIME) or not column.is_named(words.NAMES["time"]):
        _ask_which_time(columns, column)


def _ask_which_time(columns: Columns, guess: Column) -> None:
    """A vague name is no evidence against other columns that could be the life as well."""
    others = list(filter(contents.holds_measurements, columns.measures()))
    hinted = [it for it in others if columns.hints(it, "time") or it.time_unit]
    strange = [it for it in others if it not in hinted and columns.is_strange(it)]
    if hinted or strange:
        ways = [
            Choice(f"{it} is the life", {"time": it.handle})
            for it in (*hinted[:1], guess, *hinted[1:], *strange)
        ]
        rivals = listed(map(str, hinted + strange), 6)
        doubt = f"{guess} may be the life, but so may {rivals}"
        columns.table.ask(doubt, doubts.interval_choices(columns) + ways)


def _history_doubts(columns: Columns, spans: Spans, running: Bools) -> Iterator[Doubt]:
    """Signs that the rows are not separate lives, but the failures or readings of a few units."""
    time, named = spans.end, columns.candidates("unit") if columns.is_open("unit") else []
    named += filter(None, [columns.given.get("unit")])
    plain = columns.is_open("event", "censored") and not running.any()
    found = dict(doubts.repeated_names(columns)) if columns.is_open("unit") else {}
    found |= {it: columns.within_groups(it.levels[1]) for it in named}
    for column, unit in sorted(found.items(), key=lambda it: (it[0] not in named, -it[1].max())):
        if unit.max() + 1 > (unit.size - 1 if column in named else 0.75 * unit.size):
            continue
        trends = doubts.readings(columns, unit, time) if plain else []
        paths = [
            doubts.as_paths(it, column)
            for strength, it in trends[:1]
            if strength > 0.5 and it is not column
        ]
        if column in named:
            likely = doubtful = not _are_separate(columns, spans, unit, running)
        else:
            on_grid = np.unique(time).size <= time.size / 2
            likely = (bool(paths) and on_grid) or (
                time.size >= 2 * (unit.max() + 1) > 4 and doubts.end_once(unit, time, running)
            )
            strung = doubts.runs_in_order(unit, time) and not doubts.runs_in_order(0 * unit, time)
            once = np.bincount(unit, running).max() <= 1 and not contents.is_flag(column)
            doubtful = likely or (strung and once and columns.is_strange(column))
        if doubtful:
            ways = paths + doubts.as_repairs(column)
            if (event := columns.used.get("event")) and np.bincount(unit, running).max() > 1:
                ways.append(
                    Choice("the rows are checks", {"unit": column.handle, "failed": event.handle})
                )
            if column in columns.given.values():
                ways.append(Choice("each row is a life of its own", {"unit": "none"}))
                columns.table.ask(f"units in {column} have several rows", ways)
            ways.append(Choice("each row is a life of its own", {"ignore": [column.handle]}))
            yield Doubt(column, "name units that have several rows", ways, likely)
            if likely:
                return
    if plain and not found and time.size > 3 and columns.is_open("reading"):
        trends = doubts.readings(columns, np.zeros(time.size, int), time)
        for strength, column in trends[:1]:
            if strength > 0.9 and (columns.is_strange(column) or columns.hints(column, "reading")):
                yield Doubt(column, "be a reading", [doubts.as_paths(column, None)])


def _are_separate(columns: Columns, spans: Spans, unit: Ints, running: Bools) -> bool:
    """Whether the rows of a unit that is named several times cannot be its ages."""
    if "date" in columns.used:
        installed = columns.used.get("installed")
        starts = np.unique(unit + 1j * installed.days).size if installed else 0
        return starts == unit.size and fills_its_time(columns, unit)
    failures = np.bincount(unit, ~running)
    if "entry" in columns.used:  # one life, cut into stretches
        return bool(failures.max() <= 1)
    if np.bincount(unit, running).max() > 1:
        return False
    column, time = columns.used.get("time"), spans.end
    if column and counted_since(column) == "repair":
        return True
    latest = np.zeros(unit.max() + 1)
    np.maximum.at(latest, unit, time)
    named_gaps = column is not None and column.is_named(words.WHOLE_LIFE)
    return not doubts.runs_in_order(unit, time) and bool(
        named_gaps or (time < latest[unit])[running].any()
    )


def fills_its_time(columns: Columns, unit: Ints) -> bool:
    """Whether a unit's spans between two dates outlast the gaps between them, as lives do."""
    start, end = columns.used["installed"].days, columns.used["date"].days
    order = np.lexsort((start, unit))
    same = np.diff(unit[order]) == 0
    lasted, idle = (end - start)[order][:-1][same], (start[order][1:] - end[order][:-1])[same]
    return bool(np.nansum(lasted) > np.nansum(np.abs(idle)))
