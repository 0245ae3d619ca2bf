"""The `drift` law from degradation paths.

A unit reads m(t) + z·σ(t) plus an error of reading, where z is normal and the unit's own.
"""

import math
from contextlib import suppress

import numpy as np
from scipy import special

from fleetmc.analysis.fitting.likelihood import Likelihood, NoEstimateError, maximise
from fleetmc.analysis.fitting.paths import PathModel, Paths, normal_rates
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Drift, Law
from fleetmc.sim.laws.standard import LOG_ROOT_2PI

_SIGNIFICANT_GAIN = 1.92
"""In log-likelihood, at the 5 % level. Without it, the spread is taken to grow linearly."""


def drifting(paths: Paths) -> PathModel:
    if paths.lines.slope.size < 3 or paths.limit == 0 or not np.ptp(paths.reading) > 0:
        raise NoEstimateError("needs three units or more that drift, and a limit other than 0")
    likelihood = _likelihood(paths, None)
    steady = maximise(likelihood)
    with suppress(NoEstimateError):
        accelerating = _likelihood(paths, steady.point)
        if maximise(accelerating).log_likelihood > steady.log_likelihood + _SIGNIFICANT_GAIN:
            likelihood = accelerating
    return PathModel(
        likelihood, len(likelihood.bounds), lambda law: {}, lambda: normal_rates(paths)
    )


def _likelihood(paths: Paths, steady: Floats | None) -> Likelihood:
    """Coordinates: the mean and its rate, the spread and its rate, ln noise, any acceleration."""
    span, centre, size = float(paths.time.max()), paths.reading.mean(), paths.reading.std()
    time, reading, unit = paths.time / span, (paths.reading - centre) / size, paths.unit

    def spread(point: Floats, time: Floats | float) -> Floats:
        return point[2] + point[3] * time * (
            special.exprel(point[5] * time) if point.size > 5 else 1
        )

    def log_likelihood(point: Floats) -> float:
        noise = math.exp(point[4])
        off, own = (reading - point[0] - point[1] * time) / noise, spread(point, time) / noise
        weight = 1 + np.bincount(unit, own * own)
        z = np.bincount(unit, own * off) / weight
        squares = ((off - z[unit] * own) ** 2).sum() + (z * z + np.log(weight)).sum()
        return float(-0.5 * squares - time.size * (math.log(noise * size) + LOG_ROOT_2PI))

    def law(point: Floats) -> Law:
        sigma, widening = np.maximum(point[2:4] * math.copysign(size, spread(point, 1.0)), 0.0)
        return Drift(
            limit=abs(paths.limit),
            offset=float(centre + size * point[0]),
            offset_rate=float(size * point[1] / span),
            sigma=float(sigma),
            sigma_rate=float(widening / span),
            sigma_acceleration=float(point[5] / span) if point.size > 5 else 0.0,
        )

    bounds = [(-1e3, 1e3)] * 4 + [(-12.0, 2.0)]
    if steady is not None:
        return Likelihood(law, log_likelihood, [[*steady, 0.0]], [*bounds, (-10.0, 10.0)])
    slope = paths.rate * span / size
    starts = [
        [-slope * time.mean(), slope, sigma, widening, noise]
        for sigma in (0.02, 0.5)
        for widening in (0.05, 0.3, 1.5)
        for noise in (-4.0, -2.0, -0.5)
    ]
    return Likelihood(law, log_likelihood, starts, bounds)
