"""When a workshop is open, and how many servers it has then."""

import datetime
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.dates import Calendar, Span
from fleetmc.sim.coupled.sections import Workshop, as_date
from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.laws.parse import number
from fleetmc.sim.limits import enforce

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DASH = r"\s*(?:[-–—]|\bto\b)\s*"
_CLOCK = r"(\d\d?)(?:[:.]([0-5]\d))?"
_PART = re.compile(rf"[\s,;]*(?:([a-z]+)(?:{_DASH}([a-z]+))?|{_CLOCK}{_DASH}{_CLOCK})[\s,;]*", re.I)
_EXAMPLE = 'write it as in "Mon-Fri 08:00-16:00"'
_EVERY_YEAR = re.compile(r"\d\d-\d\d")


class Shift(NamedTuple):
    """In days from the midnight that begins its weekday."""

    weekday: int
    start: float
    end: float


class Staffing:
    def __init__(self, name: str, keys: Workshop, calendar: Calendar) -> None:
        self._key, self._keys, self._calendar = f"workshop.{name}", keys, calendar
        self.changes: list[tuple[float, int]] = []
        """When servers come or go, and how many."""
        self._open: dict[float, Floats] = {}
        self.server_cost = keys.server_cost
        self.closes = keys.open is not None or bool(keys.holidays)
        given = keys.open if keys.open is not None else ["Mon-Sun"]
        with located(f"{self._key}.open"):
            self._spans = [_span(it) for it in given if not isinstance(it, str)]
            self._week = [shift for it in given if isinstance(it, str) for shift in _week(it)]
            if not (self._spans or self._week):
                raise InputError(f"it is never open, so units would wait for ever; {_EXAMPLE}")
            if self.closes and self._week:
                calendar.length_of("day")
        with located(f"{self._key}.holidays"):
            self._holidays = set(map(self._holiday, keys.holidays))
            if self._holidays and self._spans:
                raise InputError("they need weekly hours; leave them out of the times in `open`")

    def _holiday(self, given: object) -> str:
        yearly = isinstance(given, str) and _EVERY_YEAR.fullmatch(given)
        date = as_date(f"2000-{given}" if yearly else given)
        self._calendar.time(date)  # refuses a plan with no first day
        return str(given) if yearly else date.isoformat()

    @property
    def is_steady(self) -> bool:
        return not (self.closes or self.changes)

    def check_servers(self) -> None:
        servers = self._keys.servers
        for _, count in sorted(self.changes, key=lambda it: (it[0], -it[1])):
            if (servers := servers + count) < 0:
                problem = f"{self._key} would be left with {servers} servers; let fewer go"
                raise InputError(problem, "plan.servers")

    def fewest(self, span: Span) -> int:
        """The least number of servers within a span of time."""
        times = [span.start, *(time for time, _ in self.changes if span.start < time < span.end)]
        more = (sum(count for time, count in self.changes if time <= now) for now in times)
        return self._keys.servers + min(more)

    def open_spans(self, horizon: float) -> Floats:
        """Span × (start, end) up to the horizon, in order and apart from each other."""
        if not self.closes:
            return np.array([[0.0, horizon]])
        if horizon not in self._open:
            self._open[horizon] = self._merged(horizon)
        return self._open[horizon]

    def _merged(self, horizon: float) -> Floats:
        merged: list[list[float]] = []
        for start, end in sorted([*self._spans, *self._shifts(horizon)]):
            if (start := max(start, 0.0)) >= (end := min(end, horizon)):
                continue
            if merged and start <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], end)
            else:
                merged.append([start, end])
        if not merged:
            problem = f"it is never open before the horizon, {horizon:g}; give hours within it"
            raise InputError(problem, f"{self._key}.open")
        return np.array(merged)

    def _shifts(self, horizon: float) -> Iterator[Span]:
        if not self._week:
            return
        calendar, length = self._calendar, self._calendar.length_of("day")
        with located(f"{self._key}.open"):
            enforce("calendar_days", horizon / length, "days", "shorten the horizon")
        # Without a first day, time 0 begins a Monday. The day before may have a night shift.
        first = calendar.start or datetime.date(2001, 1, 1)

        def time(day: int, part: float) -> float:
            day, part = day + int(part), part % 1
            if calendar.start is None:
                return (day + part) * length
            dawn, dusk = (calendar.time(first + datetime.timedelta(day + it)) for it in (0, 1))
            return dawn + part * (dusk - dawn)

        for day in range(-1, math.ceil(1.01 * horizon / length) + 3):
            date = first + datetime.timedelta(day)
            if self._holidays.isdisjoint((date.isoformat(), date.isoformat()[5:])):
                own = (it for it in self._week if it.weekday == date.weekday())
                yield from (Span(time(day, it.start), time(day, it.end)) for it in own)

    def open_time(self, times: Floats, horizon: float) -> Floats:
        """How long it has been open by each of these times."""
        spans = self.open_spans(horizon)
        worked = np.append(0.0, np.cumsum(spans[:, 1] - spans[:, 0]))
        return np.interp(times, spans.ravel(), np.repeat(worked, 2)[1:-1])

    def server_time(self, ends: Floats, only_open: bool) -> Floats:
        """In each segment of time, summed over the servers."""
        since, counts = np.array([(0.0, self._keys.servers), *self.changes]).T
        times = np.maximum(np.append(0.0, ends)[:, None], since)
        return np.diff((self.open_time(times, ends[-1]) if only_open else times) @ counts)


