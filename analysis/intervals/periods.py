"""Intervals as labs write them: in whole weeks or months."""

import numpy as np

from fleetmc.analysis.intervals.log import YEAR
from fleetmc.kernels.arrays import Floats

WEEK = 7.0
_MONTHS = np.round(np.arange(1, 2401) * YEAR / 12)
_WHOLE: Floats = np.sort(np.append(WEEK * np.arange(1, 13), _MONTHS))


def in_words(days: float) -> str:
    count, unit = days, "day"
    if days in _MONTHS:
        count, unit = round(days / YEAR * 12), "month"
    elif days % WEEK == 0:
        count, unit = days / WEEK, "week"
    return f"{count:g} {unit}" if count == 1 else f"{count:g} {unit}s"


def whole_intervals(most: float) -> Floats:
    """The whole weeks and months up to so many days, or else just those days."""
    return _WHOLE[most >= _WHOLE] if most >= WEEK else np.array([max(most // 1, 1.0)])


def as_meant(days: Floats, slack: float) -> Floats:
    """With whole months for the times that lie within `slack` days of them."""
    months = np.round(np.maximum(np.round(days / YEAR * 12), 1) * YEAR / 12)
    return np.where(np.abs(days - months) <= slack, months, days)
