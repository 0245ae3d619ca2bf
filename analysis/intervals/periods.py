"""Intervals as labs write them: in whole weeks or months."""

import re

import numpy as np

from fleetmc.analysis.intervals.log import YEAR
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.tables.words import DAYS, TIME_UNITS, plain

WEEK = 7.0
_MONTHS = np.round(np.arange(1, 2401) * YEAR / 12)
_WHOLE: Floats = np.sort(np.append(WEEK * np.arange(1, 13), _MONTHS))
_PERIOD = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*([^\W\d]+)(?:\(s\)|\.)?\s*")
_UNITS = TIME_UNITS | {"m": "month", "mos": "month", "mon": "month", "w": "week", "y": "year"}
_MONTHS_IN = {"monthly": 1, "quarterly": 3, "semiannual": 6, "halfyearly": 6, "annual": 12}
_MONTHS_IN |= {"yearly": 12, "biennial": 24, "triennial": 36}
_NAMED = {word: months * DAYS["month"] for word, months in _MONTHS_IN.items()} | {"weekly": WEEK}


def period_days(text: str) -> float:
    """Of a cell such as `12 months` or `Annual`; NaN for any other."""
    if found := _PERIOD.fullmatch(text):
        unit = _UNITS.get(found[2].casefold(), "")
        return float(found[1].replace(",", ".")) * DAYS.get(unit, np.nan)
    word = plain(text).replace(" ", "")
    return _NAMED.get(word) or _NAMED.get(word.removesuffix("ly"), np.nan)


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


def as_meant(days: Floats, slack: Floats | float) -> Floats:
    """With whole months for the times that lie within `slack` days of them."""
    months = np.round(np.maximum(np.round(days / YEAR * 12), 1) * YEAR / 12)
    return np.where(np.abs(days - months) <= slack, months, days)
