"""Reading a tabulated quantile function.

A table cuts each octave of its argument into CELLS_PER_OCTAVE cells, so the argument's leading
bits give the row, and the tails are resolved as finely as the middle. A row holds the cell's
start, a zero, and a quintic in the distance from that start. Where one quintic is not enough,
the zero is instead a count of further rows, and the next entry says where they begin.
"""

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.jit import inlined, kernel
from fleetmc.kernels.machine import bits_float, float_bits, fma

CELL_BITS = 4
CELLS_PER_OCTAVE = 1 << CELL_BITS
LOWEST_OCTAVE = -53
ROW_WIDTH = 8
START, PIECES, COEFFICIENTS = 0, 1, 2

TAIL_OCTAVES = -LOWEST_OCTAVE - 1
"""A table over a tail probability ends at 1/2."""
HAZARD_OCTAVES = -LOWEST_OCTAVE + 30
"""A table over the cumulative hazard ends at 2³⁰."""
SMALLEST = 2.0**LOWEST_OCTAVE
LARGEST_TAIL = 0.5 - 2.0**-54
LARGEST_HAZARD = 2.0**30 - 1

_FIRST_CELL = np.uint64((1023 + LOWEST_OCTAVE) << CELL_BITS)
_SHIFT = np.uint64(52 - CELL_BITS)


@kernel
def _piece(rows: Floats, cell: np.uint64, x: float) -> np.uint64:
    low = int(rows[cell, COEFFICIENTS])
    high = low + int(rows[cell, PIECES])
    while high - low > 1:
        middle = (low + high) // 2
        if rows[middle, START] <= x:
            low = middle
        else:
            high = middle
    return np.uint64(low)


@inlined
def look_up(rows: Floats, table: np.uint64, x: float) -> float:
    """The value at `x`, which must lie in the range of the table that starts at row `table`."""
    row = np.uint64(table) + (float_bits(x) >> _SHIFT) - _FIRST_CELL
    if rows[row, PIECES] != 0:
        row = _piece(rows, row, x)
    d = x - rows[row, START]
    high = fma(fma(rows[row, 7], d, rows[row, 6]), d, rows[row, 5])
    low = fma(fma(rows[row, 4], d, rows[row, 3]), d, rows[row, 2])
    return float(fma(high, d * d * d, low))


@inlined
def time_at_hazard(rows: Floats, table: np.uint64, hazard: float) -> float:
    return float(look_up(rows, table, min(max(hazard, SMALLEST), LARGEST_HAZARD)))


@kernel
def hazard_at_time(rows: Floats, table: np.uint64, time: float) -> float:
    """The inverse of `time_at_hazard`, by bisection on the bits of the hazard."""
    low, high = float_bits(SMALLEST), float_bits(LARGEST_HAZARD)
    while high - low > np.uint64(256):
        middle = low + ((high - low) >> np.uint64(1))
        if look_up(rows, table, bits_float(middle)) <= time:
            low = middle
        else:
            high = middle
    return float(bits_float(high))
