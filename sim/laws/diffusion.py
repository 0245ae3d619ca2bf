"""Degradation whose mean and variance are polynomials in time. The unit fails at 1."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.base import Law, Path
from fleetmc.sim.laws.composed import ByQuadrature
from fleetmc.sim.laws.passage import Passage, solved_passage
from fleetmc.sim.laws.standard import LOG_ROOT_2PI

_MOST_TERMS = 6
_ALL_TIMES = 2.0 ** np.arange(-340, 340, 1 / 32)
_LATEST = 1e24
"""In times at which the mean reaches the limit. Its sixth power is far from overflowing."""


def _first_time(holds: Any) -> float | None:
    """At which a function of an array of times is true."""
    times = _ALL_TIMES
    with np.errstate(all="ignore"):
        for _ in range(4):
            if not (found := np.flatnonzero(holds(times))).size:
                return None
            times = np.linspace(times[max(found[0] - 1, 0)], times[found[0]], 1000)
    return float(times[-1])


@dataclass(frozen=True)
class _Diffusion(ByQuadrature):
    mean_terms: tuple[float, ...]
    variance_terms: tuple[float, ...]
    name = "diffusion"
    monotone: ClassVar[bool]

    def __post_init__(self) -> None:
        for key, terms in (("mean", self.mean_terms), ("variance", self.variance_terms)):
            if not 0 < len(terms) <= _MOST_TERMS:
                problem = f"there are {len(terms)} coefficients"
                raise InputError(f"{problem}; give 1 to {_MOST_TERMS}, those of t, t², …", key)
        mean, growth = self._polynomials(1.0)[0], self._polynomials(1.0)[1].deriv()
        if not any(self.variance_terms):
            raise InputError("it is 0; give one above 0, or the life as a number", "variance")
        if (falls := _first_time(lambda t: growth(t) < 0)) is not None:
            when = f"from time {falls:.4g}" if falls > _ALL_TIMES[0] else "from the start"
            raise InputError(f"it falls {when}; give coefficients that keep it rising", "variance")
        if self._scale is None:
            with np.errstate(all="ignore"):
                turns = mean.deriv().roots().real.clip(0)
                highest = float(np.nanmax(mean(np.append(turns, 0.0))))
            problem = f"it rises to {highest:.6g} at most, and never reaches the limit, 1"
            raise InputError(f"{problem}; give the path in units of the tolerance", "mean")

    @cached_property
    def _scale(self) -> Any:
        """When the mean first reaches the limit."""
        mean = self._polynomials(1.0)[0]
        return _first_time(lambda t: mean(t) >= 1)

    def _polynomials(self, unit: float) -> tuple[Polynomial, Polynomial]:
        """The mean and the variance, with time in this unit."""
        mean, variance = (
            Polynomial(
                [0, *(it and it * np.float64(unit) ** n for n, it in enumerate(terms, 1))]
            ).trim()
            for terms in (self.mean_terms, self.variance_terms)
        )
        return mean, variance

    def path(self, t: Floats) -> Path:
        mean, variance = self._polynomials(1.0)
        return Path(mean(t), variance(t), not self.monotone)

    def spec(self) -> Any:
        terms = {"mean": list(self.mean_terms), "variance": list(self.variance_terms)}
        return {"law": self.name, **terms} | ({"monotone": True} if self.monotone else {})


class FirstPassage(_Diffusion):
    """When a Wiener path with this mean and variance first reaches the limit."""

    monotone = False

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._solved

    @cached_property
    def _solved(self) -> Passage:
        return solved_passage(*(tuple(it.coef) for it in self._polynomials(self._scale)))

    def _log_survival(self, t: Floats) -> Floats:
        return -self._solved.cumulative_hazard(t / self._scale)

    def _log_density(self, t: Floats) -> Floats:
        hazard = self._solved.hazard(t / self._scale) / self._scale
        return np.log(hazard) + self._log_survival(t)

    def never(self) -> float:
        return self._solved.never

    def mean(self) -> float:
        mean, variance = self._polynomials(1.0)
        if mean.degree() == 1 and variance.degree() <= 2:
            return float(1 / mean.coef[1])  # Wald's identity, which holds for such a variance
        if not (tail := self._solved.power_tail):
            return Law.mean(self)
        last, exponent = tail[0] * self._scale, tail[1]
        beyond = self.survival(last) * last / (exponent - 1) if exponent > 1.01 else math.inf
        return float(self.integrated_survival(last) + beyond)


class MonotoneDiffusion(_Diffusion):
    """F is the running maximum of Φ((mean − 1)/√variance)."""

    monotone = True

    @cached_property
    def _scaled(self) -> tuple[Polynomial, Polynomial, Polynomial]:
        """The mean, the variance, and the slope of the score times 2·variance^1.5."""
        mean, variance = self._polynomials(self._scale)
        return mean, variance, (2 * mean.deriv() * variance - (mean - 1) * variance.deriv()).trim()

    def _score(self, own: Floats) -> Floats:
        mean, variance, _ = self._scaled
        return (mean(own) - 1) / np.sqrt(variance(own))

    @cached_property
    def _peaks(self) -> tuple[Floats, Floats]:
        """Time 0 and each time at which the score is level, with the highest one up to there."""
        roots = self._scaled[2].roots()
        times = np.sort(roots.real[(np.abs(roots.imag) < 1e-9 * np.abs(roots)) & (roots.real > 0)])
        return np.append(0.0, times), np.maximum.accumulate(np.append(-np.inf, self._score(times)))

    def _highest(self, own: Floats) -> Floats:
        times, highest = self._peaks
        return np.maximum(self._score(own), highest[np.searchsorted(times, own, "right") - 1])

    def _log_survival(self, t: Floats) -> Floats:
        return special.log_ndtr(-self._highest(np.minimum(t / self._scale, _LATEST)))

    def _log_density(self, t: Floats) -> Floats:
        (_, variance, slope), own = self._scaled, np.minimum(t / self._scale, _LATEST)
        score, rising = self._score(own), np.log(slope(own) / 2) - 1.5 * np.log(variance(own))
        density = rising - score**2 / 2 - LOG_ROOT_2PI - math.log(self._scale)
        return np.where((score >= self._highest(own)) & (own < _LATEST), density, -np.inf)

    def never(self) -> float:
        left = float(self.survival(math.inf))
        return left if left > 1e-15 else 0.0

    def corners(self) -> Floats:
        """Where F levels off, and where it rises again."""
        times, highest = self._peaks
        return np.append(
            times * self._scale, self.time_at_hazard(-special.log_ndtr(-highest) * (1 + 1e-11))
        )
