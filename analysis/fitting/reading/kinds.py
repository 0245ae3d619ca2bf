"""Whether a table holds lives, repeated failures, results of checks or degradation paths."""

import numpy as np

from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import Meaning
from fleetmc.sim.tables.questions import Choice


def find_kind(columns: Columns) -> str:
    """Options decide first, then the columns' names together with what they hold."""

    def given(*roles: str) -> bool:
        return any(map(columns.given.get, roles))

    if given("reading") or columns.options.limit is not None:
        return "paths"
    if given("passed", "failed"):
        return "checks"
    if columns.options.repair:
        return "repairs"
    if given("event", "censored", "lower", "upper", "cause"):
        return "lives"
    if result := columns.peek("passed") or columns.peek("failed"):
        return "checks" if _is_of_checks(columns, result) else "lives"
    if _event_is_a_result(columns):
        return "checks"
    if any(map(columns.could_have, ("event", "censored", "upper"))) or "reading" in columns.given:
        return "lives"
    timed = columns.could_have("time") or columns.could_have("date")
    named = columns.could_have("reading") or columns.could_have("limit")
    return "paths" if timed and named and columns.repeats_units() else "lives"


def _is_of_checks(columns: Columns, result: Column) -> bool:
    if columns.only_dated():
        return True
    said = contents.said_in(result)
    statuses = [*columns.candidates("event"), *columns.candidates("censored")]
    vague = Meaning.UNKNOWN in said and result.is_named(words.UNSIGNED)
    of_lives = Meaning.PASS not in said and (Meaning.RUNNING in said or vague)
    if of_lives and not (statuses or result.holds_numbers()):
        columns.take("event", result)
        return False
    counts = result.holds_numbers() and not contents.is_flag(result)
    rivals = [
        it for it in statuses if len(it.levels[0]) > 1 and not (counts and it.holds_numbers())
    ]
    # No check has these. Beside a clear time, though, `upper` is a limit of tolerance.
    rivals += [*columns.candidates("entry"), *columns.candidates("cutoff")]
    if all(it.is_named(words.VAGUE_TIME) for it in columns.candidates("time")):
        rivals += [] if columns.could_have("date") else columns.candidates("upper")
    if rivals:
        role = "passed" if result.is_named(words.NAMES["passed"]) else "failed"
        as_checks = {"ignore": [rivals[0].handle], role: result.handle}
        ways = [
            Choice("the rows are lives", {"ignore": [result.handle]}),
            Choice(f"they are checks, and {result} is their result", as_checks),
        ]
        columns.table.ask(f"{rivals[0]} speaks for lives, and {result} for checks", ways)
    return True


def _event_is_a_result(columns: Columns) -> bool:
    """Whether a column such as `status` or `failed` holds results of checks."""
    counts = columns.candidates("count") if columns.is_open("count") else [columns.peek("count")]
    total = next((it for it in counts if it and it.is_named(words.TRIALS)), None)
    if total and columns.is_open("event") and not columns.could_have("event"):
        return _counts_results(columns, total)
    if not (event := columns.peek("event")):
        return False
    role = "passed" if event.is_named(words.STATUS) else "failed"
    passes = Meaning.PASS in contents.said_in(event)
    as_checks = Choice("it is what a check found at that time", {role: event.handle})
    if columns.only_dated():
        unit = columns.peek("unit")
        assert unit
        sound = ~np.isin(event.meanings(columns.means), [Meaning.YES, Meaning.FAILED])
        if not passes and np.bincount(unit.levels[1], sound).max() <= 1:
            doubt = f"{event} may date a unit's failures, or give the results of its checks"
            columns.table.ask(doubt, [*doubts.as_repairs(None), as_checks])
    elif total or (passes and role == "passed"):
        as_lives = Choice("a unit failed at that time", {"event": event.handle})
        doubt = f"{event} may say how a life ended, or what a check found"
        columns.table.ask(doubt, [as_checks, as_lives] if total else [as_lives, as_checks])
    else:
        return False
    columns.take(role, event)
    return True


def _counts_results(columns: Columns, total: Column) -> bool:
    """Whether some column counts the failures among a `total` of checks."""
    parts = [
        column
        for column in columns.unused()
        if column is not total and contents.is_whole(column) and not column.time_unit
        if not (column.values > total.values).any() and not columns.hints(column, "time")
    ]
    if len(named := [it for it in parts if it.is_named(words.NAMES["event"])]) == 1:
        columns.take("failed", named[0])
        return True
    ways = [
        Choice(f"{column} counts those that {role}", {role: column.handle})
        for column in parts
        for role in ("failed", "passed")
    ]
    if ways:
        ways.append(Choice("the rows are lives", {"ignore": [total.handle]}))
        columns.table.ask(
            f"{total} seems to count checks, and no column clearly their results", ways
        )
    return False
