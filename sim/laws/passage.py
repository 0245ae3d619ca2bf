"""The first passage of a Wiener path with mean m(t) and variance v(t) through the limit 1.

The density is n(t)·w(t)/t, where n is the path's normal density at the limit. w solves a Volterra
equation of the second kind (Buonocore, Nobile and Ricciardi, 1987), and is 1 for straight m and v.
Time is in units in which the mean reaches the limit at 1.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.numerics import gauss_panels

_NODES = legendre.leggauss(8)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _NODES.size - 1))
_FAR = 12.0
"""Deviations from the limit, beyond which a path has a chance of 1e-33."""
_LEAST_KEPT = 1e-7
"""Of the equation's terms. Where w is a smaller difference than this, it has lost its digits."""
_MOST_PANELS, _STEPS = 400, 16
_MOST_LOST = 1e-6


class Passage:
    def __init__(self, mean: Polynomial, variance: Polynomial) -> None:
        from scipy.interpolate import make_interp_spline

        self._mean, self._variance = mean, variance
        self._edges = self._panels()
        kept, self._series = self._solve()
        while kept > 1 and not self._density(self._edges[kept : kept + 1])[0] > 0:
            kept -= 1  # rounding has got the better of that panel's far end
        logs = np.interp(
            np.arange(kept * _STEPS + 1) / _STEPS, np.arange(self._edges.size), self._edges
        )
        points, weights = gauss_panels(logs[:-1], logs[1:])
        masses = (self._density(points) * weights).sum(axis=1)
        self._first, self._last = np.exp(logs[[0, -1]])

        # Far out, the hazard goes as a power of time that the leading terms decide.
        self._power = max(2 * mean.degree() - variance.degree(), 0) if mean.coef[-1] > 0 else 0
        before, at_end = self._density(logs[-2:])
        falling = math.log(before / at_end) / (logs[-1] - logs[-2]) if at_end > 0 else math.inf
        rest, missing = at_end / max(falling + self._power, 1e-3), 1 - masses.sum()
        recedes = mean.coef[-1] < 0 and 2 * mean.degree() > variance.degree()
        self.never = float(missing) if recedes and missing > 1e-9 else 0.0
        if not (self.never or abs(missing - rest) <= _MOST_LOST + rest / 10):
            problem = "the first passage of this path could not be worked out to six digits"
            raise InputError(f"{problem}; give a gentler mean and variance, or set monotone = true")
        rest = self.never or (missing if rest > _MOST_LOST else rest)
        left = np.append(np.cumsum(masses[::-1])[::-1], 0.0) + rest
        failed = np.append(0.0, np.cumsum(masses)) + special.ndtr(self._score(self._first))
        spent = np.where(failed < 0.5, -np.log1p(-failed / left[0]), -np.log(left / left[0]))
        self._log_spent = make_interp_spline(logs, np.log(spent), k=5)
        self._spent, self._late = spent[[0, -1]], 0.0 if self.never else at_end / rest

    @property
    def power_tail(self) -> tuple[float, float] | None:
        """If S falls only as a power of time: from when it is extrapolated, and that power."""
        return (self._last, self._late) if self._late and not self._power else None

    def _score(self, t: Any) -> Floats:
        return (self._mean(t) - 1) / np.sqrt(self._variance(t))

    def _panels(self) -> Floats:
        """Edges in ln t, between which neither that nor the normal density changes much."""
        logs = 1e-9 * np.sinh(np.linspace(-26.5, 25, 40_000))
        score = self._score(np.exp(logs))
        near, gone = np.flatnonzero(score > -_FAR), np.flatnonzero(score > _FAR)
        span = slice(max(near[0] - 1, 0), min([near[-1], *gone[:1]]) + 1)
        logs, score = logs[span], score[span].clip(-_FAR - 1, _FAR + 1)
        steps = np.abs(np.diff(score)) + np.abs(np.diff(score**2)) / 8 + 2 * np.diff(logs)
        way = np.append(0.0, np.cumsum(steps))
        return np.interp(
            np.linspace(0, way[-1], min(math.ceil(way[-1]), _MOST_PANELS) + 1), way, logs
        )

    def _basis(self, logs: Floats) -> tuple[Any, Any]:
        """Each point's panel, and the Legendre polynomials there."""
        edges, logs = self._edges, logs.clip(self._edges[0], self._edges[-1])
        panel = np.searchsorted(edges[1:-1], logs)
        within = 2 * (logs - edges[panel]) / np.diff(edges)[panel] - 1
        return panel, legendre.legvander(within, _NODES.size - 1)

    def _solve(self) -> tuple[int, Floats]:
        """How many panels keep their digits, and the series of w on each."""
        mean, variance, size = self._mean, self._variance, _NODES.size
        series = np.zeros((self._edges.size - 1, size))
        for panel, (low, high) in enumerate(zip(self._edges, self._edges[1:], strict=False)):
            t = np.exp((low + high + (high - low) * _NODES) / 2)[:, None]
            s, weights = t * _SHARES, t * _WEIGHTS
            gain, spread = (_mean_slope(it, s, t) for it in (mean, variance))
            # The density at the limit at s, for a path that is there at t.
            share, rest = variance(s) / variance(t), spread * t * _RESTS / variance(t)
            width = variance(s) * rest
            bridge = np.exp(-((1 - mean(s) - (1 - mean(t)) * share) ** 2) / (2 * width))
            bend = mean.deriv()(t) - variance.deriv()(t) * gain / spread
            kernel = weights * t / s * bend * bridge / np.sqrt(2 * math.pi * width)
            free = (t * (mean.deriv()(t) + variance.deriv()(t) * (1 - mean(t)) / variance(t)))[:, 0]
            where, basis = self._basis(np.log(s))
            known = (kernel * (basis * series[where]).sum(axis=2)).sum(axis=1)
            own = ((kernel * (where == panel))[..., None] * basis).sum(axis=1) @ _TO_SERIES
            values = np.linalg.solve(np.eye(size) + own, free - known)
            if panel and not (values > _LEAST_KEPT * np.abs(free)).all():
                return panel, series
            series[panel] = _TO_SERIES @ values
        return len(series), series

    def _density(self, logs: Floats) -> Floats:
        """Per unit of ln t."""
        (panel, basis), t = self._basis(logs), np.exp(logs)
        normal = np.exp(-(self._score(t) ** 2) / 2) / np.sqrt(2 * math.pi * self._variance(t))
        return normal * (basis * self._series[panel]).sum(axis=-1)

    def cumulative_hazard(self, t: Floats) -> Floats:
        inside, beyond = t.clip(self._first, self._last), np.log(np.maximum(t / self._last, 1.0))
        early = special.ndtr(self._score(np.minimum(t, self._first)))
        late = self._late * beyond * special.exprel(self._power * beyond) if self._late else 0.0
        return np.where(t < self._first, early, np.exp(self._log_spent(np.log(inside))) + late)

    def hazard(self, t: Floats) -> Floats:
        logs = np.log(t.clip(self._first, self._last))
        inside = self.cumulative_hazard(t) * self._log_spent(logs, nu=1).clip(0)
        return np.where(t > self._last, self._late * (t / self._last) ** self._power, inside) / t


