"""A goodness-of-fit test that holds for every kind of censoring.

Ages are cut at the quartiles of the failures, and the law's hazard may be scaled in each part.
Twice the gain in log-likelihood, with the law refitted, is χ² if the law is right.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from fleetmc.analysis.fitting.checks import Evidence
from fleetmc.analysis.fitting.likelihood import Likelihood, LogLikelihood, Maximum, guarded
from fleetmc.analysis.record import Record
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law

LEAST_FAILURES = 10


@dataclass(frozen=True)
class GoodnessOfFit(Record):
    test: str
    p_value: float


class _Bent(NamedTuple):
    """A law whose hazard is multiplied by exp(`bends`) between `cuts`."""

    law: Law
    cuts: Floats
    bends: Floats

    def log_survival(self, t: Floats) -> Floats:
        plain = self.law.log_survival(np.concatenate([[0.0], self.cuts, t]))
        at_cuts, plain = plain[: self.bends.size], plain[self.bends.size :]
        factors, part = np.exp(self.bends), np.searchsorted(self.cuts, t)
        reached = np.append(0.0, np.cumsum(np.diff(at_cuts) * factors[:-1]))
        return reached[part] + factors[part] * (plain - at_cuts[part])

    def log_density(self, t: Floats) -> Floats:
        log_hazard = self.law.log_density(t) - self.law.log_survival(t)
        return log_hazard + self.bends[np.searchsorted(self.cuts, t)] + self.log_survival(t)


def hazard_test(
    evidence: Evidence, likelihood: Likelihood, maximum: Maximum
) -> GoodnessOfFit | None:
    """None where there are too few failures, or too few different times, to tell."""
    sketch, size = evidence.sketch, maximum.point.size
    times, weights = sketch.failures
    quartiles = np.searchsorted(np.cumsum(weights), weights.sum() * np.array([0.25, 0.5, 0.75]))
    places = np.unique(quartiles[quartiles < times.size - 1])
    freedom = min(places.size, sketch.times.size - size)
    if freedom < 1 or weights.sum() < LEAST_FAILURES:
        return None
    cuts = (times[places] + times[places + 1]) / 2
    error = 2 / np.sqrt(weights.sum())

    def bent(x: Floats) -> float:
        bends = error * np.append(x[size:], np.zeros(cuts.size + 1 + size - x.size))
        law = likelihood.law(maximum.point + maximum.axes @ x[:size])
        return sketch.log_likelihood(_Bent(law, cuts, bends - bends.mean()))

    gain = greatest_gain(bent, size + cuts.size)
    gain -= 0.0 if sketch is evidence else greatest_gain(bent, size)
    return GoodnessOfFit("hazard by quartile", float(special.chdtrc(freedom, max(2 * gain, 0.0))))


def greatest_gain(log_likelihood: LogLikelihood, coordinates: int) -> float:
    """How far it rises above its value at 0. Its coordinates should be about standard errors."""
    function, start = guarded(log_likelihood), np.zeros(coordinates)
    base = function(start)
    with np.errstate(all="ignore"):
        options = {"eps": 1e-5, "gtol": 5e-3, "maxiter": 40}
        found = optimize.minimize(lambda x: min(base - function(x), 1e12), start, options=options)
    return -float(found.fun)
