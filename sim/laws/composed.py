"""Laws made from other laws, or from SciPy's."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.base import Law, Path
from fleetmc.sim.laws.numerics import invert


class ByQuadrature(Law):
    """A law whose mean comes from quadrature, although it may have none."""

    def mean(self) -> float:
        # A tail like 1/t, or a heavier one, still counts this far out.
        mean, far = super().mean(), float(self.quantile(1 - 1e-14))
        return math.inf if 1e-14 * far > 1e-3 * mean else mean


@dataclass(frozen=True)
class FirstOf(ByQuadrature):
    """The earliest of several independent durations: S is the product of theirs."""

    laws: tuple[Law, ...]
    name = "first_of"

    def __post_init__(self) -> None:
        if not self.laws:
            raise InputError("the list is empty; give at least one law", "laws")
        _check_known("laws", *self.laws)

    def _log_survival(self, t: Floats) -> Floats:
        return np.sum([law.log_survival(t) for law in self.laws], axis=0)

    def _log_density(self, t: Floats) -> Floats:
        return np.log(np.sum([law.hazard(t) for law in self.laws], axis=0)) + self._log_survival(t)

    def never(self) -> float:
        return math.prod(law.never() for law in self.laws)

    def atoms(self) -> tuple[Floats, Floats]:
        return atoms_at(self, np.concatenate([law.atoms()[0] for law in self.laws]))

    def corners(self) -> Floats:
        return np.concatenate([law.corners() for law in self.laws])

    def spec(self) -> Any:
        return {"law": self.name, "laws": [law.spec() for law in self.laws]}


@dataclass(frozen=True)
class KOutOfN(ByQuadrature):
    """The time until fewer than `needed` of `channels` independent, equal lives are left."""

    needed: int
    channels: int
    life: Law
    name = "k_out_of_n"

    def __post_init__(self) -> None:
        if self.channels > 1e6:
            raise InputError(f"{self.channels} is too many; give at most a million", "channels")
        if self.needed > self.channels:
            problem = f"{self.needed} is more than there are channels"
            raise InputError(f"{problem}; give at most {self.channels}", "needed")
        _check_known("life", self.life)

    @property
    def _spare(self) -> int:
        return self.channels - self.needed

    def _log_last_needed(self, log_alive: Floats) -> Floats:
        """ln of the density of the order statistic, per unit of one channel's hazard."""
        failed = special.xlogy(self._spare, -np.expm1(log_alive))
        return self.needed * log_alive + failed - special.betaln(self.needed, self._spare + 1)

    def _log_survival(self, t: Floats) -> Floats:
        log_alive = self.life.log_survival(t)
        lower = special.betainc(self._spare + 1, self.needed, -np.expm1(log_alive))
        upper = special.betainc(self.needed, self._spare + 1, np.exp(log_alive))
        # Where the tail underflows, the chance that exactly `needed` are left stands for it.
        far = self._log_last_needed(log_alive) - math.log(self.needed)
        return np.where(lower < 0.5, np.log1p(-lower), np.where(upper > 1e-300, np.log(upper), far))

    def _log_density(self, t: Floats) -> Floats:
        log_alive = self.life.log_survival(t)
        return self._log_last_needed(log_alive) + self.life.log_density(t) - log_alive

    def never(self) -> float:
        return float(special.betainc(self.needed, self._spare + 1, self.life.never()))

    def atoms(self) -> tuple[Floats, Floats]:
        return atoms_at(self, self.life.atoms()[0])

    def corners(self) -> Floats:
        return self.life.corners()

    def unit_scale(self) -> tuple[Law, float]:
        life, scale = self.life.unit_scale()
        return KOutOfN(self.needed, self.channels, life), scale

    def spec(self) -> Any:
        return super().spec() | {"life": self.life.spec()}


@dataclass(frozen=True)
class Delayed(Law):
    """A fixed `delay`, and then a random `time`."""

    delay: float
    time: Law
    name = "delayed"

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_known("time", self.time)

    def _since(self, t: Floats) -> Floats:
        return _keeping_atoms(
            t, t - self.delay, self.time.atoms()[0], self.time.atoms()[0] + self.delay
        )

    def _log_survival(self, t: Floats) -> Floats:
        return self.time.log_survival(self._since(t))

    def _log_density(self, t: Floats) -> Floats:
        return self.time.log_density(self._since(t))

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.delay + self.time.time_at_hazard(hazard)

    def _partial_mean(self, t: Floats) -> Floats:
        since = self._since(t)
        return self.delay * self.time.cdf(since) + self.time.partial_mean(since)

    def mean(self) -> float:
        return self.delay + self.time.mean()

    def never(self) -> float:
        return self.time.never()

    def atoms(self) -> tuple[Floats, Floats]:
        return atoms_at(self, self.delay + self.time.atoms()[0])

    def corners(self) -> Floats:
        return self.delay + np.append(0.0, self.time.corners())

    def spec(self) -> Any:
        return super().spec() | {"time": self.time.spec()}


