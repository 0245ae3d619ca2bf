"""Stays and failures over spans of a duration, discounted at a continuous rate.

A rate of 0 gives plain means and probabilities, so one formula serves both uses.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws.base import Law
from fleetmc.sim.laws.numerics import gauss_panels

GRADED = np.concatenate([[0.0], 2.0 ** np.arange(-30, -4), np.arange(1, 17) / 16])
"""Panel edges from 0 to 1, close together near 0, where a hazard may be singular."""


def graded_nodes(length: ArrayLike) -> tuple[Floats, Floats]:
    """Quadrature nodes and weights from 0 to each `length`, along a new last axis."""
    nodes, weights = gauss_panels(GRADED[:-1], GRADED[1:])
    scale = np.asarray(length, dtype=float)[..., None]
    return scale * nodes.ravel(), scale * weights.ravel()


def _integral(law: Law, start: Floats, end: Floats, rate: float) -> Floats:
    nodes, weights = gauss_panels(start, end)
    return (weights * np.exp(law.log_survival(nodes) - rate * nodes)).sum(axis=-1)


@lru_cache(maxsize=256)
def _stay_table(law: Law, rate: float) -> tuple[Floats, Floats]:
    knots = np.union1d(law.knots, np.arange(0, 48, 2) / rate)
    return knots, np.append(0.0, np.cumsum(_integral(law, knots[:-1], knots[1:], rate)))


def stay_until(law: Law, time: ArrayLike, rate: float) -> Floats:
    """∫₀ᵗ e^(−rate·x)·S(x) dx."""
    if not rate:
        return law.integrated_survival(time)
    knots, totals = _stay_table(law, rate)
    time = np.minimum(time, knots[-1])
    panel = np.searchsorted(knots, time, side="right") - 1
    return totals[panel] + _integral(law, knots[panel], time, rate)


def mean_stay(law: Law, rate: float) -> float:
    """The discounted length of the whole duration."""
    return float(_stay_table(law, rate)[1][-1]) if rate else law.mean()


def discount_factor(law: Law, rate: float) -> float:
    """E[e^(−rate·X)]."""
    return 1 - rate * mean_stay(law, rate) if rate else 1.0


def mission_time(life: Law, mission: float, age: float = math.inf) -> float:
    """∫₀ᵃ S(x + mission) dx: the time up to `age` from which a unit would last a mission."""
    whole = life.mean() if age == math.inf else float(life.integrated_survival(age + mission))
    return max(whole - float(life.integrated_survival(mission)), 0.0)


class Spans(NamedTuple):
    """For each span, discounted to age 0."""

    running: Floats
    """The time in it before the duration ends."""
    ends: Floats
    """The chance that the duration ends in it."""
    waiting: Floats
    """The time from that end to the close of the span."""
    ended: Floats
    """As `ends`, but discounted from the close of the span."""
    survives: Floats


def spans(law: Law, closes: Floats, rate: float) -> Spans:
    """The spans that follow one another from age 0 and close at `closes`, on the last axis."""

    def before(values: Floats, first: float) -> Floats:
        return np.concatenate([np.full_like(values[..., :1], first), values[..., :-1]], axis=-1)

    opens, survival, discount = before(closes, 0.0), law.survival(closes), np.exp(-rate * closes)
    running = np.diff(stay_until(law, closes, rate), prepend=0.0)
    length = closes - opens
    whole = before(survival * discount, 1.0) * length * special.exprel(-rate * length)
    waiting = np.maximum(whole - running, 0.0)
    ended = discount * np.diff(law.cdf(closes), prepend=0.0)
    return Spans(running, ended + rate * waiting, waiting, ended, survival * discount)
