"""The roles of a table's columns in a fit, and its times in one unit."""

import math

import numpy as np

from fleetmc.analysis.fitting.options import FitOptions
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.tables import Column, Roles, Table, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.dates import needs_order, parse_date
from fleetmc.sim.tables.meanings import Meaning
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.words import DAYS, TIME_UNITS, USAGE_UNITS, plain, time_factor

SOME_DAY = Blank("YYYY-MM-DD")


def counted_since(column: Column) -> str | None:
    """What the column's name says that its times count from."""
    name = plain(column.name)
    return next((since for since, names in words.SINCE.items() if names.search(name)), None)


class Columns(Roles):
    def __init__(self, table: Table, options: FitOptions) -> None:
        given = {role: getattr(options, role) for role in options.roles}
        # Where all units share one, the option can give the value in place of a column.
        self.shared_cutoff = _value_for(given, "cutoff", table)
        self.shared_installed = _value_for(given, "installed", table)
        super().__init__(table, given, options.ignore, options.means)
        self.options = options
        self.time_unit: str | None = None

    def candidates(self, role: str) -> list[Column]:
        found = [] if role in ("cause", "by") else super().candidates(role)
        if role == "time":
            free = self.unused()
            found += [
                it for it in free if it not in found and counted_since(it) and it.holds_numbers()
            ]
            return sorted(
                filter(_could_be_time, found), key=lambda it: it.is_named(words.VAGUE_TIME)
            )
        # Names such as `time` and `start` stand over dates as well as over numbers.
        if role in ("date", "installed") and not found:
            timed = self.named("time" if role == "date" else "entry")
            return [column for column in timed if column.holds_dates()]
        if role == "entry":
            # `start` is an age of entry only beside a bare `stop` and a status.
            time = self.used.get("time")
            paired = (
                time and plain(time.name) in words.STOP and not self.is_open("event", "censored")
            )
            found = [it for it in found if paired or not it.is_named(["start"])]
            return [column for column in found if not contents.numbers_rows(column)]
        if role in ("event", "censored"):
            return [it for it in found if contents.said_in(it) - {Meaning.UNKNOWN}]
        if role in ("passed", "failed"):
            found = [
                it
                for it in found
                if contents.said_in(it) - {Meaning.UNKNOWN} or contents.is_whole(it)
            ]
            return [it for it in found if it.is_named(words.AS_FOUND)] or found
        if role == "count":
            # A row that bears a serial number is one unit, whatever else it counts.
            serials = self.has_serials()
            found += [it for it in self.named(role) if it not in found and self._is_histogram(it)]
            return [it for it in found if not serials or contents.is_tally(it)]
        return found

    def _is_histogram(self, column: Column) -> bool:
        """Whether this is a `frequency` beside bins, or beside times at even steps."""
        if not (column.is_named(words.FREQUENCY) and contents.is_whole(column)) or column.time_unit:
            return False
        edges = self.used.get("upper") or self.used.get("time")
        steps = np.diff(contents.filled(edges)) if edges else np.empty(0)
        return steps.size > 2 and steps[0] > 0 and bool(np.allclose(steps, steps[0]))

    def only_dated(self) -> bool:
        """Whether units have several rows, with dates and nothing else to tell the time."""
        undated = self.could_have("time") or self.could_have("installed")
        return self.could_have("date") and not undated and self.repeats_units()

    def could_have(self, role: str) -> bool:
        """As `peek`, without asking which of several columns it is."""
        return bool(self.candidates(role) if self.is_open(role) else self.peek(role))

    def repeats_units(self) -> bool:
        """Whether some unit has several rows."""
        units = self.candidates("unit") if self.is_open("unit") else [self.peek("unit")]
        return any(unit and len(unit.levels[0]) < len(self.table) for unit in units)

    def measures(self) -> list[Column]:
        """The unused columns of numbers that could be times, the likeliest first."""
        found = [it for it in self.unused() if it.holds_numbers() and _could_be_time(it)]
        found = [it for it in found if not contents.is_flag(it)]
        found = [it for it in found if not contents.numbers_rows(it) or it.values.min() > 1]
        return sorted(
            (it for it in found if contents.filled(it).min(initial=0) >= 0),
            key=lambda it: (
                not (self.hints(it, "time") or it.time_unit),
                contents.is_described(it) or self.hints(it, "count", "unit"),
                -len(it.different),
            ),
        )

    def time_column(self, other_ways: list[Choice] | None = None) -> Column:
        """The column of times; failing a known name, the only column that could hold them."""
        column = self.peek("time")
        if column is None and "time" not in self.given and not other_ways:
            others = [it for it in self.unused() if self._may_be_time(it)]
            numeric = [it for it in others if it.holds_numbers()] or others
            column = numeric[0] if len(numeric) == 1 else None
        if column is None:
            ways = [Choice(f"{it} holds the times", {"time": it.handle}) for it in self.measures()]
            ways = [*(other_ways or ()), *ways] or [
                Choice("COLUMN holds the times", {"time": Blank("COLUMN")})
            ]
            self.table.ask("no column clearly holds the times (--time)", ways)
        self.used["time"] = column
        return column

    def _may_be_time(self, column: Column) -> bool:
        if len(self.table.columns) == 1:
            return not (column.holds_dates() or contents.is_flag(column))
        if column.holds_dates() or contents.is_flag(column) or contents.numbers_rows(column):
            return False
        if column.holds_numbers() and not np.ptp(np.nan_to_num(column.values)) > 0:
            return False
        if column.is_named(words.NAMES["repair_time"]):
            return not self.options.repair
        usage = column.mentions(USAGE_UNITS)
        return (usage or self.is_strange(column)) and not contents.holds_years(column)

    def times(self, column: Column, empty: float | None = None) -> Floats:
        """A column of times, in the unit wanted."""
        times = column.times(empty)
        if column.time_unit is None and (units := self._units_beside(column)):
            spelt, place = units.groups()
            found = [TIME_UNITS.get(plain(name)) for name in spelt]
            units.check(np.array([it is not None for it in found])[place], "is not a unit of time")
            return times * np.array([self._converted(np.ones(1), it)[0] for it in found])[place]
        if not self._unit_of(column) and (unit := self._wanted or self.time_unit) in DAYS:
            self.table.note(f"{column} names no unit of time, and is taken to be in {unit}s.")
        return self._converted(times, self._unit_of(column))

    def _unit_of(self, column: Column) -> str | None:
        """Its own, or else that of the lives beside it."""
        lives = (self.used[role] for role in ("time", "lower", "upper") if role in self.used)
        return next((it.time_unit for it in (column, *lives) if it.time_unit), None)

    def as_if_times(self, column: Column) -> Floats:
        """An unused column's `values`, on the scale on which `times` would give them."""
        unit, values = self._unit_of(column), column.values * time_factor(column.title)
        return (
            values * DAYS[unit] / DAYS[self.time_unit]
            if unit and self.time_unit in DAYS
            else values
        )

    def _units_beside(self, column: Column) -> Column | None:
        """A column that gives each row's unit of time."""
        if column.mentions(USAGE_UNITS):
            return None
        own = [it for it in self.unused() if plain(it.name).startswith(plain(column.name))]
        return self.take("time_unit", next(filter(contents.holds_time_units, own), None))

    def days(self, column: Column, empty: float | None = None) -> Floats:
        """A column of dates, as times in the unit wanted."""
        return self._converted(column.dates(empty), "day")

    @property
    def one_day(self) -> float:
        return float(self._converted(np.ones(1), "day")[0])

    def installed(self) -> Floats | None:
        """The date on which each row's unit was new, if the table or an option gives it."""
        if self.shared_installed:
            return np.full(len(self.table), self.day(self.shared_installed, "installed"))
        return self.days(column) if (column := self.take("installed")) else None

    def watched_until(self) -> Floats:
        """The date up to which each row's unit was watched; NaN where nothing says."""
        known = self.options.as_of and self.options.as_of.lower() != "none"
        as_of = self.day(str(self.options.as_of), "as_of") if known else math.nan
        if not (column := self.take("until")):
            return np.full(len(self.table), as_of)
        return np.where(column.empty, as_of, self.days(column, math.nan))

    def day(self, text: str, key: str) -> float:
        day = parse_date(text, self.options.dates or "dmy")
        if math.isnan(day) or (needs_order(text) and not self.options.dates):
            raise InputError(f"{shown(text)} is not a clear date; write it as in 2024-01-31", key)
        return day * self.one_day

    @property
    def _wanted(self) -> str | None:
        return TIME_UNITS.get(plain(self.options.time_unit or ""), self.options.time_unit)

    def _converted(self, times: Floats, unit: str | None) -> Floats:
        self.time_unit = self.time_unit or self._wanted or unit
        if unit is None or unit == self.time_unit:
            return times
        if self.time_unit not in DAYS:
            problem = (
                f"the records are in {unit}s, which cannot be turned into {shown(self._wanted)}"
            )
            raise InputError(f"{problem}; give one of {', '.join(DAYS)}", "time_unit")
        self.table.note(f"Turned {unit}s into {self.time_unit}s.")
        return times * DAYS[unit] / DAYS[self.time_unit]

    def units(self) -> Ints:
        """Each row's unit. Groups, and levels of stress, may use the same names for their units."""
        column = self.take("unit")
        unit = column.groups()[1] if column else np.zeros(len(self.table), int)
        return self.within_groups(unit)

    def within_groups(self, place: Ints) -> Ints:
        """Places that tell apart the same name in different groups."""
        splitting = [it for role, it in self.used.items() if role.startswith(("by", "stress"))]
        for column in splitting + self.table.matching(words.REGISTER_TYPE):
            place = np.unique(place + (place.max() + 1) * column.levels[1], return_inverse=True)[1]
        return place


def _could_be_time(column: Column) -> bool:
    """Not calendar years, and not times of day."""
    of_day = column.is_text and ":" in column.lines and contents.filled(column).max(initial=0) < 24
    dated = any(other.holds_dates() for other in column.table.columns)
    years = column.mentions(["year", "yr"]) and contents.holds_years(column)
    return not (years or (of_day and dated and column.is_named(["time", "время"])))


def _value_for(given: dict[str, str | None], role: str, table: Table) -> str | None:
    """The option's text if it is a number or a date, and no column's name or number."""
    text = given[role]
    if text is None or not text[:1].isdigit() or table.matching([text]):
        return None
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(table.columns):
        return None
    given[role] = "none"
    return text
