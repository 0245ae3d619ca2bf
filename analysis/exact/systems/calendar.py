"""The common period of checks on a calendar, and sums over it."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from fleetmc.analysis.exact.transient import common_step
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.systems.part import Part, Renewing

MOST_CHECKS = 400
"""Of the most frequent kind, in a common period. Rarer coincidences than that are left out."""


def common_period(parts: Sequence[Part]) -> float:
    """0 if these parts' checks come back into step too seldom."""
    intervals = [part.interval for part in parts if part.interval]
    if not (step := common_step(intervals, min(intervals) / MOST_CHECKS)):
        return 0.0
    period = step * math.lcm(*(round(interval / step) for interval in intervals))
    return period if period <= (MOST_CHECKS + 0.5) * min(intervals) else 0.0


def check_times(part: Part, offset: float, period: float) -> list[Fraction]:
    """As shares of the period, in (0, 1]."""
    checks = round(period / part.interval)
    first = Fraction(offset / part.interval).limit_denominator(100_000) or Fraction(1)
    return [(first + turn) / checks for turn in range(checks)]


def quadrature(parts: Sequence[Part], period: float) -> tuple[Floats, Floats]:
    """Times in the period and their weights, which sum to 1. They crowd after each check."""
    checked = [part for part in parts if part.interval]
    shares = {
        it
        for part in checked
        for at in part.offsets or [0.0]
        for it in check_times(part, at, period)
    }
    checks = period * np.array([0, *sorted(shares | {Fraction(1)})], float)
    laws = [law for part in parts if isinstance(part.origin, Renewing) for law in part.origin[:2]]
    widest = float(np.diff(checks).max())
    quickest = min(law.mean() or widest for law in laws) / max(part.count for part in parts)
    doublings = np.arange(math.floor(math.log2(max(min(quickest / widest, 1.0), 1e-12))), 0)
    after = np.concatenate(
        [widest * 2.0**doublings, *(np.fmod(law.atoms()[0][:8], widest) for law in laws)]
    )
    edges = np.unique(np.minimum(checks[:-1, None] + np.append(0.0, after), checks[1:, None]))
    edges = np.union1d(edges, checks)
    times, weights = gauss_panels(edges[:-1], edges[1:])
    return times.ravel(), weights.ravel() / period
