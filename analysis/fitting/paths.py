"""Degradation paths: each law comes from a model of how readings move towards the limit.

DN, DM and fan are fitted to the changes between a unit's readings, so their likelihoods compare.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetmc.analysis.fitting.families import FAMILIES, NU_WAYS, SPREADS
from fleetmc.analysis.fitting.goodness_of_fit import GoodnessOfFit
from fleetmc.analysis.fitting.likelihood import Likelihood, NoEstimateError
from fleetmc.analysis.fitting.lives import Lives, sums
from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.standard import LOG_ROOT_2PI

EQUAL_RATES = "equal rates"


class Lines(NamedTuple):
    """A straight line through each unit that has two readings or more."""

    readings: Floats
    slope: Floats
    leverage: Floats
    """The sum of squared times about their mean."""
    residue: float


@dataclass(frozen=True)
class Paths:
    """Readings in order of unit (counted from 0) and time."""

    unit: Ints
    time: Floats
    reading: Floats
    limit: float

    @cached_property
    def steps(self) -> tuple[Ints, Floats, Floats]:
        """Each change between readings: its unit, the time it took, and its size."""
        same = np.diff(self.unit) == 0
        return self.unit[1:][same], np.diff(self.time)[same], np.diff(self.reading)[same]

    @cached_property
    def rate(self) -> float:
        return float(self.steps[2].sum() / self.steps[1].sum())

    @cached_property
    def distance(self) -> float:
        """From the mean reading at time 0 to the limit; negative for a lower limit."""
        first = np.unique(self.unit, return_index=True)[1]
        return self.limit - float((self.reading - self.rate * self.time)[first].mean())

    @cached_property
    def lines(self) -> Lines:
        size = np.bincount(self.unit).astype(float)
        time, reading = (
            each - (np.bincount(self.unit, each) / size)[self.unit]
            for each in (self.time, self.reading)
        )
        leverage = sums(self.unit, time * time)
        slope = np.bincount(self.unit, time * reading) / np.where(leverage > 0, leverage, 1.0)
        residue = float(((reading - slope[self.unit] * time) ** 2).sum())
        return Lines(size[leverage > 0], slope[leverage > 0], leverage[leverage > 0], residue)

    def rescaled(self, factor: Floats) -> "Paths":
        """With each step's time multiplied by the factor of the reading that ends it."""
        first = np.diff(self.unit, prepend=-1) != 0
        if (first | (factor == np.roll(factor, 1))).all():
            return replace(self, time=self.time * factor)
        steps = np.where(first, self.time, np.diff(self.time, prepend=0.0)) * factor
        total = np.cumsum(steps)
        return replace(self, time=total - (total - steps)[first][self.unit])

    def bent(self, power: float, span: float) -> "Paths":
        """On the clock on which paths that follow this power are straight; `span` stays put."""
        return self if power == 1 else replace(self, time=span * (self.time / span) ** power)

    @cached_property
    def crossed_at(self) -> Floats:
        """When each unit was first read at or beyond the limit; inf if it never was."""
        first = np.unique(self.unit, return_index=True)[1]
        # The straight line's start may lie on the wrong side of the limit, if paths are curved.
        beyond = (self.reading - self.limit) * np.median(self.limit - self.reading[first]) >= 0
        upper = np.full(self.unit[-1] + 1, np.inf)
        np.minimum.at(upper, self.unit[beyond], self.time[beyond])
        return upper

    def crossings(self) -> Lives:
        """The lives that the readings show."""
        upper, lower = self.crossed_at, np.zeros(self.unit[-1] + 1)
        before = self.time < upper[self.unit]
        np.maximum.at(lower, self.unit[before], self.time[before])
        return Lives.from_rows(lower, upper, np.zeros_like(lower), (upper > 0).astype(float))


class PathModel(NamedTuple):
    likelihood: Likelihood
    parameters: int
    describe: Callable[[Law], dict[str, float]]
    """The process behind a law, in the readings' own units."""
    goodness_of_fit: Callable[[], GoodnessOfFit | None]


def _likelihood(
    name: str, paths: Paths, log_likelihood: Callable[[float, float], float]
) -> Likelihood:
    if not paths.rate * paths.distance > 0:
        raise NoEstimateError(
            "no finite estimate: on average the readings do not move towards the limit"
        )
    scale = math.log(paths.distance / paths.rate)
    return Likelihood(
        law=FAMILIES[name].law,
        log=lambda point: log_likelihood(*map(math.exp, point)),
        starts=[[scale, spread] for spread in range(-7, 4)],
        bounds=[(scale - 40, scale + 40), SPREADS],
        ways=NU_WAYS,
    )


