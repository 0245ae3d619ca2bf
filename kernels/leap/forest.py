"""The tables of the leap kernel, and how one leap reads them.

Each node of the chain that can begin a leap has a tree of paths, whose leaves cover all
outcomes exactly. Each tree is one alias table, named by its root.
"""

from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.machine import add_after
from fleetmc.kernels.quantiles import (
    LARGEST_TAIL,
    SMALLEST,
    UPPER_TABLE,
    cell_of,
)
from fleetmc.kernels.streams import STRIDE, uniform

MOST_STEPS = 32
"""A path has fewer events than this, so that their times and its end fit in as many."""
MOST_DRAWS = 4
LEAP_STRIDE = np.uint64((1 + MOST_DRAWS) * int(STRIDE) % 2**64)
"""A leap owns one number of the stream for its path, and one for each possible draw."""

WAY_SHIFT, LANE_SHIFT = 10, 2
"""A *job* asks for one draw. It packs the way, the lane, and the draw's place in its path."""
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
    ways: Records
    """The chain's ways, and then the same again for the homing trees."""
    has_free_draws: bool
    rows: Records
    tips: Ints
    """Each leaf's twig."""
    twigs: Records
    """The trees' edges, parents first. Twig 0 stands above all roots."""
    homing_from: int
    """Leaves from here on belong to homing trees, whose paths stop at the home node."""


@inlined
def chance_of(stream: np.uint64, job: np.uint32) -> float:
    """The uniform number of a draw, in the leap at `stream`."""
    return uniform(stream + (np.uint64(job & np.uint32(MOST_DRAWS - 1)) + np.uint64(1)) * STRIDE)


@inlined
def locate(way: Any, chance: float) -> tuple[np.uint64, float]:
    """The table row and the tail probability at which a way's window has this quantile."""
    inside = chance * way.mass
    below, above = way.below + inside, way.above - inside
    table = np.uint64(way.table) + np.uint64(above < below) * np.uint64(UPPER_TABLE)
    tail = min(max(min(below, above), SMALLEST), LARGEST_TAIL)
    return cell_of(table, tail), tail


@inlined
def stay_from(way: Any, tabulated: float) -> float:
    return float(min(max(tabulated * way.scale - way.age, 0.0), way.length))


@inlined
def apply_draw(way: Any, stay: float, time: Floats, first: int, event: int) -> None:
    """Give a drawn stay to an event of the path whose MOST_STEPS times start at `first`."""
    if way.free:
        add_after(time, first, event, stay, MOST_STEPS)
    else:
        head, one = np.uint64(first + event), np.uint64(1)
        time[head + one] = min(time[head] + stay, time[head + one + one])
