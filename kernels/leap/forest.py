"""The tables of the leap kernel, and how one leap reads them.

Each node of the chain that can begin a leap has a tree of paths, whose leaves cover all
outcomes exactly. Each tree is one alias table, named by its root.
"""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import apart, inlined, kernel
from fleetmc.kernels.leap.vectors import add_after
from fleetmc.kernels.machine import keep_apart
from fleetmc.kernels.quantiles import (
    CELLS_PER_OCTAVE,
    LARGEST_TAIL,
    SMALLEST,
    UPPER_TABLE,
    cell_of,
    evaluate,
)
from fleetmc.kernels.streams import STRIDE

MOST_STEPS = 32
"""A path has fewer events than this, so that their times and its end fit in as many."""
MOST_DRAWS = 4
LEAP_STRIDE = np.uint64((1 + MOST_DRAWS) * int(STRIDE) % 2**64)
"""A leap owns one number of the stream for its path, and one for each possible draw."""

WAY_SHIFT, PLACE_SHIFT, SPLITS = 10, 8, 128
"""A *job* asks for one draw. It packs the way, the draw's place in its path, and the lane.

SPLITS is added to the lane if the draw only splits a fixed time.
"""
SHORTCUTS, SHORTCUT_OCTAVES, SHORTCUT_ROW = 32, 16, 8
SHORTCUT_HALF = SHORTCUT_OCTAVES * CELLS_PER_OCTAVE
"""A *shortcut* tabulates one window's stays, over the lower tail and then over the upper.

The first SHORTCUTS ways have one each, and the rest share one more. A row holds a quintic, or NaN
where the law's own table must be asked. More would cost more in cache misses than they save.
"""
BINS, BIN_BITS, UNSURE = 128, 10, 128
"""A *sketch* cuts a path into equal bins, and has a spare one after them. A bin holds its state or,
if that is in doubt, UNSURE plus an event from which to search."""
NO_DRAW = 255
NOWHERE = -1

WAY = np.dtype(
    [
        ("below", "f8"),  # F at the window's start
        ("above", "f8"),  # S at the window's start
        ("mass", "f8"),  # the window's probability; 0 for a fixed stay
        ("scale", "f8"),
        ("age", "f8"),
        ("length", "f8"),
        ("free", "f8"),  # 1 if the draw adds to the path's duration, 0 if it only splits `fixed`
        ("fixed", "f8"),
        ("table", "u4"),  # over F; the one over S starts UPPER_TABLE rows later
        ("drawn", "u4"),
        ("state", "i4"),
        ("rest", "i4"),
    ]
)
LEAF = np.dtype([("duration", "f8"), ("root", "u4"), ("draws", "u4"), ("jobs", "u4", MOST_DRAWS)])
LEAF_WORDS, JOBS_WORD = 8, 4
PATH = np.dtype(
    [("steps", "u4"), ("length", "u4"), ("homing_root", "u4"), ("drawn_at", "u1", MOST_DRAWS)]
)
TWIG = np.dtype([("parent", "u4"), ("way", "u4")])


class Forest(NamedTuple):
    start: int
    """The root at which units start."""
    alias: Ints
    leaves: Records
    leaf_words: Ints
    """`leaves` again, as 32-bit words."""
    paths: Records
    step_offset: Floats
    """Each path's entry times without its free draws, and then its duration."""
    step_state: Ints
    sketches: Ints
    ways: Records
    """The chain's ways, those with a draw first. Each stands twice, the second for homing trees."""
    has_free_draws: bool
    rows: Records
    shortcuts: Floats
    tips: Ints
    """Each leaf's twig."""
    twigs: Records
    """The trees' edges, parents first. Twig 0 stands above all roots."""
    homing_from: int
    """Leaves from here on belong to homing trees, whose paths stop at the home node."""


@inlined
def place_of(job: np.uint32) -> np.uint64:
    return np.uint64((job >> np.uint32(PLACE_SHIFT)) & np.uint32(MOST_DRAWS - 1))


@apart
def stay_at(rows: Records, way: Any, chance: float) -> float:
    """The quantile of a way's window, from its law's table."""
    keep_apart()
    inside = chance * way.mass
    below, above = way.below + inside, way.above - inside
    table = np.uint64(way.table) + np.uint64(above < below) * np.uint64(UPPER_TABLE)
    tail = min(max(min(below, above), SMALLEST), LARGEST_TAIL)
    time = evaluate(rows, cell_of(table, tail), tail)
    return float(min(max(time * way.scale - way.age, 0.0), way.length))


@kernel
def stays_at(rows: Records, ways: Records, chances: Floats, out: Floats) -> None:
    """Fill way × chance."""
    for way in range(ways.size):
        for place in range(chances.size):
            out[way, place] = stay_at(rows, ways[way], chances[place])


@inlined
def apply_draw(way: Any, stay: float, time: Floats, first: int, event: int) -> None:
    """Give a drawn stay to an event of the path whose MOST_STEPS times start at `first`."""
    if way.free:
        add_after(time, first, event, stay, MOST_STEPS)
    else:
        head, one = np.uint64(first + event), np.uint64(1)
        time[head + one] = min(time[head] + stay, time[head + one + one])
