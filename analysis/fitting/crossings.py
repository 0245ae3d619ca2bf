"""Holding a fit to degradation paths against what the paths themselves show."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetmc.analysis.fitting.lives import sums
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.record import Record
from fleetmc.sim.laws import Law

_CHECKPOINTS = 10
_UNLIKELY = 0.01
_LEAST_GAP = 0.2
_LEAST_SHARE = 0.03
"""Readings are apart in time and have errors, so among many units a gap of under a fifth of the
crossings, or of under this share of the units, is to be expected."""
_BENT = 0.001


@dataclass(frozen=True)
class CrossingCheck(Record):
    """Where law and readings differ most: by `time`, `observed` units had crossed the limit."""

    time: float
    observed: int
    expected: float
    """The law's chances of crossing, summed over the steps of units that had not yet crossed."""
    p_value: float
    agrees: bool


def check_crossings(paths: Paths, law: Law) -> CrossingCheck | None:
    """None if the readings cannot tell, as when none has crossed and none should have."""
    crossed_at = paths.crossed_at[paths.unit]
    at_risk = (paths.time <= crossed_at) & (paths.time > 0)
    since = np.where(np.diff(paths.unit, prepend=-1) != 0, 0.0, np.roll(paths.time, 1))[at_risk]
    time, crossed = paths.time[at_risk], (paths.time == crossed_at)[at_risk]
    if not time.size:
        return None
    before, after = (np.maximum(law.log_survival(it), -1e300) for it in (since, time))
    chance = np.clip(-np.expm1(after - before * (since > 0)), 1e-12, 1 - 1e-12)
    chance[before <= -1e300] = 1 - 1e-12
    if not crossed.any() and chance.sum() < 1:
        return None
    # Look where the crossings are, or should be.
    order = np.argsort(time)
    weight = np.cumsum((chance + crossed)[order])
    wanted = weight[-1] * np.linspace(0.1, 1 - 1e-9, _CHECKPOINTS)
    points = np.unique(time[order][np.searchsorted(weight, wanted)])
    part = np.searchsorted(points, time)
    observed, expected, squares = (
        np.cumsum(sums(part, it, points.size + 1))[:-1] for it in (crossed * 1.0, chance, chance**2)
    )
    # The binomial law with the same mean and variance.
    trials, each = np.maximum(expected**2 / squares, observed), squares / expected
    each = np.minimum(each, expected / trials)
    many = special.betainc(np.maximum(observed, 1e-300), trials - observed + 1, each)
    few = special.betainc(np.maximum(trials - observed, 1e-300), observed + 1, 1 - each)
    p_value = np.minimum(2 * points.size * np.minimum(many, few), 1.0)
    gap = np.abs(observed - expected)
    large = gap > np.maximum(
        _LEAST_GAP * np.maximum(observed, expected), _LEAST_SHARE * paths.crossed_at.size
    )
    failing = large & (p_value < _UNLIKELY)
    worst = np.lexsort((-gap, p_value, ~failing))[0]
    found = (
        float(points[worst]),
        int(observed[worst]),
        float(expected[worst]),
        float(p_value[worst]),
    )
    return CrossingCheck(*found, not failing.any())


def is_bent(paths: Paths) -> bool:
    """Whether units speed up or slow down, by a test that trusts no model of their scatter."""
    unit, took, change = paths.steps
    middle = paths.time[1:][np.diff(paths.unit) == 0] - took / 2
    span = np.maximum(sums(unit, took), 1e-300)
    late, rate = (it - (sums(unit, it * took) / span)[unit] for it in (middle, change / took))
    freedom, leverage = took.size - np.unique(unit).size - 1, (took * late) @ late
    if freedom < 1 or not leverage > 0:
        return False
    slope = (took * late) @ rate / leverage
    error = (
        np.linalg.norm(took * late * (rate - slope * late))
        * np.sqrt(took.size / freedom)
        / leverage
    )
    return bool(abs(slope) > -special.stdtrit(freedom, _BENT / 2) * error)
