"""Finding the rows that sum up other rows, and so are not records."""

import re
from collections.abc import Sequence

import numpy as np

from fleetmc.sim.tables.column import Column
from fleetmc.sim.tables.words import plain

_TOTAL = r"(?:sub ?-?|grand |под|під)?(?:totals?|sum|итого?|всего|разом|всього|усього|сумок)"
_SUMMARY = (
    r"average|avg|mean|median|min|max|minimum|maximum|count|st ?d ?(?:ev|dev)?|mttf|mtbf|среднее"
)
_ANYWHERE = re.compile(rf"\b(?:{_TOTAL}|{_SUMMARY})\b", re.I)
_STEMS = re.compile("total|sum|итог|всего|разом|ього|av|me|min|max|count|mt|st ?d|средн")


def summing_rows(columns: Sequence[Column]) -> list[int]:
    """The places of totals, subtotals and closing lines such as an average.

    "Total station" is an instrument, so a label counts only beside a sum of the rows above, or
    where it says nothing else and the row is the last or has gaps.
    """
    labels = {
        place: plain(cell)
        for column in columns
        if column.is_text and _STEMS.search(column.lines.lower())
        for marked in [set(filter(_ANYWHERE.search, column.different))]
        for place, cell in enumerate(column.cells if marked else ())
        if cell in marked
    }
    size = len(columns[0].table)
    # A last row with no label, under a column of names, may be a total too.
    first = columns[0]
    if size > 3 and first.is_text and not first.cells[-1].strip() and not first.holds_numbers():
        labels.setdefault(size - 1, "")
    if not labels:
        return []
    gaps = np.any([it.empty & (it.empty.mean() < 0.5) for it in columns], axis=0)
    numeric = [np.nan_to_num(it.values, posinf=0.0) for it in columns if it.holds_numbers()]
    values = np.array(numeric).reshape(-1, size)
    running = np.column_stack([np.zeros(len(values)), np.cumsum(values, axis=1)])
    closing = size
    while re.fullmatch(f"{_TOTAL}|{_SUMMARY}", labels.get(closing - 1, "")):
        closing -= 1
    if size - closing > 8 or not closing:  # records that bear such a name
        closing = size
    found: list[int] = []
    start, in_totals = 0, np.zeros(len(values))
    for place, label in sorted(labels.items()):
        here = values[:, place]
        sums = running[:, place] - running[:, start], running[:, place] - in_totals
        # A row that equals the one row above it proves little.
        adds_up = place - start != 1 and any(
            (np.isclose(here, it) & (here > 1)).any() for it in sums
        )
        mean = sums[0] / max(place - start, 1)
        averages = place - start > 1 and (np.isclose(here, mean, rtol=5e-3) & (here > 1)).any()
        says_total, only_total = re.search(rf"\b{_TOTAL}\b", label), re.fullmatch(_TOTAL, label)
        repeats = place > 0 and (np.isclose(here, sums[0]) & (here > 0)).any()
        if (
            place >= closing
            or (averages and re.search(r"\b(av|mean|mt|средн)", label))
            or (only_total and (gaps[place] or repeats))
            or (adds_up and (says_total or not label))
            or (says_total and gaps[place] and repeats)
        ):
            found.append(place)
            start, in_totals = place + 1, in_totals + here
    return found
