"""The textbook laws, and a fixed duration."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.base import Law

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def normal_score(hazard: Floats) -> Floats:
    """The point at which a standard normal law has this cumulative hazard."""
    return -special.ndtri_exp(-hazard)


@dataclass(frozen=True)
class Fixed(Law):
    """Always `value`."""

    value: float
    name = "fixed"
    signed = ("value",)

    def _log_survival(self, t: Floats) -> Floats:
        return np.where(t < self.value, 0.0, -np.inf)

    def _log_density(self, t: Floats) -> Floats:
        return np.full_like(t, -np.inf)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.full_like(hazard, self.value)

    def _partial_mean(self, t: Floats) -> Floats:
        return np.where(t < self.value, 0.0, self.value)

    def mean(self) -> float:
        return self.value

    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value]), np.ones(1)

    def spec(self) -> Any:
        return self.value


@dataclass(frozen=True)
class Exponential(Law):
    """S = exp(−rate·t)."""

    rate: float
    name = "exponential"

    def _log_survival(self, t: Floats) -> Floats:
        return -self.rate * t

    def _log_density(self, t: Floats) -> Floats:
        return math.log(self.rate) - self.rate * t

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return hazard / self.rate

    def _partial_mean(self, t: Floats) -> Floats:
        return special.gammainc(2, self.rate * t) / self.rate

    def mean(self) -> float:
        return 1 / self.rate

    def unit_scale(self) -> tuple[Law, float]:
        return _UNIT_EXPONENTIAL, 1 / self.rate


_UNIT_EXPONENTIAL = Exponential(1.0)


@dataclass(frozen=True)
class Weibull(Law):
    """S = exp(−(t/scale)^shape)."""

    shape: float
    scale: float
    name = "weibull"

    def _log_survival(self, t: Floats) -> Floats:
        return -((t / self.scale) ** self.shape)

    def _log_density(self, t: Floats) -> Floats:
        power = self.shape * (np.log(t) - math.log(self.scale))
        return math.log(self.shape) - np.log(t) + power - np.exp(power)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.scale * hazard ** (1 / self.shape)

    def _partial_mean(self, t: Floats) -> Floats:
        if (order := 1 + 1 / self.shape) > 100:  # Γ(order) would overflow
            return super()._partial_mean(t)
        return self.scale * special.gamma(order) * special.gammainc(order, -self._log_survival(t))

    def unit_scale(self) -> tuple[Law, float]:
        return Weibull(self.shape, 1.0), self.scale


@dataclass(frozen=True)
class Rayleigh(Law):
    """S = exp(−t²/(2·scale²))."""

    scale: float
    name = "rayleigh"

    def _weibull(self) -> Weibull:
        return Weibull(2.0, self.scale * math.sqrt(2))

    def _log_survival(self, t: Floats) -> Floats:
        return self._weibull()._log_survival(t)

    def _log_density(self, t: Floats) -> Floats:
        return self._weibull()._log_density(t)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._weibull()._time_at_hazard(hazard)

    def _partial_mean(self, t: Floats) -> Floats:
        return self._weibull()._partial_mean(t)

    def unit_scale(self) -> tuple[Law, float]:
        return self._weibull().unit_scale()


@dataclass(frozen=True)
class Gamma(Law):
    """Density t^(shape−1)·exp(−t/scale) / (Γ(shape)·scale^shape); the mean is shape·scale."""

    shape: float
    scale: float
    name = "gamma"

    def _log_survival(self, t: Floats) -> Floats:
        x = t / self.scale
        lower, upper = special.gammainc(self.shape, x), special.gammaincc(self.shape, x)
        # Where the tail underflows, the start of its continued fraction takes over.
        gap = x + 1 - self.shape
        far = self._log_density(t) + np.log(t) - np.log(gap + (self.shape - 1) / (gap + 2))
        far = np.where(np.isfinite(x), far, -np.inf)
        return np.where(lower < 0.5, np.log1p(-lower), np.where(upper > 1e-300, np.log(upper), far))

    def _log_density(self, t: Floats) -> Floats:
        power = self.shape * (np.log(t) - math.log(self.scale))
        return power - t / self.scale - np.log(t) - special.gammaln(self.shape)

    def _partial_mean(self, t: Floats) -> Floats:
        return self.shape * self.scale * special.gammainc(self.shape + 1, t / self.scale)

    def unit_scale(self) -> tuple[Law, float]:
        return Gamma(self.shape, 1.0), self.scale


@dataclass(frozen=True)
class Gompertz(Law):
    """S = exp(−shape·(exp(t/scale) − 1)): the hazard starts at shape/scale, and grows e-fold."""

    shape: float
    scale: float
    name = "gompertz"

    def _log_survival(self, t: Floats) -> Floats:
        return -self.shape * np.expm1(t / self.scale)

    def _log_density(self, t: Floats) -> Floats:
        return math.log(self.shape) - math.log(self.scale) + t / self.scale + self._log_survival(t)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.scale * np.log1p(hazard / self.shape)

    def unit_scale(self) -> tuple[Law, float]:
        return Gompertz(self.shape, 1.0), self.scale


@dataclass(frozen=True)
class Lognormal(Law):
    """ln X is normal with mean `mu` and deviation `sigma`."""

    mu: float
    sigma: float
    name = "lognormal"
    signed = ("mu",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if abs(self.mu) > 230:
            problem = f"{self.mu:g} is too far from 0 for the mean of the logarithm"
            raise InputError(f"{problem}; give ln of the median time", "mu")

    def _log_survival(self, t: Floats) -> Floats:
        return special.log_ndtr((self.mu - np.log(t)) / self.sigma)

    def _log_density(self, t: Floats) -> Floats:
        score = (np.log(t) - self.mu) / self.sigma
        return -0.5 * score**2 - np.log(t) - math.log(self.sigma) - LOG_ROOT_2PI

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * normal_score(hazard))

    def _partial_mean(self, t: Floats) -> Floats:
        below = special.log_ndtr((np.log(t) - self.mu) / self.sigma - self.sigma)
        return np.exp(self.mu + self.sigma * self.sigma / 2 + below)

    def unit_scale(self) -> tuple[Law, float]:
        return Lognormal(0.0, self.sigma), math.exp(self.mu)


@dataclass(frozen=True)
class TruncatedNormal(Law):
    """A normal law with mean `mu` and deviation `sigma`, given that it is positive."""

    mu: float
    sigma: float
    name = "truncated_normal"
    signed = ("mu",)

    def _log_kept(self) -> float:
        return float(special.log_ndtr(self.mu / self.sigma))

    def _log_survival(self, t: Floats) -> Floats:
        return special.log_ndtr((self.mu - t) / self.sigma) - self._log_kept()

    def _log_density(self, t: Floats) -> Floats:
        score = (t - self.mu) / self.sigma
        return -0.5 * score**2 - math.log(self.sigma) - LOG_ROOT_2PI - self._log_kept()

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return np.maximum(self.mu + self.sigma * normal_score(hazard - self._log_kept()), 0.0)
