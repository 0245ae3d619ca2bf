"""What a column's values say about its role, whatever its name."""

import re

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.tables import vocabulary as words
from fleetmc.sim.tables.column import Column
from fleetmc.sim.tables.meanings import EMPTY, Meaning, meanings_of
from fleetmc.sim.tables.words import TIME_UNITS, UNITS, plain

MOST_WORDS = 30
"""A column with more different cells is free text or a measurement, and not a status."""


def filled(column: Column) -> Floats:
    """The finite numbers in a column of numbers."""
    return column.values[np.isfinite(column.values)] if column.holds_numbers() else np.empty(0)


def is_whole(column: Column) -> bool:
    """Whether nearly all the cells are whole numbers from 0 up."""
    values = filled(column)
    return bool(values.size and np.mean((values % 1 == 0) & (values >= 0)) >= 0.8)


def numbers_rows(column: Column) -> bool:
    """Whether the column holds consecutive whole numbers, each once."""
    values = filled(column)
    if not (len(column.table) == values.size > 1 and is_whole(column)):
        return False
    # The fewer they are, the more exactly they must be 1, 2, 3 to be no accident.
    in_order = (np.diff(values) == 1).all() and (values.size > 3 or values[0] == 1)
    return bool(in_order or (values.size > 5 and (np.diff(np.sort(values)) == 1).all()))


def in_blocks(place: Ints) -> bool:
    """Whether the rows of each value stand together."""
    return bool(np.count_nonzero(np.diff(place)) == np.unique(place).size - 1)


def holds_years(column: Column) -> bool:
    values = filled(column)
    return is_whole(column) and bool(values.min() >= 1900 and values.max() <= 2100)


def is_tally(column: Column) -> bool:
    """Whether the numbers are mostly few, with some far larger, as counts of alike units are."""
    if not is_whole(column) or numbers_rows(column):
        return False
    values = filled(column)
    usual = np.sort(values)[(values.size - 1) // 2]
    return bool(1 <= usual <= 3 and values.max() >= 5 * usual)


def holds_measurements(column: Column) -> bool:
    """Whether the numbers take more values than a code or a setting would."""
    different = np.unique(filled(column)).size
    return different > min(4, len(column.table) // 2) and not numbers_rows(column)


def holds_days(column: Column) -> bool:
    """Whether the cells are dates, or numbers that a spreadsheet stores for them."""
    if not column.holds_numbers():
        return column.holds_dates()
    return bool(np.isfinite(column.days[~column.empty]).mean() > 0.5)


def holds_units(column: Column) -> bool:
    """Whether the cells are units of measure. A lone letter may be an asset's name."""
    said = {plain(cell) for cell in column.different[:MOST_WORDS]} - {""}
    return bool(said) and said <= UNITS and (len(said) == 1 or max(map(len, said)) > 1)


def holds_time_units(column: Column) -> bool:
    return holds_units(column) and any(plain(it) in TIME_UNITS for it in column.different)


def said_in(column: Column) -> set[Meaning]:
    """The meanings of the cells, with no help from the user. Empty cells are passed over."""
    if len(column.different) > MOST_WORDS:
        return {Meaning.UNKNOWN}
    return set(meanings_of(set(column.words.values()) - {EMPTY}, {}).values())


def is_flag(column: Column) -> bool:
    """Whether the cells differ, and all are words for yes, no, failed, running and the like."""
    said = said_in(column)
    if not said or Meaning.UNKNOWN in said or len(said) + bool(column.empty.any()) < 2:
        return False
    # N and S are as likely to be north and south.
    letters = all(len(word) == 1 for word in column.words.values())
    yes_or_no = said <= {Meaning.YES, Meaning.NO}
    return yes_or_no or not letters or (Meaning.FAILED in said and Meaning.NO not in said)


def is_described(column: Column) -> bool:
    """Whether the name says that this is a cost, a place, a measurement or the like."""
    said = set(plain(column.name).split())
    kind = column.mentions(words.KIND) and said <= {*words.KIND, *words.OF_EQUIPMENT}
    unit = re.search(r"[%°$€£]|[(\[][^\W\d]{1,3}[)\]]", column.title) and not column.time_unit
    measures = UNITS - {*TIME_UNITS, *words.NAMES["count"]}
    return bool(kind or unit) or column.mentions(words.DESCRIPTIVE) or column.mentions(measures)


def correlation(first: Floats, second: Floats) -> float:
    """Spearman's, over the rows where both are known; 0 if either is constant."""
    known = np.isfinite(first) & np.isfinite(second)
    ranks = []
    for values in (first[known], second[known]):
        _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
        if ties.size < 2:
            return 0.0
        ranks.append((np.cumsum(ties) - ties / 2)[place])
    return float(np.corrcoef(ranks[0], ranks[1])[0, 1])
