"""Finding the maximum of a likelihood, or that it has none."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import Law

LogLikelihood = Callable[[Floats], float]
LOWEST = -1e300
_STEP = 0.005
"""Of the differences that give slopes and curvatures, in standard errors."""
_WELL_DETERMINED = 0.5
"""A standard error of a logarithm below which the maximum cannot be a point on a flat ridge."""


class NoEstimateError(Exception):
    """The records give this law no estimate. The message says why."""


@dataclass(frozen=True)
class Likelihood:
    """A likelihood to maximise. Its first coordinate is ln scale, and any second is ln spread."""

    law: Callable[[Floats], Law]
    log: LogLikelihood
    starts: Sequence[Sequence[float]]
    bounds: Sequence[tuple[float, float]]
    ways: tuple[str, str] = ("", "")
    """What happens to the law's keys as the spread falls, and as it rises."""
    rough: LogLikelihood | None = None
    """A quicker likelihood with much the same maximum."""


class Maximum(NamedTuple):
    point: Floats
    log_likelihood: float
    axes: Floats
    """Its columns are steps of one standard error in independent directions."""

    def errors(self) -> Floats:
        return np.sqrt((self.axes**2).sum(axis=1))


def guarded(function: LogLikelihood) -> LogLikelihood:
    """The same log-likelihood, but very low wherever it is not defined."""

    def defined(point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = function(point)
        except (InputError, NoEstimateError, OverflowError, ZeroDivisionError):
            return LOWEST
        return value if LOWEST < value < math.inf else LOWEST

    return defined


def maximise(likelihood: Likelihood) -> Maximum:
    function = guarded(likelihood.log)
    rough = guarded(likelihood.rough) if likelihood.rough else function
    starts = sorted(map(np.array, likelihood.starts), key=rough, reverse=True)
    point = _ascend(rough, starts[0], likelihood.bounds)
    found = _newton(function, point)
    if found and (point.size > 2 or found.errors().max() < _WELL_DETERMINED):
        return found
    if point.size <= 2:
        # The best start may lead up a ridge and past the peak.
        others = [it for it in starts[1 : 1 if found else 3] if rough(it) > LOWEST]
        point = max([point, *(_ascend(rough, it, likelihood.bounds) for it in others)], key=rough)
        point = _ascend(function, point, likelihood.bounds)
        _check_maximum(function, point, likelihood)
    else:
        point = _ascend(function, point, likelihood.bounds, by_simplex=True)
    if found := _newton(function, point):
        return found
    raise NoEstimateError("no finite estimate: the records do not determine its parameters")


def _ascend(
    function: LogLikelihood,
    start: Floats,
    bounds: Sequence[tuple[float, float]],
    by_simplex: bool = False,
) -> Floats:
    if (here := function(start)) == LOWEST:
        raise NoEstimateError("no finite estimate: the records are impossible under this law")
    with np.errstate(all="ignore"):
        if start.size > 2 and not by_simplex:
            size = 1 + abs(here)
            options: dict[str, object] = {"ftol": 1e-13, "gtol": 1e-8}
            return optimize.minimize(
                lambda x: -function(x) / size, start, bounds=bounds, options=options
            ).x
        inward = np.where(start < np.mean(bounds, axis=1), 0.3, -0.3)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5 + 1e-12 * abs(here)}
        return optimize.minimize(
            lambda x: -function(x), start, method="Nelder-Mead", bounds=bounds, options=options
        ).x


def _newton(function: LogLikelihood, point: Floats) -> Maximum | None:
    """Newton's method, with differences taken along the axes of the last step's curvature."""
    axes, here = np.eye(point.size) * 0.02, function(point)
    for turn in range(12):
        # Rounding grows with the log-likelihood, and the differences must stand clear of it.
        size = max(_STEP, 1e-5 * math.sqrt(abs(here)))
        slope, curvature = _derivatives(function, point, here, size * axes)
        if not np.abs(curvature).max() < 1e100:
            return None
        bends, directions = np.linalg.eigh(-curvature)
        if bends.min() <= 0:
            return None
        whitening = directions / np.sqrt(bends)
        step, axes = whitening.T @ slope, size * axes @ whitening
        for part in (1.0, 0.3, 0.1, 0.01):
            if (reached := function(moved := point + part * axes @ step)) >= here:
                point, here = moved, reached
                break
        if turn and np.abs(step).max() < 2e-3:
            return Maximum(point, here, axes)
    return None


def _derivatives(
    function: LogLikelihood, point: Floats, here: float, steps: Floats
) -> tuple[Floats, Floats]:
    ahead = np.array([function(point + step) for step in steps.T])
    behind = np.array([function(point - step) for step in steps.T])
    curvature = np.diag(ahead + behind - 2 * here)
    for i, j in combinations(range(point.size), 2):
        both = steps[:, i] + steps[:, j]
        bend = function(point + both) + function(point - both) - 2 * here
        curvature[i, j] = curvature[j, i] = (bend - curvature[i, i] - curvature[j, j]) / 2
    return (ahead - behind) / 2, curvature


def best_scale(
    function: LogLikelihood, spread: float, near: float, step: float
) -> tuple[float, float]:
    """The best ln scale for this ln spread, and the log-likelihood there."""
    with np.errstate(all="ignore"):
        found = optimize.minimize_scalar(
            lambda x: -function(np.array([near + step * (x - 10), spread])),
            bracket=(10.0, 11.0),
            options={"xtol": 1e-4, "maxiter": 40},
        )
    if not math.isfinite(found.x):
        return near, function(np.array([near, spread]))
    return near + step * (found.x - 10), -found.fun


def _check_maximum(function: LogLikelihood, point: Floats, likelihood: Likelihood) -> None:
    """Refuse a point from which the likelihood does not fall away on every side."""
    level = function(point) - 1e-4
    sides = [function(point + side * np.eye(point.size)[0]) >= level for side in (-1, 1)]
    ways = ("the lives shrink to 0", "the lives grow")
    if point.size == 2 and not any(sides):
        (low, high), (scale, spread) = likelihood.bounds[1], point
        sides = [
            not low + 0.1 < spread + 0.2 * side < high - 0.1
            or best_scale(function, spread + side, scale, 0.1 * min(math.exp(spread), 1))[1]
            >= level
            for side in (-1, 1)
        ]
        ways = likelihood.ways
    if all(sides):
        raise NoEstimateError("no finite estimate: the records fit a whole range of its parameters")
    if any(sides):
        raise NoEstimateError(
            f"no finite estimate: the likelihood keeps rising as {ways[int(sides[1])]}"
        )
