"""Laws of the time at which a drifting parameter leaves its tolerance."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.base import Law, Path
from fleetmc.sim.laws.standard import LOG_ROOT_2PI, normal_score

POWERS = (0.05, 20.0)
"""Beyond these a path is nearly a step, and its lives outrun the tables."""


@dataclass(frozen=True)
class _Degradation(Law):
    mu: float
    nu: float

    def unit_scale(self) -> tuple[Law, float]:
        return type(self)(1.0, self.nu), self.mu

    def path(self, t: Floats) -> Path:
        wear = t / self.mu
        return Path(wear, self.nu**2 * wear ** (2 if self.name == "fan" else 1), self.name == "dn")

    def _diffusion_scores(self, t: Floats) -> tuple[Floats, Floats]:
        """(t − μ)/(ν√(μt)) and (t + μ)/(ν√(μt))."""
        root = np.sqrt(t) / math.sqrt(self.mu)
        return (root - 1 / root) / self.nu, (root + 1 / root) / self.nu


@dataclass(frozen=True)
class DM(_Degradation):
    """Monotone diffusion (Birnbaum–Saunders): F = Φ((t−μ)/(ν√(μt))). The median is `mu`."""

    name = "dm"

    def _log_survival(self, t: Floats) -> Floats:
        return special.log_ndtr(-self._diffusion_scores(t)[0])

    def _log_density(self, t: Floats) -> Floats:
        minus, plus = self._diffusion_scores(t)
        return np.log(plus / 2) - np.log(t) - 0.5 * minus**2 - LOG_ROOT_2PI

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.mu * np.exp(2 * np.arcsinh(self.nu * normal_score(hazard) / 2))

    def mean(self) -> float:
        return self.mu * (1 + self.nu * self.nu / 2)


@dataclass(frozen=True)
class DN(_Degradation):
    """Non-monotone diffusion (inverse Gaussian), with mean `mu` and variation `nu`.

    F = Φ((t−μ)/(ν√(μt))) + exp(2/ν²)·Φ(−(t+μ)/(ν√(μt))). The second term is computed through
    erfcx, because exp(2/ν²) overflows below ν ≈ 0.053.
    """

    name = "dn"

    def _terms(self, t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        minus, plus = self._diffusion_scores(t)
        near = special.erfcx(np.abs(minus) / math.sqrt(2))
        return minus, math.log(0.5) - 0.5 * minus**2, near, special.erfcx(plus / math.sqrt(2))

    def _log_survival(self, t: Floats) -> Floats:
        minus, log_factor, near, far = self._terms(t)
        early = np.log1p(-np.minimum(np.exp(log_factor) * (near + far), 1.0))
        return np.where(minus < 0, early, log_factor + np.log(np.maximum(near - far, 0.0)))

    def _log_density(self, t: Floats) -> Floats:
        minus, _ = self._diffusion_scores(t)
        constant = 0.5 * math.log(self.mu) - math.log(self.nu) - LOG_ROOT_2PI
        return constant - 1.5 * np.log(t) - 0.5 * minus**2

    def _partial_mean(self, t: Floats) -> Floats:
        minus, log_factor, near, far = self._terms(t)
        factor = np.exp(log_factor)
        return self.mu * np.where(minus < 0, factor * (near - far), 1 - factor * (near + far))


@dataclass(frozen=True)
class Fan(_Degradation):
    """Linear drift at a random rate: F = Φ((t−μ)/(νt)). A share Φ(−1/ν) never fails."""

    name = "fan"

    def _log_survival(self, t: Floats) -> Floats:
        return special.log_ndtr((self.mu / t - 1) / self.nu)

    def _log_density(self, t: Floats) -> Floats:
        score = (1 - self.mu / t) / self.nu
        return math.log(self.mu) - math.log(self.nu) - 2 * np.log(t) - score**2 / 2 - LOG_ROOT_2PI

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        rate = 1 - self.nu * normal_score(hazard)
        return np.where(rate > 0, self.mu / rate, np.inf)

    def never(self) -> float:
        return float(special.ndtr(-1 / self.nu))

    def mean(self) -> float:
        return math.inf


@dataclass(frozen=True)
class _Curved(Law):
    """A path whose mean grows as (t/μ)^power: the law with μ = 1, taken there."""

    mu: float
    nu: float
    power: float
    family: ClassVar[type[_Degradation]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not POWERS[0] <= self.power <= POWERS[1]:
            problem = "{:g} is not allowed; give a power from {:g} to {:g}"
            raise InputError(problem.format(self.power, *POWERS), "power")

    @cached_property
    def _straight(self) -> Law:
        return self.family(1.0, self.nu)

    def _log_survival(self, t: Floats) -> Floats:
        return self._straight.log_survival((t / self.mu) ** self.power)

    def _log_density(self, t: Floats) -> Floats:
        log_wear = self.power * (np.log(t) - math.log(self.mu))
        return self._straight.log_density(np.exp(log_wear)) + log_wear + np.log(self.power / t)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.mu * self._straight.time_at_hazard(hazard) ** (1 / self.power)

    def never(self) -> float:
        return self._straight.never()

    def path(self, t: Floats) -> Path | None:
        return self._straight.path((t / self.mu) ** self.power)

    def unit_scale(self) -> tuple[Law, float]:
        return type(self)(1.0, self.nu, self.power), self.mu


class _CurvedDM(_Curved):
    name, family = DM.name, DM


class _CurvedDN(_Curved):
    name, family = DN.name, DN


class _CurvedFan(_Curved):
    name, family = Fan.name, Fan


def degradation_law(name: str, mu: float, nu: float, power: float = 1.0) -> Law:
    """The `dm`, `dn` or `fan` law of a path whose mean is (t/μ)^power."""
    curved = {it.name: it for it in (_CurvedDM, _CurvedDN, _CurvedFan)}[name]
    return curved.family(mu, nu) if power == 1 else curved(mu, nu, power)


@dataclass(frozen=True)
class Drift(Law):
    """A normal error whose mean and spread change; F is the running maximum of P(|error| > limit).

    The mean is offset + offset_rate·t. The deviation is
    sigma + sigma_rate·(exp(sigma_acceleration·t) − 1)/sigma_acceleration.
    """

    limit: float
    offset: float = 0.0
    offset_rate: float = 0.0
    sigma: float = 0.0
    sigma_rate: float = 0.0
    sigma_acceleration: float = 0.0
    name = "drift"
    signed = ("offset", "offset_rate", "sigma", "sigma_rate", "sigma_acceleration")

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("sigma", "sigma_rate"):
            if getattr(self, key) < 0:
                raise InputError(f"{getattr(self, key):g} is negative; give 0 or more", key)
        if self.sigma == self.sigma_rate == 0:
            raise InputError("the error has no spread; give sigma or sigma_rate above 0", "sigma")

    def _scores(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """How many deviations the mean lies beyond the nearer and the farther limit."""
        growth = t * special.exprel(np.minimum(self.sigma_acceleration * t, 300.0))
        deviation = np.clip(self.sigma + self.sigma_rate * growth, 1e-300, 1e305)
        mean = np.minimum(np.abs(self.offset + self.offset_rate * t), 1e305)
        return (mean - self.limit) / deviation, (-mean - self.limit) / deviation, deviation

    def _log_inside(self, t: Floats) -> Floats:
        t = np.minimum(t, 1e100)
        near, far, deviation = self._scores(t)
        outside = special.ndtr(near) + special.ndtr(far)
        below = special.log_ndtr(-near)
        inside = below + np.log(-np.expm1(np.minimum(special.log_ndtr(far) - below, 0.0)))
        # Once the limits are close beside the spread, that difference is lost in rounding.
        width, middle = 2 * self.limit / deviation, near + self.limit / deviation
        thin = np.log(width) - middle**2 / 2 - LOG_ROOT_2PI + (middle**2 - 1) * width**2 / 24
        inside = np.where(width * (1 + middle) < 1e-3, thin, inside)
        inside = np.where(np.isnan(inside), -np.inf, inside)
        return np.where(outside < 0.5, np.log1p(-outside), inside)

    @cached_property
    def _dips(self) -> tuple[Floats, Floats]:
        """Time 0 and each local minimum of P(inside), with the least value up to there."""
        grid = 2.0 ** np.arange(-100, 100, 1 / 16)
        value = self._log_inside(grid)
        middle = value[1:-1]
        dips = np.flatnonzero((middle < value[:-2]) & (middle * (1 - 1e-9) < value[2:]))
        dips = dips[middle[dips] < value[2:][dips]]
        low, high = grid[dips], grid[dips + 2]
        for _ in range(50):
            left, right = (2 * low + high) / 3, (low + 2 * high) / 3
            falling = self._log_inside(left) > self._log_inside(right)
            low, high = np.where(falling, left, low), np.where(falling, high, right)
        times = np.concatenate([[0.0], np.sort(low)])
        return times, np.minimum.accumulate(self._log_inside(times))

    def _log_survival(self, t: Floats) -> Floats:
        times, least = self._dips
        return np.minimum(self._log_inside(t), least[np.searchsorted(times, t, side="right") - 1])

    def _log_density(self, t: Floats) -> Floats:
        near, far, deviation = self._scores(t)
        outward = self.offset_rate * np.sign(self.offset + self.offset_rate * t)
        widening = self.sigma_rate * np.exp(np.minimum(self.sigma_acceleration * t, 300.0))
        slope = np.exp(-0.5 * near**2) * (outward - near * widening)
        slope += np.exp(-0.5 * far**2) * (-outward - far * widening)
        rising = (slope > 0) & (self._log_inside(t) <= self._log_survival(t))
        return np.where(rising, np.log(slope / deviation) - LOG_ROOT_2PI, -np.inf)

    def never(self) -> float:
        left = float(self.survival(math.inf))
        return left if left > 1e-15 else 0.0

    def mean(self) -> float:
        # A spread that grows only linearly leaves a tail like 1/t.
        heavy = self.sigma_rate > 0 and self.sigma_acceleration == 0
        return math.inf if heavy else super().mean()

    def atoms(self) -> tuple[Floats, Floats]:
        at_once = float(self.cdf(0.0))
        return (np.zeros(1), np.array([at_once])) if at_once > 0 else super().atoms()

    def corners(self) -> Floats:
        """Where F levels off, and where it rises again."""
        times, least = self._dips
        with np.errstate(all="ignore"):
            return np.append(times, self.time_at_hazard(-least * (1 + 1e-11)))
