"""What the words and codes in a column of statuses or results mean."""

import math
import re
from collections.abc import Mapping
from enum import IntEnum

from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.tables.numbers import parse_number
from fleetmc.sim.tables.vocabulary import split
from fleetmc.sim.tables.words import plain


class Meaning(IntEnum):
    UNKNOWN = 0
    YES = 1
    """This and NO depend on what the column asks."""
    NO = 2
    FAILED = 3
    RUNNING = 4
    LEFT = 5
    """Failed at some time before."""
    INTERVAL = 6
    PASS = 7
    PASS_ADJUSTED = 8
    """Found in tolerance, and then made as new."""
    NEW = 9
    """No check or failure, but the start of a life."""
    MENDED = 10
    """Made as new, with no word on how it was found."""
    SKIP = 11


_WORDS = {
    Meaning.YES: "1, yes, y, true, t, да, д, так, истина, істина",
    Meaning.NO: "0, no, n, none, false, нет, н, ні, ложь, хибність",
    Meaning.FAILED: (
        "fail, failed, failure, f, event, dead, broken, exact, out, oot, out of tolerance, "
        "out of tolerance adjusted, out of tolerance repaired, "
        "out of tol, rejected, nok, not ok, bad, отказ, отказал, відмова, відмовив, брак, "
        "не годен, негоден, непригоден, не пригоден, непригодно, "
        "забракован, вне допуска, не соответствует, "
        "непридатний, не придатний, поза допуском, не відповідає"
    ),
    Meaning.RUNNING: (
        "running, s, suspended, suspension, c, censored, right, right censored, survived, alive, "
        "working, operating, in service, цензура, цензурировано, приостановка, работает, исправен, "
        "цензуровано, працює, справний"
    ),
    Meaning.LEFT: "left, left censored, l",
    Meaning.INTERVAL: "interval, interval censored",
    Meaning.PASS: (
        "pass, passed, p, ok, good, in, it, in tolerance, in tol, accepted, годен, годный, "
        "пригоден, пригодно, в допуске, соответствует, норма, придатний, у допуску, відповідає"
    ),
    Meaning.PASS_ADJUSTED: "in tolerance adjusted, in tol adjusted",
    Meaning.NEW: "new, installed, renewed, новый, ввод, новий",
    Meaning.MENDED: "repaired, replaced, adjusted, adjusted and pass, ремонт, замена, заміна",
}
_KNOWN = {word: meaning for meaning, words in _WORDS.items() for word in split(words)}
_KNOWN |= {"+": Meaning.YES, "-": Meaning.NO, "pass*": Meaning.MENDED}
_CHOICES = {
    name.lower().replace("_", "-"): meaning
    for name, meaning in Meaning.__members__.items()
    if name not in ("UNKNOWN", "MENDED")
}
EMPTY, OTHER = "empty", "*"
"""Stand for an empty cell, and for every word that has no meaning of its own."""
TICKS = {"x", "х"}
"""Alone in a column, a Latin or Cyrillic cross says yes."""
NOT_ENDED = re.compile(r"running|suspen[ds]|censored|survived|in service|цензур", re.I)
"""Words that speak of survivors even in free text."""
NO_FAILURE = re.compile(
    NOT_ENDED.pattern + r"|preventi|no fail|not fail|unfail|работа"
    r"|\b(active|still|sched\w*|planned|pm|overhaul\w*|end|планов\w*)\b",
    re.I,
)
"""Words that hint at a row with no failure. They raise a question, and never answer one."""
ADJUSTING = re.compile(
    r"(^|[,;])(?![^,;\n]*\b(no|not|without|w/o|declined|refused|seal)\b)[^,;\n]*"
    r"(\badj|repair|optimi|re-?align|trimmed|tweak|zeroed|corrected|регулир|юстир)",
    re.I | re.M,
)
"""Matches a clause that tells of an adjustment or a repair, and does not deny it."""
NOT_ADJUSTED = re.compile(r"\b(no|not|without|un)\b.*adj|unadj", re.I)
PASSED_AND_ADJUSTED = re.compile(r"^(?!.*\b(no|not|without)\b).*(pass|in tol).*\badj", re.I)
OUT_OF_FLEET = re.compile(r"\b(retire|scrap|dispos[ae]|inactive|lost|sold|decommis|списан)", re.I)


def word_of(cell: str) -> str:
    """A cell as it is looked up: `1.0` is `1`, and `PASS *` is not `pass`."""
    if math.isfinite(number := parse_number(cell)):
        return f"{number:.15g}"
    word = plain(cell)
    return word + "*" if "*" in cell and "*" not in word else word or EMPTY


def own_meanings(means: Mapping[str, str]) -> dict[str, Meaning]:
    """A user's meanings, by word. Any known word can stand for its meaning."""
    found = {}
    for word, text in means.items():
        if text.lower() == EMPTY:  # the table's reader sees to these
            continue
        meaning = _CHOICES.get(text.lower().replace("_", "-")) or _KNOWN.get(word_of(text))
        if meaning in (None, Meaning.MENDED):
            raise InputError(unknown("meaning", text, [*_CHOICES, EMPTY]), "means")
        found[word_of(word)] = Meaning(meaning or 0)
    return found


def is_code(word: str) -> bool:
    return math.isfinite(parse_number(word))


def meanings_of(words: set[str], own: Mapping[str, Meaning]) -> dict[str, Meaning]:
    """The meaning of each different word in one column."""
    known = dict(_KNOWN)
    if "t" in words:
        known["f"] = Meaning.NO
    if words - {EMPTY} <= TICKS:
        known |= dict.fromkeys(TICKS, Meaning.YES)
    # Beside a 2, or a code that the user has explained, 1 need not be yes.
    codes = set(filter(is_code, words))
    if codes - {"0", "1"} or codes & own.keys():
        del known["0"], known["1"]
    other = own.get(OTHER, Meaning.UNKNOWN)
    return {word: own.get(word) or known.get(word, other) for word in words}
