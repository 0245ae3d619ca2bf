"""The stays that the lanes' paths need drawn, all at once."""

import math

import numpy as np

from fleetmc.kernels.arrays import Floats, Records
from fleetmc.kernels.jit import apart
from fleetmc.kernels.leap.forest import (
    PLACE_SHIFT,
    SHORTCUT_HALF,
    SHORTCUT_OCTAVES,
    SHORTCUT_ROW,
    SHORTCUTS,
    WAY_SHIFT,
    stay_at,
)
from fleetmc.kernels.leap.lanes import Lanes
from fleetmc.kernels.leap.vectors import four_quintics
from fleetmc.kernels.machine import bits_float, float_bits, keep_apart
from fleetmc.kernels.quantiles import CELL_BITS
from fleetmc.kernels.streams import uniform

_LEAST_TAIL = 2.0 ** (-1 - SHORTCUT_OCTAVES)
_FIRST_CELL = (1022 - SHORTCUT_OCTAVES) << CELL_BITS
_SHIFT = np.uint64(52 - CELL_BITS)


@apart
def draw(
    shortcuts: Floats, rows: Records, ways: Records, free: bool, lanes: Lanes, jobs: int
) -> None:
    """Draw the listed jobs' stays and, if any may be `free`, add them to the lanes' clocks."""
    keep_apart()
    stays, listed, counters, cells = lanes.stays, lanes.jobs, lanes.counters, lanes.cells
    # Stale jobs fill up the last four.
    for job in range((jobs + 3) & -4):
        chance = uniform(counters[job])
        tail = max(min(chance, 1 - chance), _LEAST_TAIL)
        cell = float_bits(tail) >> _SHIFT
        stays[job] = tail - bits_float(cell << _SHIFT)
        shortcut = min(np.uint32(listed[job] >> np.uint32(WAY_SHIFT + 1)), np.uint32(SHORTCUTS))
        half = 2 * np.int64(shortcut) + (chance > 0.5)
        cells[job] = (half * SHORTCUT_HALF + np.int64(cell) - _FIRST_CELL) * SHORTCUT_ROW
    missing = False
    for four in range((jobs + 3) >> 2):
        missing |= four_quintics(shortcuts, cells, stays, 4 * four)
    for job in range(jobs if missing else 0):
        if math.isnan(stays[job]):
            way = ways[listed[job] >> np.uint32(WAY_SHIFT)]
            stays[job] = stay_at(rows, way, uniform(counters[job]))
    for job in range(jobs if free else 0):
        lanes.now[np.uint8(listed[job])] += stays[job]


@apart
def add_up(way_time: Floats, lanes: Lanes, jobs: int) -> None:
    """Sum the stays by way and place, each half of the jobs apart, so that few sums wait."""
    keep_apart()
    stays, listed = lanes.stays, lanes.jobs
    half, stays[jobs] = (jobs + 1) >> 1, 0.0
    first, second = way_time[0], way_time[1]
    for job in range(half):
        first[listed[job] >> np.uint32(PLACE_SHIFT)] += stays[job]
        other = np.uint64(half + job)
        second[listed[other] >> np.uint32(PLACE_SHIFT)] += stays[other]
