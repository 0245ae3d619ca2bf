"""The fleet on the first day: from a table, from rows in the scenario, or by shares."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.dates import Calendar
from fleetmc.sim.coupled.equipment import Equipment, find_type
from fleetmc.sim.coupled.sections import Inventory
from fleetmc.sim.errors import InputError, listed, located, unknown
from fleetmc.sim.schema import check_keys, check_sum
from fleetmc.sim.tables import Column, Dialect, Table, read_table
from fleetmc.sim.tables.numbers import parse_number
from fleetmc.sim.tables.words import plain, time_unit_of

_COLUMNS = {
    "type": ("equipment type", "model", "kind", "тип"),
    "group": ("degradation group", "группа", "група"),
    "age": ("возраст", "вік"),
    "commissioned": ("in service since", "purchased", "ввод в эксплуатацию"),
    "since_verification": ("time since verification", "since calibration"),
    "last_verification": (
        *("last verified", "verified", "last calibration", "last calibrated"),
        *("последняя поверка", "дата поверки", "остання повірка"),
    ),
    "count": ("units", "quantity", "qty", "количество", "кількість"),
}


class Row(NamedTuple):
    """Units that are alike. Times are in the scenario's unit, and NaN where not known."""

    type: str
    group: str
    age: float
    since_verification: float
    units: int

    def table(self) -> dict[str, Any]:
        """The row as a scenario writes it."""
        keys = dict(zip([*self._fields[:-1], "count"], self, strict=True))
        return {key: it for key, it in keys.items() if it != "" and it == it}


def read_inventory(
    inventory: Inventory, types: Mapping[str, Equipment], calendar: Calendar, folder: Path
) -> tuple[list[Row], list[str]]:
    """The rows of the inventory, and notes on how they were read."""
    dialect = Dialect(inventory.decimal, inventory.dates, inventory.encoding, inventory.sheet)
    with _in_scenario_terms():
        if inventory.file is None:
            table = read_table(_as_columns(inventory.rows or []), dialect=dialect)
        else:
            names = [name for key, others in _COLUMNS.items() for name in (key, *others)]
            table = read_table(folder / inventory.file, names, dialect)
        return _rows(table, types, calendar), table.notes


@contextmanager
def _in_scenario_terms() -> Iterator[None]:
    """The reader's messages name command-line options, which here are keys."""
    try:
        yield
    except InputError as error:
        problem = re.sub(r"--(decimal|dates) (\w+)", r'inventory.\1 = "\2"', error.problem)
        problem = re.sub(r"--(sheet|encoding)", r"inventory.\1", problem)
        if error.source == "table":
            raise InputError(problem, f"inventory.rows: {error.key}".rstrip(": ")) from None
        raise InputError(problem, error.key, error.source) from None


def _as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    with located("inventory.rows"):
        check_keys(keys, _COLUMNS)
    return {key: [row.get(key, 1 if key == "count" else None) for row in rows] for key in keys}


def _rows(table: Table, types: Mapping[str, Equipment], calendar: Calendar) -> list[Row]:
    found = {key: table.find((key, *others)) for key, others in _COLUMNS.items()}
    if not any(found.values()):
        table.refuse(f"none of {table.listing()} is known; name columns {listed(_COLUMNS)}")
    if unused := [column.name for column in table.columns if column not in found.values()]:
        table.note(f"The inventory's columns {listed(map(repr, unused), 8)} are not used.")
    kinds = _types(table, found["type"], types)
    groups = _groups(found["group"], kinds) if found["group"] else [""] * len(table)
    ages = _elapsed(table, found["age"], found["commissioned"], calendar)
    since = _elapsed(table, found["since_verification"], found["last_verification"], calendar)
    # Ages are often rounded down to whole years, so a verification may seem to come before them.
    ages = np.where(since > ages, since, ages)
    counts = found["count"].counts() if found["count"] else np.ones(len(table))
    if not counts.sum():
        table.refuse("the inventory has no units; give a count above 0")
    columns = [it.name for it in kinds], groups, ages.tolist(), since.tolist(), map(int, counts)
    return list(map(Row, *columns))