@lru_cache(maxsize=32)
def solved_passage(mean: tuple[float, ...], variance: tuple[float, ...]) -> Passage:
    """From the polynomials' coefficients."""
    with np.errstate(all="ignore"):
        return Passage(Polynomial(mean), Polynomial(variance))


def _mean_slope(polynomial: Polynomial, s: Floats, t: Floats) -> Floats:
    """(p(t) − p(s))/(t − s), with no difference taken."""
    slope, value = 0 * s, 0 * t
    for coefficient in polynomial.coef[::-1]:
        slope, value = slope * s + value, value * t + coefficient
    return slope


def _quadrature() -> tuple[Floats, Floats, Floats]:
    """Points y in (0, 1), 1 − y, and weights. They crowd at both ends, at 1 for a square root."""
    early = np.append(2.0 ** np.arange(-60, -4, 2.0), np.linspace(1 / 16, 1 / 2, 8))
    late = np.concatenate([[0.0], 2.0 ** np.arange(-16, -3), np.linspace(1 / 8, 0.5**0.5, 10)])
    (shares, weights), (roots, by_root) = (gauss_panels(it[:-1], it[1:]) for it in (early, late))
    rests = np.append(1 - shares, roots**2)
    return np.append(shares, 1 - roots**2), rests, np.append(weights, 2 * roots * by_root)


_SHARES, _RESTS, _WEIGHTS = _quadrature()