@dataclass(frozen=True)
class Sped(Law):
    """A law whose time runs `speed` times as fast: F(speed·t)."""

    law: Law
    speed: float

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.law.name

    def _own(self, t: Floats) -> Floats:
        atoms = self.law.atoms()[0]
        return _keeping_atoms(t, t * self.speed, atoms, atoms / self.speed)

    def _log_survival(self, t: Floats) -> Floats:
        return self.law.log_survival(self._own(t))

    def _log_density(self, t: Floats) -> Floats:
        return self.law.log_density(t * self.speed) + math.log(self.speed)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self.law.time_at_hazard(hazard) / self.speed

    def _partial_mean(self, t: Floats) -> Floats:
        return self.law.partial_mean(self._own(t)) / self.speed

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.law.quantile(probability) / self.speed

    def mean(self) -> float:
        return self.law.mean() / self.speed

    def never(self) -> float:
        return self.law.never()

    def atoms(self) -> tuple[Floats, Floats]:
        times, chances = self.law.atoms()
        return times / self.speed, chances

    def corners(self) -> Floats:
        return self.law.corners() / self.speed

    def unit_scale(self) -> tuple[Law, float]:
        shape, scale = self.law.unit_scale()
        return shape, scale / self.speed

    def path(self, t: Floats) -> Path | None:
        return self.law.path(t * self.speed)

    def spec(self) -> Any:
        return self.law.spec() | {"speed": self.speed}


def _keeping_atoms(t: Floats, own: Floats, atoms: Floats, moved: Floats) -> Floats:
    """An inner law's `own` time at t, rounded so that its atoms are reached just when `moved`."""
    passed = np.searchsorted(moved, t, side="right")
    before_next = np.nextafter(np.append(atoms, np.inf), -np.inf)
    return np.clip(own, np.append(-np.inf, atoms)[passed], before_next[passed])


def _check_known(key: str, *parts: Law) -> None:
    if any(isinstance(part, Unknown) for part in parts):
        raise InputError('law = "unknown" cannot be part of another law; give a known one', key)


def atoms_at(law: Law, candidates: Floats) -> tuple[Floats, Floats]:
    """The atoms of `law`, given all the times at which it could have one."""
    times = np.unique(candidates)
    mass = law.survival(np.nextafter(times, -np.inf)) - law.survival(times)
    return times[mass > 0], mass[mass > 0]


@dataclass(frozen=True)
class SciPy(Law):
    """A frozen `scipy.stats` law that takes no negative values. Discrete ones become Empirical."""

    frozen: Any
    name = "scipy"

    def __post_init__(self) -> None:
        lowest = self.frozen.support()[0]
        # A normal law many deviations above zero is as good as positive.
        if lowest < 0 and (negative := float(self.frozen.cdf(-1e-300))) > 1e-12:
            problem = f"this law is negative with probability {negative:.3g}"
            raise InputError(f"{problem}; give one that starts at 0, such as a truncated one")

    def _log_survival(self, t: Floats) -> Floats:
        return np.where(t < self._end, -self._scipy_hazard(t), -np.inf)

    @cached_property
    def _end(self) -> float:
        """Far beyond any time that matters, and before SciPy's answers turn to noise."""
        return float(invert(self._scipy_hazard, np.array(1e5)))

    def _scipy_hazard(self, t: Floats) -> Floats:
        lower = self.frozen.cdf(t)
        value = np.where(lower < 0.5, -np.log1p(-lower), -self._log_tail(t))
        # SciPy answers NaN at some extreme arguments.
        return np.where(np.isnan(value), np.where(t > self._median, np.inf, 0.0), value)

    def _log_tail(self, t: Floats) -> Floats:
        # The inherited `logsf` adds no accuracy, and searches for the median on every call.
        inherited = type(self.frozen.dist)._logsf.__qualname__.startswith("rv_")
        return np.log(self.frozen.sf(t)) if inherited else self.frozen.logsf(t)

    @cached_property
    def _median(self) -> float:
        return float(self.frozen.median())

    def _log_density(self, t: Floats) -> Floats:
        return np.asarray(self.frozen.logpdf(t))

    def mean(self) -> float:
        mean = float(self.frozen.mean())
        return math.inf if math.isnan(mean) else mean

    def corners(self) -> Floats:
        return np.array([*self.frozen.support(), *getattr(self.frozen.dist, "corners", ())], float)

    def spec(self) -> Any:
        import scipy.stats

        family = self.frozen.dist
        namesake: object = getattr(scipy.stats, family.name, None)
        if not isinstance(namesake, type(family)) or type(family) is scipy.stats.rv_continuous:
            # No file can hold it, but a digest of its values tells it from other laws.
            values = self.cdf(self._median * np.geomspace(1e-3, 1e3, 121))
            digest = hashlib.sha256(" ".join(f"{p:.10g}" for p in values).encode()).hexdigest()
            return {"law": self.name, "name": f"custom {type(family).__name__} {digest[:16]}"}
        keys = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(keys, self.frozen.args, strict=False)) | self.frozen.kwds
        return {"law": self.name, "name": family.name} | {k: float(v) for k, v in given.items()}


@dataclass(frozen=True)
class Unknown(Law):
    """A life of which only the mean, and perhaps the deviation, is known."""

    known_mean: float
    sd: float | None = None
    name = "unknown"
    signed = ("sd",)

    def _log_survival(self, t: Floats) -> Floats:
        raise InputError(
            'a life with law = "unknown" cannot be sampled; `solve` gives the guaranteed '
            "readiness and the worst law, which can be simulated"
        )

    _log_density = _log_survival

    def mean(self) -> float:
        return self.known_mean

    def spec(self) -> Any:
        sd = {} if self.sd is None else {"sd": self.sd}
        return {"law": self.name, "mean": self.known_mean} | sd
