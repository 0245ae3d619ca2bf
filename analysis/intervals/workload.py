"""The checks and hours of each month, and the technicians that they take."""

import math

import numpy as np

from fleetmc.analysis.intervals.log import YEAR
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.kernels.arrays import Floats

MONTHS = 24


class Calendar:
    """The months after the day `as_of`, of which the first may be a part."""

    def __init__(self, as_of: float, options: IntervalOptions) -> None:
        first = np.datetime64(int(as_of) + 1, "D")
        months = first.astype("M8[M]") + np.arange(MONTHS + 1)
        edges = np.maximum(months.astype("M8[D]"), first)
        self.periods: list[str] = months[:-1].astype(str).tolist()
        self._edges = edges.astype(float)
        week = [day < options.days_per_week for day in range(7)]
        days = np.busdaycalendar(week, np.array(options.holiday, "M8[D]"))
        at_bench = options.hours_per_day * options.bench_share
        self.bench_hours: Floats = at_bench * np.busday_count(edges[:-1], edges[1:], busdaycal=days)
        """Of one technician, in each month; NaN in a part of one, which any backlog would swamp."""
        self.bench_hours[edges[:-1] > months[:-1]] = np.nan
        self.yearly_hours = at_bench * float(np.busday_count(first, first + 365, busdaycal=days))

    def work(self, last: Floats, interval: Floats, hours: Floats) -> Floats:
        """2 × month: checks and hours. An overdue asset comes in on the first day."""
        due, work = np.maximum(last + interval, self._edges[0]), np.zeros((2, MONTHS))
        while (coming := due < self._edges[-1]).any():
            due, interval, hours = due[coming], interval[coming], hours[coming]
            month = np.searchsorted(self._edges, due, side="right") - 1
            work += np.bincount(month, None, MONTHS), np.bincount(month, hours, MONTHS)
            due = due + interval
        return work

    def technicians(self, hours_per_year: float) -> int | None:
        """Those who keep up with this work over a year."""
        known = self.yearly_hours > 0 and math.isfinite(hours_per_year)
        return math.ceil(hours_per_year / self.yearly_hours - 1e-9) if known else None


def per_year(interval: Floats) -> float:
    """The checks of assets with these intervals."""
    return float((YEAR / interval).sum())
