"""The readings of a Wiener path at its checks, as a Markov chain on quadrature nodes.

The path starts at 0 and the unit fails when it first reaches 1. What lies ahead of a unit is
smooth in its reading on either side of the warning level, so Gauss nodes stand for all readings.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws import DN

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_PANEL = 4.0
"""The widest panel, in deviations of the path's step from one check to the next."""
_DEEPEST = 1e-9
"""The chance that a path ever sinks below the lowest panel."""
_NEGLIGIBLE = 1e-16
_MOST_PANELS = 60


def passage(life: DN, distance: float) -> DN:
    """The time in which the path of this life first gains `distance`."""
    return DN(distance * life.mu, life.nu / math.sqrt(distance))


@dataclass(frozen=True)
class Readings:
    life: DN
    level: float
    longest: float
    """The interval, or with a `risk` its upper limit, which may be infinite."""
    risk: float | None
    """The chance of failing before the next check, from which that check is set."""

    def interval(self, reading: float) -> float:
        if self.risk is None:
            return self.longest
        return min(float(passage(self.life, 1 - reading).quantile(self.risk)), self.longest)

    @property
    def values(self) -> list[float]:
        """A new unit's reading, and then the nodes, from the highest down."""
        return [0.0, *self._quadrature[0].tolist()]

    def following(self, reading: float, interval: float) -> dict[int, float]:
        """The chance of each place in `values` at the next check, for a unit that lasts to it."""
        nodes, weights = self._quadrature
        drift = interval / self.life.mu
        variance = self.life.nu**2 * drift
        # The chance that a Brownian bridge between the two readings stays below 1.
        stays = -np.expm1(-2 * (1 - reading) * (1 - nodes) / variance)
        logs = np.log(weights * stays) - (nodes - reading - drift) ** 2 / (2 * variance)
        chances = enumerate(special.softmax(logs).tolist(), 1)
        return {place: chance for place, chance in chances if chance > _NEGLIGIBLE}

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        nu, edges = self.life.nu, [1.0]
        lowest = min(nu**2 * math.log(_DEEPEST) / 2, -1e-3)
        for end in (self.level, self._capped_below(lowest), lowest):
            while (top := edges[-1]) > end:
                step = nu * math.sqrt(self.interval(min(top, self.level)) / self.life.mu)
                # Panels narrow towards 1, where the chance of lasting drops to 0.
                width = min(_PANEL * step, max(1 - top, min(step / 2, 2 * nu**2)))
                edges.append(max(top - width, end))
                if len(edges) > _MOST_PANELS + 1:
                    raise self._too_fine()
        tops, half = np.array(edges[:-1])[:, None], -np.diff(edges)[:, None] / 2
        return (tops - half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()

    def _capped_below(self, lowest: float) -> float:
        """The reading at which the interval reaches its upper limit, and so has a corner."""
        low, high = lowest, self.level
        if self.risk is None or not self.interval(high) < self.interval(low) == self.longest:
            return lowest
        for _ in range(40):
            middle = (low + high) / 2
            capped = passage(self.life, 1 - middle).cdf(self.longest) < self.risk
            low, high = (middle, high) if capped else (low, middle)
        return low

    def _too_fine(self) -> InputError:
        capped = self.interval(0.0) == self.longest
        key, value = ("interval", self.longest) if capped else ("failure_risk", self.risk)
        problem = f"at {value:g} the path's random steps between checks are too small to follow"
        return InputError(f"{problem}; give more, or do without the present reading", key)