def _span(given: object) -> Span:
    if not (isinstance(given, Sequence) and len(given) == 2):
        raise InputError(f"{shown(given)} is not understood; {_EXAMPLE}, or [[5, 10], [15, inf]]")
    span = Span(number(given[0]), math.inf if given[1] == math.inf else number(given[1]))
    if not 0 <= span.start < span.end:
        raise InputError(f"{shown(given)} is never open; give a time from 0 on, and a later one")
    return span


def _week(text: str) -> Iterator[Shift]:
    """Of days followed by their hours. Either may be left out, for all of them."""
    groups: list[tuple[list[int], list[tuple[float, float]]]] = []
    place = 0
    while place < len(text.rstrip()):
        if not (part := _PART.match(text, place)):
            raise InputError(f"{shown(text[place:])} is not understood; {_EXAMPLE}")
        place = part.end()
        if not groups or (part[1] and groups[-1][1]):
            groups.append(([], []))
        if part[1]:
            first, last = _weekday(part[1]), _weekday(part[2] or part[1])
            groups[-1][0].extend((first + it) % 7 for it in range((last - first) % 7 + 1))
        else:
            groups[-1][1].append(_hours(part))
    for days, hours in groups:
        yield from (Shift(day, *it) for day in days or range(7) for it in hours or [(0.0, 1.0)])


def _weekday(name: str) -> int:
    for day, whole in enumerate(_DAYS):
        if len(name) > 1 and whole.startswith(name.lower()):
            return day
    raise InputError(f"{shown(name)} is not a day of the week; {_EXAMPLE}")


def _hours(part: re.Match[str]) -> tuple[float, float]:
    start, end = ((int(part[it]) + int(part[it + 1] or 0) / 60) / 24 for it in (3, 5))
    text = shown(part[0].strip(" ,;"))
    if start == end:
        raise InputError(f"{text} is never open; end it later, or write 00:00-24:00 for all day")
    if start >= 1 or end > 1:
        raise InputError(f"{text} is not within a day; {_EXAMPLE}")
    # 9-5 is meant as a day's work far more often than as a shift of twenty hours.
    if end < start < 0.5 and not part[5].startswith("0"):
        raise InputError(f"{text} would run through the night; use the 24-hour clock, with zeros")
    return start, end + (end < start)
