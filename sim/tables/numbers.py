"""Numbers as people write them: either decimal mark, and thousands set apart."""

import math
import re
import unicodedata

import numpy as np

from fleetmc.kernels.arrays import Floats

EITHER = re.compile(r"^ *[-+−]?[1-9]\d{0,2}[.,]\d{3} *$", re.M)
"""A number such as 1,234, which the two decimal marks read differently."""
CLOCK = re.compile(r" *(\d{1,12}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? *", re.A)
BOUND = re.compile(r"(?<=\d) *\+ *$|^ *(?:[<>]=?|[≤≥]) *(?=[\d.,])")
"""The sign of a life that was longer, or shorter, than its number."""
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.A)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", re.A)
_INFINITE = ("inf", "+inf", "infinity", "∞")
_PROOFS = {
    mark: re.compile(
        rf"^ *[-+−]?(?:[\d \xa0\u202f'{other}]*\d)?[{mark}](?:\d{{1,2}}|\d{{4,}}) *$"
        rf"|^ *[-+−]?(?:0?|\d{{4,}}|\d+(?:[ \xa0\u202f'{other}]\d{{3}})+)[{mark}]\d{{3}} *$"
        rf"|^ *[-+−]?\d{{1,3}}(?:[{other}]\d{{3}}){{2,}} *$",
        re.M,
    )
    for mark, other in (".,", ",.")
}


def proven_marks(lines: str) -> set[str]:
    """The decimal marks without which some of these cells, one a line, would not be numbers."""
    return {
        mark
        for mark, proof in _PROOFS.items()
        if (mark in lines or ",.".replace(mark, "") in lines) and proof.search(lines)
    }


def parse_number(cell: str, mark: str = ".") -> float:
    """The cell's number, or NaN. `mark` decides only where the cell itself does not."""
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").replace("’", "'")
    if EITHER.match(text) and mark not in text:
        return float(text.replace(",", "").replace(".", ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return math.inf if text in _INFINITE else math.nan


def parse_time(cell: str) -> float:
    """As `parse_number`, but also the 500 of `500+`, and the hours of `1200:30`."""
    if clock := CLOCK.fullmatch(cell):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    return parse_number(BOUND.sub("", cell))


def as_clock(seconds: float) -> str:
    """A duration as hours:minutes:seconds."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"


def parse_numbers(cells: list[str], lines: str, mark: str) -> Floats:
    """`parse_number` of each cell, in bulk where that is safe. `lines` is the cells joined."""
    with_commas = "," in lines and "." not in lines and (mark == "," or not EITHER.search(lines))
    if "_" not in lines and (with_commas or mark == "." or "." not in lines):
        simple = lines.replace(",", ".").split("\n") if with_commas else cells
        try:
            if len(simple) == len(cells):
                return np.array([cell or "nan" for cell in simple], dtype=np.float64)
        except ValueError:
            pass
    values = {cell: parse_number(cell, mark) for cell in set(cells)}
    return np.array([values[cell] for cell in cells], dtype=np.float64)
