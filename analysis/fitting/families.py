"""The laws that can be fitted to lives, each in terms of a scale and a spread."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.likelihood import Likelihood, NoEstimateError
from fleetmc.kernels.arrays import Floats
from fleetmc.sim import laws
from fleetmc.sim.laws import Law

SPREADS = (-9.0, 5.0)
"""The range searched for ln spread, which is about ln of the coefficient of variation."""
NU_WAYS = ("nu falls to 0", "nu grows")
_SHAPE_WAYS = ("shape grows", "shape falls to 0")


class Family(NamedTuple):
    build: Callable[..., Law]
    ways: tuple[str, str] | None = None
    """See `Likelihood.ways`; None for a law with a scale alone."""

    def law(self, point: Floats) -> Law:
        return self.build(*map(math.exp, point))


def _truncated_normal(scale: float, spread: float) -> Law:
    """A large spread puts `mu` far below 0, where the law is nearly exponential."""
    return laws.TruncatedNormal(scale * (1 - spread**2), 2 * scale * spread)


def _gompertz(scale: float, spread: float) -> Law:
    """`scale` is the age that 36.8 % reach. A large spread gives nearly the exponential law."""
    return laws.Gompertz(1 / math.expm1(1 / spread) if spread > 0.005 else 0.0, scale * spread)


FAMILIES = {
    "dm": Family(laws.DM, NU_WAYS),
    "dn": Family(laws.DN, NU_WAYS),
    "fan": Family(laws.Fan, NU_WAYS),
    "exponential": Family(lambda scale: laws.Exponential(1 / scale)),
    "weibull": Family(lambda scale, spread: laws.Weibull(1 / spread, scale), _SHAPE_WAYS),
    "rayleigh": Family(laws.Rayleigh),
    "gamma": Family(lambda scale, spread: laws.Gamma(spread**-2, scale * spread**2), _SHAPE_WAYS),
    "lognormal": Family(
        lambda scale, spread: laws.Lognormal(math.log(scale), spread),
        ("sigma falls to 0", "sigma grows"),
    ),
    "gompertz": Family(_gompertz, ("scale falls to 0", "scale grows, towards the exponential law")),
    "truncated_normal": Family(
        _truncated_normal, ("sigma falls to 0", "mu falls, towards the exponential law")
    ),
}


def life_likelihood(name: str, evidence: Evidence) -> Likelihood:
    family, sketch = FAMILIES[name], evidence.sketch
    times, weights = sketch.failures
    if not times.size:
        raise NoEstimateError("no finite estimate: nothing has failed")
    typical = float(np.average(np.log(times), weights=weights))
    scales, reach = typical + np.array([-1.0, 0.0, 1.0, 3.0]), (typical - 40, typical + 40)
    spreads = [[-2.0], [-0.7], [0.5], [2.0]] if family.ways else [[]]
    starts = [[scale, *spread] for scale in scales for spread in spreads]
    return Likelihood(
        law=family.law,
        log=lambda point: evidence.log_likelihood(family.law(point)),
        starts=[*starts, [typical - 8, SPREADS[1] - 0.5][: len(starts[0])]],
        bounds=[reach, SPREADS] if family.ways else [reach],
        ways=family.ways or ("", ""),
        rough=lambda point: sketch.log_likelihood(family.law(point)),
    )
