"""The tables of the lanes kernel, and the units that are under way.

A unit waits in a *node*, where its timers race. Each timer has one of four or eight *slots*, which
holds its age and the age at which it fires. The winner picks an *edge*: a path through any states
of fixed length to the next node, with all that this does to the slots.
"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.machine import aligned_zeros
from fleetmc.kernels.streams import STRIDE

LANES = 128
NARROW, WIDE = 4, 8
STEP_STRIDE = np.uint64((2 + WIDE) * int(STRIDE) % 2**64)
"""A step owns one number of the stream for its edge, one for a price, and one for each slot."""
JOB_SHIFT = 11
"""A *job* packs a row of `draws` or `changes` with the place of a slot's age in `Lanes.timers`."""

ROOT = np.dtype([("first", "u4"), ("mask", "u2"), ("fork", "u2")])
"""An arc's edges, whose number is `mask` + 1. If it branches by age, `fork` counts from 1."""
CHOICE = np.dtype([("threshold", "u8"), ("edges", "u4", 2)])
"""An entry of an alias table, unpacked: a random number below the threshold gets the first edge."""
EDGE = np.dtype(
    [("duration", "f8"), ("target", "u4"), ("draws", "u2"), ("changes", "u2")], align=True
)
PATH = np.dtype([("state", "i4"), ("steps", "u4"), ("steps_end", "u4")])
"""For an edge: the state of the node that it leaves, or −1 at the start, and its fixed states."""
STEP = np.dtype([("offset", "f8"), ("stay", "f8"), ("state", "i8")])
DRAW = np.dtype([("scale", "f8"), ("table", "u8")])
"""A new timer's life."""
CHANGE = np.dtype(
    [
        *((name, "f8") for name in ("floor", "of_age", "of_changed", "shift")),
        ("scale", "f8"),
        ("per_scale", "f8"),
        ("per_hazard", "f8"),
        ("table", "u4"),
        ("ages", "u4"),
        ("marks", "?"),  # whether the new age counts as the last one changed
        ("drawn", "?"),
    ],
    align=True,
)
"""A timer's age becomes max(floor, of_age·age + of_changed·changed + shift), and its life is
drawn again from there."""
FORK = np.dtype([("slot", "u4"), ("branches", "u4"), ("branches_end", "u4"), ("priced", "u4")])
"""An arc that branches by age."""


class LaneTables(NamedTuple):
    slots: tuple[int, ...]
    """Their numbers. As a tuple, they make a kernel for each width."""
    paused: Floats
    """Node × slot: 0 for a timer that runs there, and else inf."""
    roots: Records
    """Node × the set of slots that fire first, as bits."""
    choices: Records
    edges: Records
    resets: Ints
    """Edge × (masks, times) × slot, as bits. A new timer's mask is 0; a fixed one has a time."""
    jobs: Ints
    """Edge × (draws, changes) × slot, for the first lane."""
    paths: Records
    steps: Records
    draws: Records
    changes: Records
    forks: Records
    branch_limit: Floats
    branch_root: Records
    branch_price: Records
    branch_change: Ints
    """For a priced branch, the row of `changes` that gives the age which it leaves."""
    exponential: int
    rows: Records


class Lanes(NamedTuple):
    stream: Ints
    random: Ints
    node: Ints
    fork: Ints
    edge: Ints
    point: Ints
    """The next point of the curve."""
    listed: Ints
    tallied: Ints
    stay: Floats
    began: Floats
    now: Floats
    timers: Floats
    """Lane × (the slots' ages, the ages at which they fire)."""
    changed: Floats
    """Beside each age, the one that its last change left."""
    draws: Ints
    changes: Ints
    cells: Ints
    tails: Floats
    flags: Ints
    flag_words: Ints
    """`flags` again, eight to a word."""


def new_lanes() -> Lanes:
    single = ("u8", "u8", "u4", "u4", "u4", "i8", "u8", "u4", "f8", "f8", "f8")
    by_slot = ("f8", "f8", "u4", "u4", "u8", "f8")
    flags = np.zeros(LANES, np.uint8)
    return Lanes._make(
        [aligned_zeros((LANES + 1,), kind) for kind in single]
        + [aligned_zeros((2 * WIDE * LANES,), kind) for kind in by_slot]
        + [flags, flags.view(np.uint64)]
    )
