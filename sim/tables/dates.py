"""Dates as people write them, as days since 1 January 1970."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

from fleetmc.sim.tables.numbers import parse_number

_MONTHS = (
    "jan янв січ",
    "feb фев лют",
    "mar мар бер",
    "apr апр кві",
    "may май мая тра",
    "jun июн чер",
    "jul июл лип",
    "aug авг сер",
    "sep сен вер",
    "oct окт жов",
    "nov ноя лис",
    "dec дек гру",
)
_MONTH_OF = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split()}
_CLOCK = re.compile(r"[ ,t]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th)?\W*([^\W\d]{3,})\W*(\d{4}|\d\d)")
_NAME_DAY = re.compile(r"([^\W\d]{3,})\W*(\d\d?)(?:st|nd|rd|th)?\W+(\d{4}|\d\d)")
_SERIAL_OF_1970 = 25569
_SERIALS = (18264, 73051)
"""Spreadsheets' day numbers from 1950 to 2100; other numbers are not taken for dates."""


def _split(cell: str) -> tuple[str, float]:
    """The date, and the time of day as a part of a day."""
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    part = 0.0
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        part = (3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)) / 86400
        text = text[: clock.start()]
    return re.sub(r" ?[гр]\.?$", "", text), part


def needs_order(cell: str) -> bool:
    """Whether the cell is a date such as 01/02/2024. With dots, the day is first by custom."""
    found = _YEAR_LAST.fullmatch(_split(cell)[0])
    if not found or found[2] == ".":
        return False
    first, second = int(found[1]), int(found[3])
    return first != second and max(first, second) <= 12


def proven_orders(cells: Iterable[str]) -> set[str]:
    """`dmy` or `mdy`, if some of these cells are dates in that order only."""
    dates = [found for cell in cells if (found := _YEAR_LAST.match(cell.strip()))]
    return {
        order
        for order, day, month in (("dmy", 1, 3), ("mdy", 3, 1))
        if any(int(found[day]) > 12 >= int(found[month]) for found in dates)
    }


def parse_date(cell: str, order: str = "dmy") -> float:
    """The cell's date, or NaN."""
    if len(cell) > 60:
        return math.nan
    if _SERIALS[0] <= (serial := parse_number(cell)) <= _SERIALS[1]:
        return serial - _SERIAL_OF_1970
    try:
        moment, part = datetime.fromisoformat(cell.strip()), 0.0
    except ValueError:
        text, part = _split(cell)
        try:
            year, month, day = _fields(text, order)
            moment = datetime(year + (0 if year > 99 else 1900 if year > 68 else 2000), month, day)
        except (KeyError, ValueError):
            return math.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() / 86400 + part


def _fields(text: str, order: str) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[3]), int(found[4])
    if found := _YEAR_LAST.fullmatch(text):
        month, day = (found[1], found[3]) if order == "mdy" else (found[3], found[1])
        return int(found[4]), int(month), int(day)
    if found := _DAY_NAME.fullmatch(text):
        return int(found[3]), _MONTH_OF[found[2][:3]], int(found[1])
    if found := _NAME_DAY.fullmatch(text):
        return int(found[3]), _MONTH_OF[found[1][:3]], int(found[2])
    raise ValueError(text)
