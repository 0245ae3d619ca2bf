"""Fitting one law, with the effects of any stresses and the power of any curved paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.crossings import CrossingCheck, check_crossings
from fleetmc.analysis.fitting.drifting import drifting
from fleetmc.analysis.fitting.families import FAMILIES, life_likelihood
from fleetmc.analysis.fitting.goodness_of_fit import GoodnessOfFit, greatest_gain, hazard_test
from fleetmc.analysis.fitting.likelihood import (
    Likelihood,
    LogLikelihood,
    Maximum,
    NoEstimateError,
    maximise,
)
from fleetmc.analysis.fitting.paths import Paths, gamma_process, normal_rates, random_rates, wiener
from fleetmc.analysis.fitting.region import Region
from fleetmc.analysis.fitting.stress import Stressed
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import FirstOf, Law, degradation_law
from fleetmc.sim.laws.degradation import POWERS

PATH_MODELS = {"dn": wiener, "dm": gamma_process, "fan": random_rates, "drift": drifting}
CAN_BEND = ("dn", "dm", "fan")
_STEEPEST = 30.0
_UNDETERMINED = 10.0
"""A standard error of a logarithm that marks a point on a ridge which rises without end."""


@dataclass(frozen=True)
class Fitted:
    law: Law
    log_likelihood: float
    aic: float
    """NaN for a likelihood that does not compare with the others."""
    region: Region
    goodness_of_fit: Callable[[], GoodnessOfFit | None]
    process: dict[str, float]
    evidence: Evidence | Paths
    """As it would be at the level of stress wanted."""
    coefficients: Callable[[Floats], Floats] | None = None
    """Each stress's γ, at a point of the region."""
    relation_test: Callable[[], GoodnessOfFit | None] = lambda: None
    crossings: CrossingCheck | None = None


def fit_law(name: str, evidence: Evidence | Paths, confidence: float = 0.95) -> Fitted:
    """Raises NoEstimateError where the likelihood has no maximum."""
    with np.errstate(all="ignore"):
        likelihood = _plain(name, evidence)
    return _fitted(name, Region(likelihood, maximise(likelihood), confidence), evidence, evidence)


def _plain(name: str, evidence: Evidence | Paths) -> Likelihood:
    if isinstance(evidence, Paths):
        return PATH_MODELS[name](evidence).likelihood
    return life_likelihood(name, evidence)


def _fitted(
    name: str, region: Region, evidence: Evidence | Paths, straight: Evidence | Paths
) -> Fitted:
    """`straight` is the evidence on the clock on which its paths are straight."""
    (point, height, _), law = region.maximum, region.likelihood.law(region.maximum.point)
    if isinstance(evidence, Paths) and isinstance(straight, Paths):
        if name == "drift":
            return Fitted(
                law,
                height,
                math.nan,
                region,
                lambda: normal_rates(evidence),
                {},
                evidence,
                crossings=check_crossings(evidence, law),
            )
        with np.errstate(all="ignore"):
            model = PATH_MODELS[name](straight)
        aic = 2 * (model.parameters + point.size - 2 - height)
        about = model.goodness_of_fit, model.describe(law), evidence
        return Fitted(law, height, aic, region, *about, crossings=check_crossings(evidence, law))
    assert not isinstance(evidence, Paths)

    def goodness_of_fit() -> GoodnessOfFit | None:
        likelihood = life_likelihood(name, evidence)
        try:
            plain = len(likelihood.bounds) == point.size
            return hazard_test(
                evidence, likelihood, region.maximum if plain else maximise(likelihood)
            )
        except NoEstimateError:
            return None

    return Fitted(law, height, 2 * (point.size - height), region, goodness_of_fit, {}, evidence)


def fit_stressed(name: str, stressed: Stressed, power: float | None, confidence: float) -> Fitted:
    """As `fit_law`, with a slope for each stress. A `power` of None is fitted too."""
    sample, stresses = stressed.sample, stressed.deviation.size
    if not stresses and power == 1:
        return fit_law(name, sample.evidence, confidence)
    if name not in FAMILIES:
        raise NoEstimateError("has no scale for a stress to change")
    model = _Extended(name, stressed, power)
    with np.errstate(all="ignore"):
        likelihood = model.likelihood()
    maximum = maximise(likelihood)
    inside = all(
        low < at < high for at, (low, high) in zip(maximum.point, likelihood.bounds, strict=True)
    )
    if maximum.errors().max() > _UNDETERMINED or not inside:
        raise NoEstimateError("no finite estimate: the records do not determine its parameters")
    _, slopes, power = model.split(maximum.point)
    evidence = stressed.in_use(slopes)
    straight = evidence.bent(power, model.span) if isinstance(evidence, Paths) else evidence
    fit = _fitted(name, Region(likelihood, maximum, confidence), evidence, straight)
    if not stresses:
        return fit
    return replace(
        fit,
        coefficients=lambda point: model.split(point)[1] / stressed.deviation,
        relation_test=lambda: model.relation_test(maximum),
    )


