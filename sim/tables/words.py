"""Comparing the words of a table, whatever their letter case, punctuation and unit."""

import re
import unicodedata
from collections.abc import Container

_TIME_UNITS = {
    "second": "s sec secs second seconds с сек",
    "minute": "min mins minute minutes мин минут минуты хв хвилин хвилини",
    "hour": "h hr hrs hour hours ч час часа часов часы часах годин година години годинах",
    "day": "d day days дн день дня дней дни днях сут суток сутки днів дні діб доба доби",
    "week": "wk wks week weeks нед недель недели тиж тижнів тижні",
    "month": "mo month months мес месяцев месяцы міс місяців місяці",
    "year": "yr yrs year years лет годы років роки",
}
TIME_UNITS = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}
"""Each spelling of a unit of time, with its English name."""
DAYS = dict(zip(_TIME_UNITS, (1 / 86400, 1 / 1440, 1 / 24, 1, 7, 365.25 / 12, 365.25), strict=True))
"""The length of each unit in days."""
# "год" is a year in Russian and an hour in Ukrainian, so it names no unit of time here.
_OTHER_UNITS = (
    "km mi miles cycles kilocycles kcycles revolutions pcs pct percent ppm mm um mv ma kg psi "
    "км циклы циклов цикли циклів тыс тис шт мм год"
)
UNITS = {*TIME_UNITS, *_OTHER_UNITS.split()}

YES = ("1", "yes", "y", "true", "t", "+", "да", "д", "так", "истина", "істина")
NO = ("0", "no", "n", "false", "-", "нет", "н", "ні", "ложь", "хибність")


def plain(text: str) -> str:
    """Lower-case words with single spaces between them."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text))
    words = re.findall(r"[^\W_]+", text.casefold().replace("ё", "е"))
    return " ".join(words) or text.strip()


def bare(name: str) -> str:
    """A column's name without its unit: `Time (h)`, `time_days` and `Time, h` are all `time`."""
    words = plain(re.sub(r"[(\[][^()\[\]]*[)\]]|,.*", " ", name)).split()
    while len(words) > 1 and words[-1] in {*UNITS, "in", "в", "у"}:
        words.pop()
    return " ".join(words)


def time_unit_of(name: str) -> str | None:
    """The unit of time that a column's name gives, in English."""
    words = plain(name).split()
    # "час" alone is Ukrainian for "time", as well as Russian for "hour".
    if words == ["час"]:
        return None
    # Before the end of a name, "с" is "since" and "s" is a possessive.
    words = [word for word in words[:-1] if word not in ("с", "s")] + words[-1:]
    return next((TIME_UNITS[word] for word in reversed(words) if word in TIME_UNITS), None)


def is_among(name: str, wanted: Container[str]) -> bool:
    """Whether a column's name, with or without its unit, is one of these plain names."""
    return plain(name) in wanted or bare(name) in wanted


def is_unit(cell: str) -> bool:
    """Whether a cell below the header could be a column's unit."""
    text = cell.strip()
    bracketed = text[:1] + text[-1:] in ("()", "[]")
    return bracketed or text in ("", "-", "–", "—", "%") or plain(text) in UNITS
