"""Reading a tabulated quantile function.

A table cuts each octave of its argument into CELLS_PER_OCTAVE cells, so the argument's leading
bits give the row, and the tails are resolved as finely as the middle. A row holds the cell's
start and a quintic in the distance from it. Where one quintic is not enough, the row points to
further rows, its pieces.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Records
from fleetmc.kernels.jit import inlined, kernel, primitive
from fleetmc.kernels.machine import bits_float, float_bits, fma

CELL_BITS = 4
CELLS_PER_OCTAVE = 1 << CELL_BITS
LOWEST_OCTAVE = -53
ROW = np.dtype(
    [("start", "f8"), ("pieces", "i4"), ("first_piece", "i4"), ("coefficients", "f8", 6)]
)

TAIL_OCTAVES = -LOWEST_OCTAVE - 1
"""A table over a tail probability ends at 1/2."""
UPPER_TABLE = TAIL_OCTAVES * CELLS_PER_OCTAVE
"""A law's table over S starts so many rows after its table over F."""
HAZARD_OCTAVES = -LOWEST_OCTAVE + 30
"""A table over the cumulative hazard ends at 2³⁰."""
SMALLEST = 2.0**LOWEST_OCTAVE
LARGEST_TAIL = 0.5 - 2.0**-54
LARGEST_HAZARD = 2.0**30 - 1
AGE_BITS, AGE_OCTAVES = 5, 30
"""A table over age has finer cells and no pieces, and spans so many octaves on each side of 1."""

_OLDEST = 2.0**AGE_OCTAVES - 1
_AGE_SHIFT, _FIRST_AGE_CELL = np.uint64(52 - AGE_BITS), np.uint64((1023 - AGE_OCTAVES) << AGE_BITS)
_FIRST_CELL = np.uint64((1023 + LOWEST_OCTAVE) << CELL_BITS)
_SHIFT = np.uint64(52 - CELL_BITS)


@inlined
def cell_of(table: np.uint64, x: float) -> np.uint64:
    """The row for `x`, which must lie in the range of the table that starts at row `table`."""
    return np.uint64(table) + (float_bits(x) >> _SHIFT) - _FIRST_CELL


@inlined
def evaluate(rows: Records, cell: np.uint64, x: float) -> float:
    row = rows[cell]
    if row.pieces:
        low, high = np.uint64(row.first_piece), np.uint64(row.first_piece + row.pieces)
        while high - low > 1:
            middle = (low + high) >> np.uint64(1)
            if rows[middle].start <= x:
                low = middle
            else:
                high = middle
        row = rows[low]
    return float(quintic(row, x))


@inlined
def quintic(row: Any, x: float) -> float:
    d, c = x - row.start, row.coefficients
    return float(fma(fma(fma(c[5], d, c[4]), d, c[3]), d * d * d, fma(fma(c[2], d, c[1]), d, c[0])))


@primitive
def look_up(rows: Records, table: np.uint64, x: float) -> float:
    return float(evaluate(rows, cell_of(table, x), x))


@inlined
def time_at_hazard(rows: Records, table: np.uint64, hazard: float) -> float:
    return float(look_up(rows, table, min(max(hazard, SMALLEST), LARGEST_HAZARD)))


@inlined
def quick_hazard_at(rows: Records, ages: np.uint64, table: np.uint64, time: float) -> float:
    """As `hazard_at_time`, from the table over `ages`, in which `pieces` marks a cell to avoid."""
    within = min(max(time, 2.0**-AGE_OCTAVES), _OLDEST)
    row = rows[np.uint64(ages) + (float_bits(within) >> _AGE_SHIFT) - _FIRST_AGE_CELL]
    if row.pieces and time > 0:
        return float(hazard_at_time(rows, table, time))
    return float(quintic(row, time)) if time > 0 else 0.0


@kernel
def hazard_at_time(rows: Records, table: np.uint64, time: float) -> float:
    """The inverse of `time_at_hazard`: find the cell, try secants, and bisect if they fail."""
    cell, beyond = 0, HAZARD_OCTAVES * CELLS_PER_OCTAVE
    while beyond - cell > 1:
        middle = (cell + beyond) >> 1
        reached = rows[table + np.uint64(middle)].coefficients[0] <= time
        cell, beyond = (middle, beyond) if reached else (cell, middle)
    low = (_FIRST_CELL + np.uint64(cell)) << _SHIFT
    high = low + (np.uint64(1) << _SHIFT) - np.uint64(1)
    row = table + np.uint64(cell)

    before, hazard = bits_float(low), bits_float(high)
    missed = evaluate(rows, row, before) - time
    for _ in range(6):
        miss = evaluate(rows, row, hazard) - time
        if abs(miss) <= 1e-14 * time and miss != missed:
            return float(hazard)
        before, missed, hazard = hazard, miss, hazard - miss * (hazard - before) / (miss - missed)
        if not bits_float(low) <= hazard <= bits_float(high):
            break
    while high - low > np.uint64(256):
        halfway = low + ((high - low) >> np.uint64(1))
        if evaluate(rows, row, bits_float(halfway)) <= time:
            low = halfway
        else:
            high = halfway
    return float(bits_float(high))