def _types(table: Table, column: Column | None, types: Mapping[str, Equipment]) -> list[Equipment]:
    if column is None and len(types) > 1:
        table.require(["type"])
    if column is None or "" in types:
        if column is not None:
            table.note("The scenario has no [type] tables, so all units follow its one model.")
        return [find_type(types, None)] * len(table)
    by_folded = {name.casefold(): each for name, each in types.items()}
    cells = column.text()
    known = {cell: types.get(cell) or by_folded.get(cell.casefold()) for cell in set(cells)}
    kinds = []
    for place, cell in enumerate(cells):
        if (kind := known[cell]) is None:
            column.refuse(place, f"is an unknown type; {_fix(cell, list(types))}")
        kinds.append(kind)
    return kinds


def _groups(column: Column, kinds: Sequence[Equipment]) -> list[str]:
    groups = []
    for place, (cell, kind) in enumerate(zip(column.text(), kinds, strict=True)):
        spelt = cell, cell.lower(), f"g{parse_number(cell):g}"
        group = next((name for name in spelt if name in kind.groups), "")
        if cell and not group and (kind.groups or spelt[2] != "g1"):
            fix = _fix(cell, list(kind.groups)) if kind.groups else "it has none: leave it empty"
            column.refuse(place, f"is not a group of {kind.name or 'the model'}; {fix}")
        groups.append(group)
    return groups


def _fix(cell: str, choices: list[str]) -> str:
    return unknown("", cell, choices).rpartition("; ")[2]


def _elapsed(
    table: Table, times: Column | None, dates: Column | None, calendar: Calendar
) -> Floats:
    """The time up to the first day, from a column of times or else one of dates."""
    elapsed = np.full(len(table), math.nan)
    if dates is not None:
        days, where = np.unique(np.floor(dates.dates(empty=math.nan)), return_inverse=True)
        with located(f"inventory: column {dates.name!r}"):
            elapsed = np.array([_time_since(day, calendar) for day in days.tolist()])[where]
        fix = "correct it, or start the plan later"
        dates.check(~(elapsed < 0), f"is in the future: the plan starts on {calendar.start}; {fix}")
    if times is not None:
        given = times.numbers(least=0, empty=math.nan)
        if unit := _time_unit(times.name):
            with located(f"inventory: column {times.name!r}"):
                given = given * calendar.length_of(unit)
        elapsed = np.where(np.isnan(given), elapsed, given)
    return elapsed


def _time_unit(name: str) -> str | None:
    """Beside an age, two spellings that are doubtful elsewhere are not."""
    first, *rest = plain(name).split()
    if rest[-1:] in (["y"], ["год"]):
        return "hour" if (first, rest[-1]) == ("вік", "год") else "year"
    return time_unit_of(name)


def _time_since(day: float, calendar: Calendar) -> float:
    if math.isnan(day):
        return day
    return 0.0 - calendar.time(datetime.date(1970, 1, 1) + datetime.timedelta(days=day))


def by_shares(types: Mapping[str, Equipment], absent: set[str], units: int) -> list[Row]:
    """New units. Types without a `share` split the rest evenly, unless they are `absent`."""
    shares = {name: each.share for name, each in types.items() if each.share is not None}
    others = [name for name in types if name not in shares and name not in absent]
    rest = max(1 - sum(shares.values()), 0.0)
    shares |= {name: rest / len(others) for name in others}
    check_sum(shares, "type.*.share")
    names = [name for name in types if name in shares]
    counts = apportion([shares[name] for name in names], units)
    return [Row(name, "", math.nan, math.nan, it) for name, it in zip(names, counts, strict=True)]


def apportion(weights: Sequence[float], total: int) -> list[int]:
    """Whole numbers in proportion to the weights. Rounding the running sum favours no row."""
    running = np.cumsum(weights, dtype=float)
    return np.diff(np.floor(running / running[-1] * total + 0.5), prepend=0).astype(int).tolist()
