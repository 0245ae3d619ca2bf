"""The long-run reliability of units that are checked every T, and the T that meets a target.

A passed sound unit goes on ageing with chance q. From one renewal to the next it is then found
sound g = Σ qᵏ S((k+1)T) times, fails f = 1 − (1−q)g times, and is checked N = g + f/(1−β) times.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law

Basis = Literal["end", "average"]
"""Whether reliability is that at a check, or that at a random moment in service."""
_STEP, _MOST_RUNGS = 0.05, 1e9


class Checking(NamedTuple):
    """What a check does to a unit."""

    adjust_share: float = 0.0
    false_failure: float = 0.0
    undetected_failure: float = 0.0

    @property
    def kept(self) -> float:
        """q, the chance that a sound unit comes through with its age."""
        return (1 - self.false_failure) * (1 - self.adjust_share)

    def checks_per_cycle(self, sound: Floats) -> Floats:
        """N, from g."""
        failures = np.maximum(1 - (1 - self.kept) * sound, 0.0)
        return sound + failures / (1 - self.undetected_failure)

    def reliability(self, life: Law, interval: float, basis: Basis, whole: int = 2000) -> float:
        """NaN if the units all end up among those that never fail, and so never settle."""
        if self.kept == 1 and life.never() > 1e-12:
            return math.nan
        rung, weight = rungs(self.kept, whole)
        ages = np.array([rung, rung + 1]) * interval
        sound = weight @ life.survival(ages[1])
        if basis == "end":
            return float(sound / self.checks_per_cycle(sound))
        up = weight @ np.diff(life.integrated_survival(ages), axis=0)[0]
        return float(up / (interval * self.checks_per_cycle(sound)))

    def interval_for(self, life: Law, target: float, basis: Basis, whole: int = 2000) -> float:
        """The interval at which reliability falls to `target`; inf if it never does."""
        from scipy.optimize import brentq

        def excess(log_interval: float) -> float:
            return self.reliability(life, math.exp(log_interval), basis, whole) - target

        here = math.log(max(float(life.quantile((1 - life.never()) / 4)), 1e-300))
        if math.isnan(first := excess(here)):
            return math.nan
        step = math.copysign(1.0, first)
        for _ in range(60):
            if excess(here + step) * step <= 0:
                return math.exp(brentq(excess, here, here + step, xtol=1e-9))
            here += step
        return math.inf if step > 0 else 0.0


@lru_cache(maxsize=256)
def rungs(kept: float, whole: int) -> tuple[Floats, Floats]:
    """Points k and weights for Σ keptᵏ·h(k). Beyond the first `whole`, a smooth h is integrated."""
    far = (whole - 0.5) * np.exp(np.arange(_STEP / 2, math.log(_MOST_RUNGS / whole), _STEP))
    rung = np.append(np.arange(whole), far)
    weight = np.append(np.ones(whole), _STEP * far) * kept**rung
    return rung[weight > 1e-14], weight[weight > 1e-14]
