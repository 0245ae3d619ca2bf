"""Which columns of a calibration export play which part."""

import re

import numpy as np

from fleetmc.analysis.fitting.reading import doubts
from fleetmc.analysis.fitting.reading.check_records import unit_ways
from fleetmc.analysis.fitting.reading.columns import Columns
from fleetmc.analysis.intervals.log import middle
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.periods import as_meant
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.tables import Column, contents
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.meanings import OUT_OF_FLEET, Meaning, word_of
from fleetmc.sim.tables.questions import Blank, Choice
from fleetmc.sim.tables.roles import Doubt
from fleetmc.sim.tables.words import DAYS, TIME_UNITS, plain

_PERIOD = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*([^\W\d]+)\.?\s*")
_SHORT_UNITS = {"m": "month", "mos": "month", "w": "week", "y": "year"}
_UNITS = ("day", "week", "month", "year")


class ExportColumns(Columns):
    options: IntervalOptions

    def candidates(self, role: str) -> list[Column]:
        if role == "by":
            return self.named("model") or [
                it for it in self.named("class_") if it.mentions(["type", "тип"])
            ]
        if role == "time":
            return []
        found = super().candidates(role)
        if role == "interval":
            return [it for it in found if it.holds_numbers() or _is_of_periods(it)]
        if role == "status":
            return list(filter(_tells_of_leaving, self.unused()))[:1]
        if role == "class_":
            # Any of several would serve, so take the broadest.
            return sorted(found, key=lambda it: len(it.levels[0]))[:1]
        return found

    def result(self) -> tuple[Column, bool]:
        """The column of results as found, and whether 1 or yes in it is a pass."""
        named = [role for role in ("passed", "failed") if self.given.get(role)]
        for role in named or ("passed", "failed"):
            if column := self.take(role):
                return column, role == "passed"
        ways = [
            Choice(f"{it} holds them, and 1 or yes is {what}", {role: it.handle})
            for it in self.unused()
            if len(it.different) <= contents.MOST_WORDS
            and contents.said_in(it) - {Meaning.UNKNOWN}
            and not self.hints(it, "adjusted", "interval", "hours")
            for role, what in (("passed", "a pass"), ("failed", "a failure"))
            if role == "passed" or Meaning.PASS not in contents.said_in(it)
        ]
        self.table.ask(
            "intervals need each check's result as found, pass or fail, and no column clearly "
            "holds it; export that too",
            ways or [Choice("COLUMN holds it", {"passed": Blank("COLUMN")})],
        )

    def dates(self) -> Column:
        if column := self.take("date"):
            return column
        dated = (it for it in self.unused() if it.holds_dates())
        self.table.ask(
            "intervals need each check's date, and no column clearly holds it; "
            "`fit` takes results by age, and counts of them",
            [Choice(f"{it} dates the checks", {"date": it.handle}) for it in dated],
        )

    def asset_names(self) -> Column | None:
        """None if the user says that each row is an asset of its own."""
        if not (column := self.take("unit")) and "unit" not in self.given:
            alone = Choice("each row is another asset", {"unit": "none"})
            self.table.ask("no column clearly names the asset", [*unit_ways(self), alone])
        return column

    def check_for_models(self) -> None:
        """With no column of models, refuse if another could be it."""
        asset = self.units() if "unit" in self.used else np.arange(len(self.table))
        self.stop_for(
            Doubt(it, "hold the models", [Choice(f"{it} holds them", {"by": it.handle})], True)
            for it in (self.unused() if self.is_open("by") else ())
            if 1 < len(it.levels[0]) <= (asset.max() + 1) / 2
            and not (it.holds_dates() or contents.is_flag(it))
            and (self.is_strange(it) or it.mentions(["model", "description", *words.KIND]))
            and doubts.one_for_each(asset, it.levels[1].astype(float))
        )

    def assigned(self, day: Floats, usual_gap: float) -> Floats:
        """Each row's interval in days, from a column of them or else the due date; NaN if none."""
        assigned = np.full(day.size, np.nan)
        if due := self.take("due"):
            assigned = np.floor(due.dates(np.nan)) - day
            assigned[assigned <= 0] = np.nan
            # Calendar months give times that differ by a day or so.
            assigned = np.where(_is_exact(assigned), assigned, as_meant(assigned, 3))
        if column := self.take("interval"):
            stated = np.round(self._in_days(column, middle(assigned, usual_gap)))
            assigned = np.where((stated >= 1) & (stated <= 100 * DAYS["year"]), stated, assigned)
        return assigned

    def _in_days(self, column: Column, usual: float) -> Floats:
        if not column.holds_numbers():
            names, place = column.levels
            days = np.array(list(map(_period_days, names)))[place]
            column.check(
                np.isfinite(days) | column.empty, "is no interval; write it as in 12 months"
            )
            return days
        numbers, unit = column.numbers(least=0, empty=np.nan), self.options.interval_unit
        if not (unit or column.time_unit) and (units := self._units_beside(column)):
            names, place = units.levels
            lengths = np.array([_period_days(f"1 {name}") for name in names])[place]
            units.check(np.isfinite(lengths) | ~(numbers > 0), "is not a unit of time")
            return numbers * lengths
        if not (unit := unit or column.time_unit):  # type: ignore[assignment]
            ratio = usual / middle(np.where(numbers > 0, numbers, np.nan))
            fitting = [it for it in _UNITS if 1 / 1.6 < ratio / DAYS[it] < 1.6]
            if not fitting:
                ways = [Choice(f"it is in {it}s", {"interval_unit": it}) for it in _UNITS]
                self.table.ask(f"{column} names no unit of time", ways)
            self.table.note(f"{column} is taken to be in {fitting[0]}s, as the dates suggest.")
            return numbers * DAYS[fitting[0]]
        return numbers * DAYS[unit]

    def hours(self) -> Floats:
        """Each row's hours of work; NaN where none are given."""
        if self.options.hours_per_check or not (column := self.take("hours")):
            return np.full(len(self.table), self.options.hours_per_check or np.nan)
        hours = column.times(np.nan) * DAYS[column.time_unit or "hour"] / DAYS["hour"]
        return np.where(hours > 0, hours, np.nan)

    def left_failed(self) -> Bools:
        if not (column := self.take("as_left")):
            return np.zeros(len(self.table), bool)
        return column.meanings(self.means) == Meaning.FAILED

    def out_of_use(self) -> Bools:
        """Which rows say that their asset has left the fleet."""
        if not (column := self.take("status")):
            return np.zeros(len(self.table), bool)
        names, place = column.levels
        if contents.said_in(column) <= {Meaning.YES, Meaning.NO}:
            leaving = Meaning.YES if OUT_OF_FLEET.search(plain(column.name)) else Meaning.NO
            return column.meanings({}) == leaving
        if column.holds_dates():
            return ~column.empty
        retired = {word_of(word) for word in self.options.retired}
        return np.array([bool(OUT_OF_FLEET.search(it)) or word_of(it) in retired for it in names])[
            place
        ]


def _is_exact(days: Floats) -> Bools:
    """Whether no other of these times differs by one day."""
    return ~(np.isin(days + 1, days) | np.isin(days - 1, days))


def _period_days(text: str) -> float:
    """Of a cell such as `12 months`; NaN for any other."""
    if not (found := _PERIOD.fullmatch(text)):
        return np.nan
    unit = (TIME_UNITS | _SHORT_UNITS).get(found[2].casefold(), "")
    return float(found[1].replace(",", ".")) * DAYS.get(unit, np.nan)


def _is_of_periods(column: Column) -> bool:
    return bool(np.isfinite([_period_days(it) for it in column.different[:30]]).any())


def _tells_of_leaving(column: Column) -> bool:
    """Whether the column says which assets are still in use."""
    named = bool(OUT_OF_FLEET.search(plain(column.name)))
    if column.holds_dates():
        return named
    if contents.said_in(column) <= {Meaning.YES, Meaning.NO}:
        return named or column.mentions(["active"])
    few = len(column.different) <= 12
    stated = column.mentions([*words.STATUS, "disposition"])
    return few and stated and any(map(OUT_OF_FLEET.search, column.different))
