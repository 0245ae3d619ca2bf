"""Random streams: SplitMix64, started for each unit from a hash of the key and its number.

A stream is one counter, and its k-th number is `mix(stream + k·STRIDE)`. Any number can thus be
had out of order, and a unit's history depends on nothing but the key and the unit.
"""

import numpy as np

from fleetmc.kernels.jit import primitive
from fleetmc.kernels.machine import bits_float

STRIDE = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(0x3FF << 52)


@primitive
def mix(counter: np.uint64) -> np.uint64:
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@primitive
def unit_stream(key: np.uint64, unit: int) -> np.uint64:
    return np.uint64(mix(key + np.uint64(unit) * STRIDE))


@primitive
def uniform(counter: np.uint64) -> float:
    """The counter's number as a float strictly between 0 and 1."""
    # By way of [1, 2), since AVX2 cannot convert integers this long.
    return float(bits_float((mix(counter) >> np.uint64(12)) | _ONE) - (1 - 2.0**-53))
