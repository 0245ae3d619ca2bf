"""`[[plan.option]]`: the entries among which `plan` may choose."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from fleetmc.sim.coupled import sections
from fleetmc.sim.coupled.dates import Calendar
from fleetmc.sim.coupled.equipment import Equipment, find_type
from fleetmc.sim.coupled.sections import Stock, Workshop, find_workshop
from fleetmc.sim.errors import InputError, located
from fleetmc.sim.keys import Tables
from fleetmc.sim.schema import Flag, Section, Whole, check_keys, validate

Action = Literal["purchase", "modernization", "retirement", "development", "servers"]
_TABLES: dict[Action, type[sections.Dated]] = {
    "purchase": sections.Purchase,
    "modernization": sections.Modernization,
    "retirement": sections.Retirement,
    "development": sections.Development,
    "servers": sections.Servers,
}
_CHOSEN = ("date", "time", "count")
_OWN = {"development": (), "servers": ("most", "shed", "steady")}


class _Choice(Section):
    action: Action
    year: Whole | None = None
    until: Whole | None = None
    most: Stock | None = None
    shed: Stock = 0
    at_once: Flag = False
    steady: Flag = False


class Option(NamedTuple):
    key: str
    action: Action
    years: range
    """Those in which it may be chosen, as the plan numbers them."""
    most: int | None
    shed: int
    at_once: bool
    """Whether it acts at the start of a year, and not evenly through it."""
    steady: bool
    """Whether its count is the same in every year in which it can be had."""
    keys: Tables
    """Those of the action's own table, with its types or its workshop named."""
    entry: Any
    """The same, checked."""

    @property
    def newcomer(self) -> str | None:
        """The type that it brings in."""
        if self.action == "modernization":
            return str(self.entry.into)
        return self.entry.type or "" if self.action in ("purchase", "development") else None


def read_options(
    tables: Sequence[Tables],
    types: Mapping[str, Equipment],
    workshops: Mapping[str, Workshop],
    calendar: Calendar,
) -> Iterator[Option]:
    for place, table in enumerate(tables, 1):
        with located(key := f"plan.option.{place}"):
            yield _option(key, table, types, workshops, calendar)


def _option(
    key: str,
    table: Tables,
    types: Mapping[str, Equipment],
    workshops: Mapping[str, Workshop],
    calendar: Calendar,
) -> Option:
    own = validate(_Choice, {name: table[name] for name in table if name in _Choice.model_fields})
    section = _TABLES[own.action]
    for name in (name for name in _CHOSEN if name in table):
        raise InputError(
            "`plan` chooses this; remove it, and limit it with year, until or most", name
        )
    theirs = [name for name in section.model_fields if name not in _CHOSEN]
    check_keys(table, ["action", *_OWN.get(own.action, ("most", "at_once", "steady")), *theirs])
    keys = {name: table[name] for name in table if name not in _Choice.model_fields}
    count = {} if own.action == "development" else {"count": 0}
    entry: Any = validate(section, keys | count | {"year": 0})
    if own.action == "servers":
        keys["workshop"] = find_workshop(workshops, entry.workshop)
    elif name := find_type(types, entry.type).name:
        keys["type"] = name
    if own.action == "modernization":
        keys["into"] = find_type(types, entry.into, "into").name
    for name in getattr(entry, "replaces", ()):
        find_type(types, name, "replaces")
    first = calendar.first_year if own.year is None else own.year
    calendar.years(first, own.until)
    years = range(first, 10**6 if own.until is None else own.until + 1)
    at_once = own.at_once or own.action in _OWN
    entry = validate(section, keys | count | {"year": first})
    return Option(key, own.action, years, own.most, own.shed, at_once, own.steady, keys, entry)