class _Extended:
    """Coordinates: the law's own at the mean stress, a slope for each stress, and ln power."""

    def __init__(self, name: str, stressed: Stressed, power: float | None) -> None:
        self.name, self.stressed, self.power = name, stressed, power
        self.family, given = FAMILIES[name], stressed.sample.evidence
        self.span = float(given.time.max()) if isinstance(given, Paths) else 1.0
        self._own = 2 if self.family.ways else 1
        self._cached = lru_cache(maxsize=4)(self._at_centre)

    def split(self, point: Floats) -> tuple[Floats, Floats, float]:
        slopes = point[self._own : self._own + self.stressed.deviation.size]
        power = self.power or float(np.clip(math.exp(point[-1]), *POWERS))
        return point[: self._own], slopes, power

    def _at_centre(self, slopes: tuple[float, ...], power: float) -> LogLikelihood:
        return self._log_likelihood(self.stressed.at_centre(np.array(slopes)), power)

    def _log_likelihood(self, evidence: Evidence | Paths, power: float) -> LogLikelihood:
        """Of the law's own coordinates."""
        if not isinstance(evidence, Paths):
            stretch = self.stressed.stretch(evidence)
            return lambda own: evidence.log_likelihood(self.family.law(own)) + stretch
        straight = _plain(self.name, evidence.bent(power, self.span)).log
        return lambda own: straight(self._bent(own, power))

    def _bent(self, own: Floats, power: float) -> Floats:
        """The coordinates on the clock of `Paths.bent`."""
        return np.array([math.log(self.span) + power * (own[0] - math.log(self.span)), *own[1:]])

    def _log(self, point: Floats) -> float:
        own, slopes, power = self.split(point)
        return self._cached(tuple(slopes), power)(own)

    def _law(self, point: Floats) -> Law:
        (scale, *spread), slopes, power = self.split(point)
        own = np.array([scale + self.stressed.to_use(slopes), *spread])
        if power == 1:
            return self.family.law(own)
        return degradation_law(self.name, math.exp(own[0]), math.exp(own[1]), power)

    def likelihood(self) -> Likelihood:
        slopes = self.stressed.guess()
        evidence, starts = self.stressed.at_centre(slopes), []
        for power in [self.power] if self.power else [0.5, 1.0, 2.0]:
            plain = _plain(
                self.name,
                evidence.bent(power, self.span) if isinstance(evidence, Paths) else evidence,
            )
            free = [] if self.power else [math.log(power)]
            starts += [
                [*self._bent(np.array(it), 1 / power), *slopes, *free] for it in plain.starts
            ]
        bounds = [*plain.bounds, *[(-_STEEPEST, _STEEPEST)] * slopes.size]
        bounds += [] if self.power else [(math.log(POWERS[0]), math.log(POWERS[1]))]
        ways = self.family.ways or ("the effect of stress falls", "the effect of stress grows")
        return Likelihood(self._law, self._log, starts, bounds, ways)

    def relation_test(self, maximum: Maximum) -> GoodnessOfFit | None:
        """The relation against a scale of its own for each level of stress."""
        stressed, (point, _, axes) = self.stressed, maximum
        beyond = stressed.beyond_relation()
        if not beyond.size:
            return None
        step = 2 * float(maximum.errors()[self._own])

        def free(x: Floats) -> float:
            own, slopes, power = self.split(point + axes @ x[: point.size])
            factor = np.exp(-stressed.design @ slopes - step * beyond @ x[point.size :])
            return self._log_likelihood(stressed.sample.rescaled(factor), power)(own)

        gain = greatest_gain(free, point.size + beyond.shape[1])
        p_value = special.chdtrc(beyond.shape[1], max(2 * gain, 0.0))
        return GoodnessOfFit("a scale for each level", float(p_value))


def first_of(fits: list[Fitted], evidence: Evidence | Paths, confidence: float) -> Fitted:
    """The life that ends at the first of these causes, whose likelihoods are independent."""
    parts = [fit.region.likelihood for fit in fits]
    maxima = [fit.region.maximum for fit in fits]
    cuts = np.cumsum([it.point.size for it in maxima])[:-1]

    def law(point: Floats) -> Law:
        return FirstOf(
            tuple(it.law(own) for it, own in zip(parts, np.split(point, cuts), strict=True))
        )

    def log(point: Floats) -> float:
        return sum(it.log(own) for it, own in zip(parts, np.split(point, cuts), strict=True))

    likelihood = Likelihood(law, log, [], [bound for it in parts for bound in it.bounds])
    point, height = (
        np.concatenate([it.point for it in maxima]),
        sum(it.log_likelihood for it in maxima),
    )
    maximum = Maximum(point, height, linalg.block_diag(*(it.axes for it in maxima)))
    region, aic = Region(likelihood, maximum, confidence), sum(fit.aic for fit in fits)
    return Fitted(law(point), height, aic, region, lambda: None, {}, evidence)
