"""The fleet on the first day: from a table, from rows in the scenario, or by shares."""

import datetime
import math
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.dates import Calendar
from fleetmc.sim.coupled.equipment import Equipment, find_type
from fleetmc.sim.coupled.inventory_columns import InventoryColumns
from fleetmc.sim.coupled.sections import Inventory
from fleetmc.sim.errors import InputError, listed, located, unknown
from fleetmc.sim.schema import check_keys, check_sum, validate
from fleetmc.sim.tables import Column, Dialect, Table, read_table
from fleetmc.sim.tables.numbers import parse_number
from fleetmc.sim.tables.questions import Options, answered, as_settings, merged
from fleetmc.sim.tables.vocabulary import NAMES
from fleetmc.sim.tables.words import plain

_KEYS = ("type", "group", "age", "commissioned", "since_verification", "last_verification", "count")
_ROLES = {key: key for key in (*_KEYS, "unit", "status")} | {"commissioned": "installed"}
"""By the inventory's own name for each."""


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
    given = inventory.model_dump(exclude_defaults=True, exclude={"rows"})
    with located("inventory.columns"):
        check_keys(inventory.columns, _ROLES)
    expect = [name for role in _ROLES.values() for name in NAMES[role]]

    def read(more: Options) -> tuple[list[Row], list[str]]:
        keys = validate(Inventory, merged(given, _as_inventory_keys(more)))
        dialect = Dialect.of(keys)
        source = _as_columns(inventory.rows or []) if keys.file is None else folder / keys.file
        table = read_table(source, [*expect, *keys.columns.values()], dialect)
        return table.read_by(lambda table: _rows(table, keys, types, calendar))

    def spelt(more: Options) -> str:
        return as_settings(given, _as_inventory_keys(more), "inventory")

    try:
        return answered(read, spelt)
    except InputError as error:
        if error.source == "table":
            raise InputError(error.problem, f"inventory.rows: {error.key}".rstrip(": ")) from None
        raise


def _as_inventory_keys(options: Options) -> Options:
    columns = {key: options[role] for key, role in _ROLES.items() if role in options}
    others = {key: value for key, value in options.items() if key not in _ROLES.values()}
    return others | ({"columns": columns} if columns else {})


def _as_columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    with located("inventory.rows"):
        check_keys(keys, _KEYS)
    return {key: [row.get(key, 1 if key == "count" else None) for row in rows] for key in keys}


def _rows(
    table: Table, keys: Inventory, types: Mapping[str, Equipment], calendar: Calendar
) -> tuple[list[Row], list[str]]:
    given = {role: keys.columns.get(key) for key, role in _ROLES.items()}
    roles = InventoryColumns(table, given, keys.ignore, keys.means, types)
    found = {key: roles.take(_ROLES[key]) for key in _KEYS}
    roles.check()
    kinds = _types(roles, found["type"], types)
    groups = _groups(roles, found["group"], kinds) if found["group"] else [""] * len(table)
    ages = _elapsed(table, found["age"], found["commissioned"], calendar)
    since = _elapsed(table, found["since_verification"], found["last_verification"], calendar)
    # Ages are often rounded down to whole years, so a verification may seem to come before them.
    ages = np.where(since > ages, since, ages)
    counts = found["count"].counts() if found["count"] else np.ones(len(table))
    if not counts.sum():
        table.refuse("the inventory has no units; give a count above 0")
    columns = [it.name for it in kinds], groups, ages.tolist(), since.tolist(), map(int, counts)
    kept = roles.latest_rows(since, columns[:3])
    if unused := [column.name for column in table.columns if column not in roles.used.values()]:
        table.note(f"The inventory's columns {listed(map(repr, unused), 8)} are not used.")
    return list(compress(map(Row, *columns), kept)), table.notes


def _types(
    roles: InventoryColumns, column: Column | None, types: Mapping[str, Equipment]
) -> list[Equipment]:
    if column is None or "" in types:
        if column is not None:
            roles.table.note(
                "The scenario has no [type] tables, so all units follow its one model."
            )
        return [find_type(types, None)] * len(roles.table)
    by_folded = {name.casefold(): each for name, each in types.items()}
    cells = roles.translated(column)
    known = {cell: types.get(cell) or by_folded.get(cell.casefold()) for cell in set(cells)}
    if strange := [place for place, cell in enumerate(cells) if known[cell] is None]:
        fix = f"{_fix(cells[strange[0]], list(types))} (or say what it means in inventory.means)"
        column.refuse(strange, f"is an unknown type; {fix}")
    return [kind for cell in cells if (kind := known[cell])]


def _groups(roles: InventoryColumns, column: Column, kinds: Sequence[Equipment]) -> list[str]:
    groups, strange, problem = [], list[int](), ""
    for place, (cell, kind) in enumerate(zip(roles.translated(column), kinds, strict=True)):
        spelt = cell, cell.lower(), f"g{parse_number(cell):g}"
        group = next((name for name in spelt if name in kind.groups), "")
        if cell and not group and (kind.groups or spelt[2] != "g1"):
            if not strange:
                fix = (
                    _fix(cell, list(kind.groups)) if kind.groups else "it has none: leave it empty"
                )
                problem = f"is not a group of {kind.name or 'the model'}; {fix}"
            strange.append(place)
        groups.append(group)
    if strange:
        column.refuse(strange, problem)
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
        given = times.times(empty=math.nan)
        if unit := _time_unit(times):
            with located(f"inventory: column {times.name!r}"):
                given = given * calendar.length_of(unit)
        elapsed = np.where(np.isnan(given), elapsed, given)
    return elapsed


def _time_unit(column: Column) -> str | None:
    """Beside an age, two spellings that are doubtful elsewhere are not."""
    first, *rest = plain(column.title).split()
    if rest[-1:] in (["y"], ["год"]):
        return "hour" if (first, rest[-1]) == ("вік", "год") else "year"
    return column.time_unit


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
