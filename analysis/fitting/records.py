"""From a user's table to the evidence for each group in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting import vocabulary as words
from fleetmc.analysis.fitting.check_records import read_checks
from fleetmc.analysis.fitting.columns import Columns, is_named, spelt
from fleetmc.analysis.fitting.life_records import read_lives
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.analysis.fitting.path_records import read_paths
from fleetmc.analysis.fitting.sample import Sampler
from fleetmc.kernels.arrays import Ints
from fleetmc.sim.errors import shown, unknown
from fleetmc.sim.limits import enforce
from fleetmc.sim.tables import Data, read_table
from fleetmc.sim.tables.words import plain

_READERS: dict[str, Callable[[Columns], Sampler]] = {
    "lives": read_lives,
    "checks": read_checks,
    "paths": read_paths,
}


class Records(NamedTuple):
    kind: str
    columns: Columns
    groups: dict[str | None, Ints]
    """Each group's rows; the only group is None where the rows are not split."""
    sample: Sampler


def read_records(data: Data, options: FitOptions) -> Records:
    expect = [name for names in words.COLUMNS.values() for name in names]
    expect += [name for role in (*words.COLUMNS, "by") if (name := getattr(options, role))]
    columns = Columns(read_table(data, expect, options.dialect()), options)
    groups = _groups(columns)
    kind = _kind(columns)
    if kind != "checks" and (options.false_failure or options.undetected_failure):
        columns.table.refuse(
            "false and undetected failures apply to pass or fail results, and there are none; "
            "name their column with --passed or --failed"
        )
    return Records(kind, columns, groups, _READERS[kind](columns))


def _groups(columns: Columns) -> dict[str | None, Ints]:
    if not (column := columns.take("by")):
        return {None: np.arange(len(columns.table))}
    names, place = column.groups()
    if (wanted := columns.options.group) is not None:
        folded = [name.casefold() for name in names]
        if wanted.casefold() not in folded:
            columns.table.refuse(unknown("group", wanted, names))
        return {None: np.flatnonzero(place == folded.index(wanted.casefold()))}
    enforce("groups", len(names), f"groups in {shown(column.name)}", "split by another column")
    rows = np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1])
    return dict(zip(names, rows, strict=True))


def _kind(columns: Columns) -> str:
    """Options decide first, then the columns' names, then what they hold."""

    def given(*roles: str) -> bool:
        return any(map(columns.named_by_option, roles))

    if given("reading") or columns.options.limit is not None:
        return "paths"
    if given("passed", "failed"):
        return "checks"
    if given("event", "censored", "lower", "upper"):
        return "lives"
    if result := columns.peek("passed"):
        if columns.only_dated() or not spelt(result) & set(words.RUNNING):
            return "checks"
        columns.take("event", result)
        return "lives"
    if columns.peek("failed") or _event_is_a_result(columns):
        return "checks"
    if any(map(columns.peek, ("event", "censored", "upper"))) or columns.is_given("reading"):
        return "lives"
    others = [column for column in columns.unknown() if column.holds_numbers()]
    timed = columns.peek("time") or columns.peek("date")
    return (
        "paths"
        if timed and (columns.peek("reading") or others) and columns.repeats_units()
        else "lives"
    )


def _event_is_a_result(columns: Columns) -> bool:
    """Whether a column such as `status` or `failed` holds results of checks."""
    if not (event := columns.peek("event")):
        return False
    count, passes = columns.peek("count"), spelt(event) & set(map(plain, words.PASSED))
    if columns.only_dated() or (count and is_named(count, words.TRIALS)):
        columns.take("passed" if is_named(event, words.STATUS) else "failed", event)
        return True
    if passes and is_named(event, words.STATUS):
        columns.table.refuse(
            f"{shown(event.name)} may say that a unit failed at that time, or that a check at "
            "that time found it failed; name the column with --event or with --passed"
        )
    return False
