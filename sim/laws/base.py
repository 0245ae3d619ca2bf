"""What every law of a duration offers, derived from its log-survival function."""

import math
from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.numerics import gauss_panels, invert


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


class Path(NamedTuple):
    """A normal parameter that starts at 0, and fails its unit at 1."""

    mean: Floats
    variance: Floats
    wanders: bool
    """Whether its steps are independent. If not, each unit keeps its own number of deviations."""


class Law(ABC):
    """The law of a duration. Subclasses are frozen dataclasses whose fields are scenario keys.

    Methods take numbers or arrays. A subclass must define `_log_survival` and `_log_density`
    for finite times from 0 up, and may replace the other private methods with closed forms.
    """

    name: ClassVar[str]
    signed: ClassVar[tuple[str, ...]] = ()
    """The keys that may be zero or negative; all others must be positive."""

    @abstractmethod
    def _log_survival(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _log_density(self, t: Floats) -> Floats: ...

    def log_survival(self, t: ArrayLike) -> Floats:
        """ln P(X > t), accurate in both tails."""
        t = _floats(t)
        with np.errstate(all="ignore"):
            value = self._log_survival(np.minimum(np.maximum(t, 0.0), 1e300))
        return np.where(t < 0, 0.0, np.minimum(value, 0.0))

    def log_density(self, t: ArrayLike) -> Floats:
        """ln of the density of the continuous part; see `atoms` for the rest."""
        t = _floats(t)
        with np.errstate(all="ignore"):
            value = self._log_density(np.minimum(np.maximum(t, 1e-300), 1e300))
        return np.where((t < 0) | np.isnan(value), -np.inf, value)

    def survival(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_survival(t))

    def cdf(self, t: ArrayLike) -> Floats:
        return 0.0 - np.expm1(self.log_survival(t))

    def density(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_density(t))

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        return 0.0 - self.log_survival(t)

    def hazard(self, t: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return _floats(np.exp(self.log_density(t) - self.log_survival(t)))

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        """The first time at which the cumulative hazard reaches `hazard`; inf if it never does."""
        with np.errstate(all="ignore"):
            return _floats(self._time_at_hazard(_floats(hazard)))

    def quantile(self, probability: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.time_at_hazard(-np.log1p(-_floats(probability)))

    def gamma_percent_life(self, percent: ArrayLike) -> Floats:
        """The time that `percent` per cent of units survive."""
        return self.quantile(1 - _floats(percent) / 100)

    def partial_mean(self, t: ArrayLike) -> Floats:
        """E[X; X ≤ t]."""
        with np.errstate(all="ignore"):
            return _floats(self._partial_mean(np.minimum(np.maximum(_floats(t), 0.0), 1e300)))

    def integrated_survival(self, t: ArrayLike) -> Floats:
        """∫₀ᵗ S for a finite t, which is the mean of min(X, t)."""
        return _floats(t) * self.survival(t) + self.partial_mean(t)

    def mean(self) -> float:
        """The mean; inf if there is none."""
        return math.inf if self.never() > 0 else float(self.partial_mean(math.inf))

    def never(self) -> float:
        """The probability that the duration never ends."""
        return 0.0

    def atoms(self) -> tuple[Floats, Floats]:
        """The times that have a probability of their own, in order, and those probabilities."""
        return np.empty(0), np.empty(0)

    def corners(self) -> Floats:
        """The times at which the density is known to jump."""
        return np.empty(0)

    def unit_scale(self) -> tuple["Law", float]:
        """This law as a law of scale 1 and a factor, so that laws of one shape share tables."""
        return self, 1.0

    def path(self, t: Floats) -> Path | None:
        """At these times, for a law of degradation."""
        return None

    def spec(self) -> Any:
        """The law as a scenario writes it."""
        keys = fields(self)  # type: ignore[arg-type]
        return {"law": self.name} | {key.name: getattr(self, key.name) for key in keys}

    def __post_init__(self) -> None:
        for key, value in list(vars(self).items()):
            if not isinstance(value, int | float):
                continue
            if not math.isfinite(value):
                raise InputError(f"{value} is not allowed; give a finite number", key)
            if value <= 0 and key not in self.signed:
                raise InputError(f"{value:g} is not allowed; give a number above 0", key)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return invert(self.cumulative_hazard, hazard)

    @cached_property
    def knots(self) -> Floats:
        """Times from 0 up, between which the law is smooth enough for Gauss quadrature."""
        hazards = np.concatenate([2.0 ** np.arange(-60, -2), np.arange(0.25, 4, 0.25)])
        times = self.time_at_hazard(np.concatenate([hazards, np.arange(4.0, 90, 2)]))
        times = np.concatenate([times, self.atoms()[0], self.corners()])
        times = times[np.isfinite(times) & (times > 0)]
        low, high = np.log2([times.min(), times.max()]) if times.size else (0.0, 0.0)
        octaves = 2.0 ** np.arange(np.floor(low), min(high + (60 if self.never() else 0), 990))
        return np.unique(np.concatenate([[0.0], times, octaves]))

    @cached_property
    def _partial_means(self) -> Floats:
        steps = self._mean_between(self.knots[:-1], self.knots[1:])
        return np.concatenate([[0.0], np.cumsum(steps)])

    def _mean_between(self, start: Floats, end: Floats) -> Floats:
        """E[X; start < X ≤ end] inside one panel, by parts, so that it needs no density."""
        nodes, weights = gauss_panels(start, end)
        at_end = self.log_survival(end)

        def mass_from(t: Floats, last: Floats) -> Floats:
            here = self.log_survival(t)
            return np.where(here > -np.inf, -np.exp(here) * np.expm1(last - here), 0.0)

        inner = (weights * mass_from(nodes, at_end[..., None])).sum(axis=-1)
        return _floats(start * mass_from(start, at_end) + inner)

    def _partial_mean(self, t: Floats) -> Floats:
        t = np.minimum(t, self.knots[-1])
        panel = np.searchsorted(self.knots, t, side="right") - 1
        return _floats(self._partial_means[panel] + self._mean_between(self.knots[panel], t))
