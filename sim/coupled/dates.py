"""From years and dates to the scenario's time, which is 0 at the start of the plan."""

import calendar
import datetime
from collections.abc import Iterator
from itertools import count, takewhile
from typing import NamedTuple

from fleetmc.sim.coupled.sections import Dated, Plan, as_date
from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.laws.parse import number
from fleetmc.sim.tables.words import DAYS

_PER_DAY = {"minute": 1440.0, "hour": 24.0, "day": 1.0, "week": 1 / 7}
_PER_YEAR = {"month": 12.0, "year": 1.0}
_MOST_PERIODS = 600
_PLAIN_PERIODS = 10
_LAST_YEAR = 9998


class Span(NamedTuple):
    start: float
    end: float


class Calendar:
    """Without a start date, years count from 1 and have 365 days in twelve equal months."""

    def __init__(self, plan: Plan, time_unit: str | None) -> None:
        unit = (time_unit or "").lower().removesuffix("s")
        self.start, self._step = plan.start, plan.step
        self._per_day = None if plan.year_length else _PER_DAY.get(unit)
        self._year = plan.year_length or _PER_YEAR.get(unit) or 365 * _PER_DAY.get(unit, 0.0)
        self.first_year = plan.start.year if plan.start else 1
        if plan.start or plan.step:
            self._need_year()

    def _need_year(self) -> float:
        if not self._year:
            units = listed([*_PER_DAY, *_PER_YEAR])
            raise InputError(
                f"the length of a year is not known; set time_unit to one of {units}, "
                "or give plan.year_length"
            )
        return self._year

    def length_of(self, unit: str) -> float:
        """One of the units in DAYS, in the scenario's time."""
        if unit in _PER_YEAR:
            year = DAYS["year"] * self._per_day if self._per_day else self._need_year()
            return 1 / _PER_YEAR[unit] * year
        return DAYS[unit] * (self._per_day or self._need_year() / DAYS["year"])

    def year_of_age(self) -> float:
        """The mean length of the plan's years."""
        return self.length_of("year") if self.start else self._need_year()

    def time(self, date: datetime.date) -> float:
        if self.start is None:
            raise InputError(
                f"{date} is a date, but the plan has no first day; add one, as in "
                "[plan] start = 2027-01-01"
            )
        if self._per_day:
            return (date - self.start).days * self._per_day
        return (_months(date) - _months(self.start)) / 12 * self._year

    def month_start(self, month: int) -> float:
        """When a month begins. They count from January of the first year, which is 0."""
        if self.start is None:
            return month / 12 * self._need_year()
        return self._time_of(self.first_year + month // 12, month % 12 + 1, 1)

    def after_years(self, years: int) -> float:
        if self.start is None:
            return years * self._need_year()
        return self._time_of(self.start.year + years, self.start.month, self.start.day)

    def _time_of(self, year: int, month: int, day: int) -> float:
        """A day that the month lacks stands for its last."""
        if year > _LAST_YEAR:
            raise InputError(f"the calendar ends in {_LAST_YEAR}; stay within it")
        return self.time(datetime.date(year, month, min(day, calendar.monthrange(year, month)[1])))

    def starts(self, months: int, horizon: float) -> Iterator[tuple[int, float]]:
        """Every so many months up to the horizon: the month, and when the run enters it."""
        first = (self.start.month - 1) // months * months if self.start else 0
        starts = ((month, max(self.month_start(month), 0.0)) for month in count(first, months))
        return takewhile(lambda start: start[1] < horizon, starts)

    def year_starts(self, horizon: float) -> dict[str, float]:
        """When the run enters each year, by its name."""
        if horizon > _MOST_PERIODS * self._need_year():
            raise InputError(f"the horizon is too long to go by years; keep to {_MOST_PERIODS}")
        return {f"{self.first_year + it // 12}": time for it, time in self.starts(12, horizon)}

    def periods(self, horizon: float) -> tuple[str, list[str], list[float]]:
        """The forecast's step, and the name and start of each of its periods."""
        years = horizon / self._year if self._year else 0.0
        step = self._step or ("year" if years >= 3 else "month")
        periods = years * (12 if step == "month" else 1)
        if self._step and periods > _MOST_PERIODS:
            problem = f"{periods:,.0f} {step}s are too many; keep to {_MOST_PERIODS}, or remove it"
            raise InputError(problem, "plan.step")
        if not (self._step or 1 <= periods <= _MOST_PERIODS):
            starts = [horizon * part / _PLAIN_PERIODS for part in range(_PLAIN_PERIODS)]
            return "time", [f"{start:g}" for start in starts], starts
        found = dict(self.starts(12 if step == "year" else 1, horizon))
        names = [f"{self.first_year + month // 12}" for month in found]
        if step == "month":
            names = [
                f"{year}-{month % 12 + 1:02}" for year, month in zip(names, found, strict=True)
            ]
        return step, names, list(found.values())

    def spans(self, entry: Dated) -> list[Span]:
        """One span for each year of an entry, or the one between its dates or times."""
        if entry.year is not None:
            return self.years(entry.year, entry.until)
        with located("date"):
            start = (entry.time or 0.0) if entry.date is None else self.time(entry.date)
            if start < 0:
                raise InputError(
                    f"{entry.date} is before the plan's start; give {self.start} or later"
                )
        if entry.until is None:
            return [Span(start, start)]
        with located("until"):
            end = number(entry.until) if entry.date is None else self.time(as_date(entry.until))
            if end <= start:
                raise InputError(f"{entry.until} is not after the beginning; give a later one")
        return [Span(start, end)]

    def years(self, first: int, last: object) -> list[Span]:
        """From the first to the last, as the plan numbers them."""
        last = first if last is None else last
        if not self.first_year <= first < self.first_year + _MOST_PERIODS:
            fix = f"give {self.first_year} or soon after"
            if self.start is None:
                fix = "count years from 1, or add a first day, as in [plan] start = 2027-01-01"
            raise InputError(f"{first} is outside the plan; {fix}", "year")
        if not (isinstance(last, int) and first <= last < first + _MOST_PERIODS):
            raise InputError(f"{shown(last)} is not allowed; give a year from {first} on", "until")
        months = (12 * (year - self.first_year) for year in range(first, last + 1))
        return [Span(max(self.month_start(it), 0.0), self.month_start(it + 12)) for it in months]


def _months(date: datetime.date) -> float:
    days = calendar.monthrange(date.year, date.month)[1]
    return 12 * date.year + date.month + (date.day - 1) / days
