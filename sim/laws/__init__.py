"""Laws of durations."""

from fleetmc.sim.laws.base import Law
from fleetmc.sim.laws.composed import Delayed, FirstOf, KOutOfN, SciPy, Unknown
from fleetmc.sim.laws.degradation import DM, DN, Drift, Fan, degradation_law
from fleetmc.sim.laws.observed import Empirical, Histogram
from fleetmc.sim.laws.parse import parse_law
from fleetmc.sim.laws.standard import (
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Rayleigh,
    TruncatedNormal,
    Weibull,
)

__all__ = [
    "DM",
    "DN",
    "Delayed",
    "Drift",
    "Empirical",
    "Exponential",
    "Fan",
    "FirstOf",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Histogram",
    "KOutOfN",
    "Law",
    "Lognormal",
    "Rayleigh",
    "SciPy",
    "TruncatedNormal",
    "Unknown",
    "Weibull",
    "degradation_law",
    "parse_law",
]
