"""Comparing the words of a table, whatever their letter case, punctuation and unit."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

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
USAGE_UNITS = frozenset(
    [
        "km",
        "mi",
        "miles",
        "cycles",
        "kilocycles",
        "kcycles",
        "revolutions",
        "км",
        "циклы",
        "циклов",
        "цикли",
        "циклів",
    ]
)
"""Units of a life that no calendar turns into time."""
_THOUSANDS = re.compile(r"\b(x?1 ?000s?|thousands?|тыс|тис)\b")
_OTHER_UNITS = (
    "pct percent ppm mm cm um mv ma kv kg lb lbs "
    "grams microns kw kn nm bar db ohm psi ksi mpa hz usd eur тыс тис мм кг руб грн год"
)
UNITS = {*TIME_UNITS, *USAGE_UNITS, *_OTHER_UNITS.split(), "pcs", "шт"}
_ALSO_WORDS = {"s", "h", "d", "с", "ч", "min", "mo", "sec", "second"}
"""Units of time only at the end of a name, or in brackets."""
_SHORT_FOR = {
    **dict.fromkeys(("cal", "calib"), "calibration"),
    **dict.fromkeys(("no", "num", "nr"), "number"),
    **dict.fromkeys(("install", "installed"), "installation"),
    **{"maint": "maintenance", "qty": "quantity", "freq": "frequency", "tol": "tolerance"},
    **{"gage": "gauge", "dt": "date", "of": "", "the": ""},
}
_HUMP = re.compile(
    r"(?<=[a-zа-яіїє]{2})(?=[A-ZА-ЯІЇЄ])|(?<=[A-Za-z])(?=[A-Z][a-z]{2})|(?<=[a-z])(?=[A-Z][a-z])"
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


def plain(text: str) -> str:
    """Lower-case words with single spaces between them; camelCase is split."""
    text = _HUMP.sub(" ", unicodedata.normalize("NFKC", text))
    words = re.findall(r"[^\W_]+", text.casefold().replace("ё", "е"))
    return " ".join(words) or text.strip()


def bare(name: str) -> str:
    """A column's name without its unit: `Time (h)`, `time_days` and `Time, h` are all `time`."""
    words = plain(_BRACKETS.sub(" ", name).partition(",")[0]).split()
    while len(words) > 1 and words[-1] in {*UNITS, "in", "в", "у"}:
        words.pop()
    return " ".join(words)


def time_unit_of(name: str) -> str | None:
    """The unit of time that a column's name gives, in English."""
    words = plain(name).split()
    # "час" alone is Ukrainian for "time", as well as Russian for "hour".
    if words == ["час"] or "per" in words:
        return None
    bracketed = {plain(each) for each in _BRACKETS.findall(name)}
    # The last letter of "F or S" and of "F/S" is one of a pair.
    paired = len(words) > 1 and (words[-2] in ("or", "and") or words[-2:] == ["f", "s"])
    for place, word in reversed(list(enumerate(words, 1))):
        is_last = place == len(words) and not paired
        if word in TIME_UNITS and (word not in _ALSO_WORDS or is_last or word in bracketed):
            return TIME_UNITS[word]
    return None


def time_factor(name: str) -> float:
    """1,000 for a column in thousands of its unit of time, as in `life (1000 h)`; else 1."""
    return 1000.0 if time_unit_of(name) and _THOUSANDS.search(plain(name)) else 1.0


def _spellings(words: str) -> set[str]:
    """Keys under which `cal date`, `CALDATE` and `Date of calibration` meet."""
    full = [_SHORT_FOR.get(word, word) for word in words.split()]
    return {words.replace(" ", ""), "".join(full), " ".join(sorted(filter(None, full)))} - {""}


@lru_cache(maxsize=256)
def name_keys(names: tuple[str, ...]) -> frozenset[str]:
    """These names, in the form that `is_among` looks in."""
    return frozenset(key for name in names for key in _spellings(plain(name)))


@lru_cache(maxsize=4096)
def _keys_of(name: str) -> frozenset[str]:
    return frozenset(_spellings(plain(name)) | _spellings(bare(name)))


def is_among(name: str, keys: Collection[str]) -> bool:
    """Whether a column's name, with or without its unit, has one of these `name_keys`."""
    return any(key in keys for key in _keys_of(name))


def is_unit(cell: str) -> bool:
    """Whether a cell below the header could be a column's unit."""
    text = cell.strip()
    bracketed = text[:1] + text[-1:] in ("()", "[]")
    return bracketed or text in ("", "-", "–", "—", "%") or plain(text) in UNITS
