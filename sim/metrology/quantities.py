"""Laws of a measured value and of its error. Unlike durations, these take either sign."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, shown, unknown
from fleetmc.sim.laws import Empirical, Law
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.parse import (
    LAW_NAMES,
    Keys,
    check_law_keys,
    discrete_values,
    frozen_law,
    items,
    number,
    parse_law,
    positive,
    scipy_law,
)

_TAILS = np.concatenate([4.0 ** np.arange(-27, -2), np.arange(1, 9) / 16])
_NORMAL_KNOTS = np.concatenate([special.ndtri(_TAILS), -special.ndtri(_TAILS)])


class Samples:
    """One of the observed values, each as likely as its weight."""

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.values, place = np.unique(np.asarray(values, dtype=float), return_inverse=True)
        mass = np.bincount(place, weights)
        self.mass: Floats = mass / mass.sum()
        self._below = np.append(0.0, np.cumsum(self.mass))
        self._above = np.append(np.cumsum(self.mass[::-1])[::-1], 0.0)
        self.sd = _deviation(self.values, self.mass)

    def beyond(self, low: ArrayLike, high: ArrayLike) -> Floats:
        first, end = self._span(low, high)
        return self._below[first] + self._above[end]

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        first, end = self._span(low, high)
        return np.maximum(self._below[end] - self._below[first], 0.0)

    def _span(self, low: Any, high: Any) -> tuple[Any, Any]:
        return self.values.searchsorted(low), self.values.searchsorted(high, side="right")


@dataclass
class Continuous:
    cdf: Callable[[Any], Floats]
    survival: Callable[[Any], Floats]
    density: Callable[[Any], Floats]
    """Up to a factor."""
    knots: Floats
    """Points between which the density is smooth, out to tails that do not count."""
    deviation: Callable[[], float] | None = None

    def beyond(self, low: ArrayLike, high: ArrayLike) -> Floats:
        return self.cdf(low) + self.survival(high)

    def between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        below = self.cdf(low)
        mass = np.where(
            below < 0.5, self.cdf(high) - below, self.survival(low) - self.survival(high)
        )
        return np.maximum(mass, 0.0)

    def quadrature(self, cuts: Floats) -> tuple[Floats, Floats]:
        """Points and weights for a function that is smooth between the `cuts`."""
        edges = np.union1d(self.knots, cuts[np.isfinite(cuts)])
        points, weights = gauss_panels(edges[:-1], edges[1:])
        # Each panel gets its exact mass, so a pole or a kink in the density costs little.
        weights = weights * np.clip(np.nan_to_num(self.density(points)), 1e-290, 1e200) + 1e-300
        weights *= (self.between(edges[:-1], edges[1:]) / weights.sum(axis=1))[:, None]
        ends = np.nextafter(edges[[0, -1]], [-np.inf, np.inf])
        return np.append(points, ends), np.append(
            weights, [self.cdf(ends[0]), self.survival(ends[1])]
        )

    @cached_property
    def sd(self) -> float:
        return self.deviation() if self.deviation else _deviation(*self.quadrature(np.empty(0)))


Quantity = Samples | Continuous


def _deviation(points: Floats, weights: Floats) -> float:
    return math.sqrt((weights * (points - (weights * points).sum()) ** 2).sum())


def normal(mean: float, sd: float) -> Quantity:
    if sd == 0:
        return Samples([mean])
    return Continuous(
        lambda x: special.ndtr((x - mean) / sd),
        lambda x: special.ndtr((mean - x) / sd),
        lambda x: np.exp(-0.5 * ((x - mean) / sd) ** 2),
        mean + sd * _NORMAL_KNOTS,
        lambda: sd,
    )


def has_no_centre(given: object) -> bool:
    """Whether this is the table of a law that takes a `mean`, and gives none."""
    if not isinstance(given, Mapping) or not given.keys().isdisjoint({"mean", "values", "file"}):
        return False
    return given.get("law", "normal") in ("normal", "uniform", "triangular", "arcsine")


def parse_quantity(given: object) -> Quantity | float:
    """A law from a table, a list of samples or a SciPy law. A number is a normal deviation."""
    if isinstance(given, Samples | Continuous):
        return given
    if isinstance(given, Mapping):
        keys = dict(given)
        if "file" in keys:
            raise InputError(
                "a scenario holds its own samples; list them in square brackets", "file"
            )
        name = keys.pop("law", "samples" if "values" in keys else "normal")
        if isinstance(name, str) and name in _PARSERS:
            return _PARSERS[name](keys)
        if name not in LAW_NAMES:
            raise InputError(unknown("law", name, dict.fromkeys([*_PARSERS, *LAW_NAMES])), "law")
        return _from_duration(parse_law(given))
    if isinstance(given, Law):
        return _from_duration(given)
    if hasattr(given, "cdf"):
        return _from_frozen(frozen_law(given))
    if isinstance(given, list | tuple) or np.ndim(given):  # type: ignore[arg-type]
        return _samples({"values": list(given)})  # type: ignore[call-overload]
    if isinstance(given, str):
        example = '{ law = "uniform", half_width = 0.1 }'
        raise InputError(f"{shown(given)} is not a law; give a deviation, samples, or {example}")
    if (sd := number(given)) < 0:
        raise InputError(f"{sd:g} is negative; give a deviation of 0 or more")
    return sd


def _normal(keys: Keys) -> Quantity:
    check_law_keys(keys, ("sd",), ("mean",))
    return normal(number(keys.get("mean", 0), "mean"), positive(keys, "sd"))


def _bounded(family: str, *shape: float) -> Callable[[Keys], Quantity]:
    def parse(keys: Keys) -> Quantity:
        import scipy.stats

        check_law_keys(keys, ("half_width",), ("mean",))
        mean, half = number(keys.get("mean", 0), "mean"), positive(keys, "half_width")
        return _from_frozen(getattr(scipy.stats, family)(*shape, mean - half, 2 * half))

    return parse


def _samples(keys: Keys) -> Quantity:
    check_law_keys(keys, ("values",))
    if not (values := items(keys, "values", number)):
        raise InputError("the list is empty; give at least one value", "values")
    return Samples(values)


def _from_frozen(frozen: Any) -> Quantity:
    if hasattr(frozen, "pmf"):
        return Samples(*discrete_values(frozen))
    with np.errstate(all="ignore"):
        knots = np.concatenate([frozen.ppf(_TAILS), frozen.isf(_TAILS), frozen.support()])
    knots = np.append(knots, getattr(frozen.dist, "corners", ()))
    if hasattr(frozen.dist, "_hbins"):
        knots = np.append(knots, frozen.ppf(frozen.dist._hcdf))
    knots = np.unique(knots[np.isfinite(knots)])
    return Continuous(frozen.cdf, frozen.sf, frozen.pdf, knots, lambda: float(frozen.std()))


def _from_duration(law: Law) -> Quantity:
    if isinstance(law, Empirical):
        return Samples(*law.atoms())
    if law.never() > 1e-15 or law.atoms()[0].size:
        raise InputError("this law has no density throughout; give another, or samples")
    return Continuous(law.cdf, law.survival, law.density, law.knots)


_PARSERS: dict[str, Callable[[Keys], Quantity]] = {
    "normal": _normal,
    "uniform": _bounded("uniform"),
    "triangular": _bounded("triang", 0.5),
    "arcsine": _bounded("arcsine"),
    "samples": _samples,
    "scipy": lambda keys: _from_frozen(frozen_law(scipy_law(keys))),
}