def _diffusion(
    name: str, paths: Paths, log_likelihood: Callable[[float, float], float]
) -> PathModel:
    def describe(law: Law) -> dict[str, float]:
        mu, nu = law.spec()["mu"] ** law.spec().get("power", 1), law.spec()["nu"]
        return {"rate": paths.distance / mu, "sigma": nu * abs(paths.distance) / math.sqrt(mu)}

    return PathModel(
        _likelihood(name, paths, log_likelihood), 2, describe, lambda: _equal_rates(paths)
    )


def wiener(paths: Paths) -> PathModel:
    """Brownian motion with drift, whose first passage is DN."""
    _, took, change = paths.steps
    scatter, span = ((change - paths.rate * took) ** 2 / took).sum(), took.sum()
    constant = -0.5 * np.log(took).sum() - took.size * LOG_ROOT_2PI

    def log_likelihood(mu: float, nu: float) -> float:
        variance = (nu * paths.distance) ** 2 / mu
        squares = scatter + span * (paths.rate - paths.distance / mu) ** 2
        return float(constant - 0.5 * (took.size * np.log(variance) + squares / variance))

    return _diffusion("dn", paths, log_likelihood)


def gamma_process(paths: Paths) -> PathModel:
    """Wear that never reverses; its passage time is close to DM with the same rate and sigma."""
    _, took, change = paths.steps
    wear = change * np.sign(paths.distance)
    if paths.rate * paths.distance > 0 and (back := int((wear <= 0).sum())):
        raise NoEstimateError(
            f"needs readings that always move towards the limit; {back:,} of {wear.size:,} do not"
        )
    spans, place, counts = np.unique(took, return_inverse=True, return_counts=True)
    logs, total = np.bincount(place, np.log(np.maximum(wear, 1e-300))), wear.sum()

    def log_likelihood(mu: float, nu: float) -> float:
        shapes, scale = spans / (mu * nu * nu), nu * nu * abs(paths.distance)
        constants = shapes * np.log(scale) + special.gammaln(shapes)
        return float(((shapes - 1) * logs - counts * constants).sum() - total / scale)

    return _diffusion("dm", paths, log_likelihood)


def random_rates(paths: Paths) -> PathModel:
    """Straight lines of normal slope, read with an error; their passage time is the fan law."""
    readings, slope, leverage, residue = paths.lines
    if slope.size < 2:
        raise NoEstimateError("needs two units or more, to see how their rates differ")
    spare = float((readings - 2).sum())
    noise = max(residue / spare, (1e-12 * paths.distance) ** 2) if spare else 0.0
    constant = -0.5 * np.log(readings * leverage).sum() - (slope.size + spare) * LOG_ROOT_2PI
    constant -= 0.5 * (spare * math.log(noise) + residue / noise) if noise else 0.0

    def log_likelihood(mu: float, nu: float) -> float:
        rate = paths.distance / mu
        variance = (nu * rate) ** 2 + noise / leverage
        return float(constant - 0.5 * (np.log(variance) + (slope - rate) ** 2 / variance).sum())

    def describe(law: Law) -> dict[str, float]:
        rate = paths.distance / law.spec()["mu"] ** law.spec().get("power", 1)
        return {"rate": rate, "rate_sd": abs(rate) * law.spec()["nu"], "noise": math.sqrt(noise)}

    likelihood = _likelihood("fan", paths, log_likelihood)
    return PathModel(likelihood, 3 if spare else 2, describe, lambda: normal_rates(paths))


def _equal_rates(paths: Paths) -> GoodnessOfFit | None:
    """An F test: a diffusion has one rate for all units."""
    unit, took, change = paths.steps
    span, moved = np.bincount(unit, took), np.bincount(unit, change)
    rates, units = moved / np.where(span > 0, span, 1.0), int((span > 0).sum())
    within = ((change - rates[unit] * took) ** 2 / took).sum()
    if units < 2 or took.size == units or not within > 0:
        return None
    ratio = (span * (rates - paths.rate) ** 2).sum() / (units - 1) / (within / (took.size - units))
    return GoodnessOfFit(EQUAL_RATES, float(special.fdtrc(units - 1, took.size - units, ratio)))


def normal_rates(paths: Paths) -> GoodnessOfFit | None:
    """The Shapiro–Wilk test of the units' slopes."""
    from scipy.stats import shapiro

    slopes = paths.lines.slope[:5000]
    if slopes.size < 5 or not np.ptp(slopes) > 0:
        return None
    test = shapiro((slopes - slopes[0]) / np.ptp(slopes))
    return GoodnessOfFit("normal rates", float(test.pvalue))
