"""Ratio estimates with standard errors, from independent batches."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats


class Ratio(NamedTuple):
    value: Floats
    stderr: Floats


def joined(parts: Iterable[Ratio]) -> Ratio:
    """Estimates of one or more values each, as one."""
    return Ratio(*map(np.hstack, zip(*parts, strict=True)))


class Sampled(NamedTuple):
    """A measure estimated from single units' histories, and not from the tallies."""

    long_run: float
    stderr: float
    horizon: float


def ratio(numerators: Floats, denominators: Floats) -> Ratio:
    """Σ numerators / Σ denominators over the first axis, by the delta method; NaN if undefined."""
    batches = len(numerators)
    denominators = denominators.reshape(batches, *[1] * (numerators.ndim - 1))
    with np.errstate(all="ignore"):
        total = denominators.sum(axis=0)
        value = numerators.sum(axis=0) / total
        squares = (((numerators - value * denominators) / total) ** 2).sum(axis=0)
        return Ratio(value, np.sqrt(squares * batches / (batches - 1)))
