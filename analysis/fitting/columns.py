"""Which column of a table plays which part in a fit."""

from collections.abc import Collection

import numpy as np

from fleetmc.analysis.fitting import vocabulary as words
from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.tables import Column, Table
from fleetmc.sim.tables.words import DAYS, NO, TIME_UNITS, YES, plain, time_unit_of

_MOST_GROUPS_TO_SUGGEST = 12


def is_named(column: Column, names: Collection[str]) -> bool:
    return column in column.table.matching(names)


def counted_since(column: Column) -> str | None:
    """What the column's name says that its times count from."""
    name = plain(column.name)
    return next((since for since, names in words.SINCE.items() if names.search(name)), None)


def spelt(column: Column) -> set[str]:
    """The different words in a column, or enough of them to tell what it holds."""
    return {plain(cell) for cell in column.distinct(200)} - {""}


def is_unsigned(column: Column, names: Collection[str]) -> bool:
    """Whether the column has one of these vague names, and its cells say no more than yes or no."""
    telling = {*words.REJECTED, *words.RUNNING, *words.PASSED}
    return is_named(column, names) and not spelt(column) & telling


def saying(column: Column, choices: Collection[str]) -> Bools:
    """Which cells are one of these words."""
    if column.holds_numbers() and len(column.distinct(3)) < 3:
        return np.zeros(len(column.table), bool)
    said = {cell for cell in set(column.cells) if plain(cell) in choices}
    return np.array([cell in said for cell in column.cells])


class Columns:
    """Finds columns when they are asked for, and remembers which were used."""

    def __init__(self, table: Table, options: FitOptions) -> None:
        self.table, self.options = table, options
        names = {role: getattr(options, role) for role in (*words.COLUMNS, "by")}
        self._given = {
            role: None if name.lower() == "none" else table.named(name)
            for role, name in names.items()
            if name is not None
        }
        self.used: dict[str, Column] = {}
        self.time_unit: str | None = None

    def peek(self, role: str) -> Column | None:
        """The column for a role, if there is one."""
        if role in self._given or role == "by":
            return self._given.get(role)
        found = [it for it in self._candidates(role) if it not in self._given.values()]
        if len(found) > 1:
            names = " and ".join(shown(column.name) for column in found[:6])
            self.table.refuse(f"{names} could each be the {role}; choose with --{role} COLUMN")
        return found[0] if found else None

    def _candidates(self, role: str) -> list[Column]:
        found = self.table.matching(words.COLUMNS[role])
        if role == "time":
            found += [it for it in self.table.columns if it not in found and counted_since(it)]
        # Names such as `time` and `start` stand over dates as well as over numbers.
        for dated, timed in (("date", "time"), ("installed", "entry")):
            if role == timed:
                return [column for column in found if not column.holds_dates()]
            if role == dated and not found:
                return [it for it in self.table.matching(words.COLUMNS[timed]) if it.holds_dates()]
        if role == "count":
            return [column for column in found if not _numbers_the_rows(column)]
        return found

    def take(self, role: str, column: Column | None = None) -> Column | None:
        """As `peek`, or the column given; it is noted as used."""
        if column := column or self.peek(role):
            self.used[role] = column
        return column

    def is_given(self, role: str) -> bool:
        return role in self._given

    def unknown(self) -> list[Column]:
        """The columns that have no name known here, and that no option names."""
        known = [name for names in (*words.COLUMNS.values(), words.LIMIT) for name in names]
        taken = [*self.table.matching(known), *self._given.values(), *self.used.values()]
        return [column for column in self.table.columns if column not in taken]

    def named_by_option(self, role: str) -> Column | None:
        return self._given.get(role)

    def only_other(self) -> Column | None:
        """The only unknown column that could hold measurements."""
        others = [column for column in self.unknown() if not is_flag(column)]
        others = [column for column in others if column.holds_numbers()] or others
        return others[0] if len(others) == 1 and not others[0].holds_dates() else None

    def only_dated(self) -> bool:
        """Whether units have several rows, with dates and nothing else to tell the time."""
        undated = self.peek("time") or self.peek("installed")
        return bool(self.peek("date")) and not undated and self.repeats_units()

    def repeats_units(self) -> bool:
        """Whether some unit has several rows."""
        units = [self._given["unit"]] if "unit" in self._given else self._candidates("unit")
        return any(unit and len(set(unit.cells)) < len(unit.cells) for unit in units)

    def time_column(self) -> Column:
        """The column of times; failing a known name, the only column of numbers."""
        column = self.peek("time")
        if column is None and not self.is_given("time"):
            column = self.only_other()
        if column is None:
            listing = self.table.listing()
            self.table.refuse(
                f"there is no time column among {listing}; name it with --time COLUMN"
            )
        self.used["time"] = column
        return column

    def times(self, column: Column, empty: float | None = None) -> Floats:
        """A column of times, in the unit wanted."""
        times = column.numbers(least=0, empty=empty, infinite=empty == np.inf)
        return self._converted(times, time_unit_of(column.name))

    def days(self, column: Column) -> Floats:
        """A column of dates, as times in the unit wanted."""
        return self._converted(column.dates(), "day")

    def _converted(self, times: Floats, unit: str | None) -> Floats:
        wanted = TIME_UNITS.get(plain(self.options.time_unit or ""), self.options.time_unit)
        self.time_unit = self.time_unit or wanted or unit
        if unit is None or unit == self.time_unit:
            return times
        if self.time_unit not in DAYS:
            problem = f"the records are in {unit}s, which cannot be turned into {shown(wanted)}"
            raise InputError(f"{problem}; give one of {', '.join(DAYS)}", "time_unit")
        self.table.note(f"Turned {unit}s into {self.time_unit}s.")
        return times * DAYS[unit] / DAYS[self.time_unit]

    def counts(self) -> Floats:
        column = self.take("count")
        return column.counts() if column else np.ones(len(self.table))

    def units(self) -> Ints:
        """Each row's unit. Groups may use the same names for their units."""
        unit = (
            column.groups()[1] if (column := self.take("unit")) else np.zeros(len(self.table), int)
        )
        return unit + (unit.max() + 1) * by.groups()[1] if (by := self.peek("by")) else unit

    def unused_notes(self) -> list[str]:
        unused = [it for it in self.table.columns if it not in self.used.values()]
        notes = [f"Not used: {', '.join(shown(it.name) for it in unused[:12])}."] if unused else []
        for column in unused if "by" not in self.used else ():
            values = column.distinct(_MOST_GROUPS_TO_SUGGEST + 1)
            few = 1 < len(values) <= min(_MOST_GROUPS_TO_SUGGEST, len(self.table) / 5)
            if few and all(map(str.strip, values)):
                notes.append(
                    f"The {len(values)} values of {shown(column.name)} are pooled; "
                    "--by with that name fits each apart."
                )
        return notes


def is_flag(column: Column) -> bool:
    """Whether the column holds nothing but two or three words for yes, no, failed or running."""
    said = spelt(column)
    known = {*YES, *NO, "0 0", "1 0", *words.REJECTED, *words.RUNNING, *words.PASSED}
    return 1 < len(said) <= 3 and said <= known


def _numbers_the_rows(column: Column) -> bool:
    head = [cell.strip() for cell in column.cells[:20]] if plain(column.name) == "n" else []
    return len(head) > 3 and head == [str(place + 1) for place in range(len(head))]
