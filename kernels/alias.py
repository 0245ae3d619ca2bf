"""Picking one of many outcomes, the *leaves*, with one random number.

A *root* packs where a table's leaves start with the log₂ of their number. An entry holds the
threshold for keeping its leaf in the high bits, and the leaf's alias in the low ones.
"""

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined, kernel, primitive

ROOT_BITS = 5
_FULL = 1 - 2.0**-40
"""A slot this full counts as full, so that rounding does not decide which leaves are paired."""


@inlined
def _slot_mask(root: np.uint64) -> np.uint64:
    return (np.uint64(1) << (root & np.uint64((1 << ROOT_BITS) - 1))) - np.uint64(1)


@primitive
def slot_of(root: np.uint64, random: np.uint64) -> np.uint64:
    """The entry of the alias table that a random number's low bits pick, in the tree at `root`."""
    return (root >> np.uint64(ROOT_BITS)) + (random & _slot_mask(root))


@primitive
def leaf_of(root: np.uint64, random: np.uint64, entry: np.uint64) -> np.uint64:
    """The slot's own leaf or its alias. All 64 bits count, so rare paths keep their probability."""
    low = _slot_mask(root)
    return slot_of(root, random if (random | low) < entry else entry)


@kernel
def fill_alias(alias: Ints, chances: Floats, size: int, order: Ints) -> None:
    """Vose's alias table. Rounding is left with the likely leaves, never the rare ones."""
    small, large, total = 0, size, 0.0
    for leaf in range(size):
        total += chances[leaf]
    for leaf in range(size):
        chances[leaf] *= size / total
        alias[leaf] = leaf  # threshold 0 with itself as the alias: always kept
        if chances[leaf] < _FULL:
            order[small], small = leaf, small + 1
        else:
            large -= 1
            order[large] = leaf
    while small and large < size:
        small -= 1
        poor, rich = order[small], order[large]
        threshold = np.uint64(chances[poor] * 2.0**63) << np.uint64(1)
        alias[poor] = (threshold & ~np.uint64(size - 1)) | np.uint64(rich)
        chances[rich] = max((chances[rich] + chances[poor]) - 1, 0.0)
        if chances[rich] < _FULL:
            order[small], small, large = rich, small + 1, large + 1
