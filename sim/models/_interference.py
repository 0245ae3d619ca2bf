"""The rates at which a random interference moves between levels."""

import math
from collections.abc import Sequence
from itertools import pairwise

from fleetmc.sim.errors import InputError
from fleetmc.sim.schema import Number, Positive, Section


class Interference(Section):
    mean: Number = 0.0
    sd: Positive
    crossing_rate: Positive
    """Upward crossings of the mean per unit of time: the deviation of the slope over 2π·sd."""
    skewness: Number = 0.0
    excess_kurtosis: Number = 0.0

    def chance_above(self, threshold: float) -> float:
        """From four moments, by the Gram–Charlier series."""
        x = self._score(threshold)
        bend = self.skewness * (x * x - 1) / 6 + self.excess_kurtosis * (x**3 - 3 * x) / 24
        return (
            math.erfc(x / math.sqrt(2)) / 2 + math.exp(-x * x / 2) / math.sqrt(2 * math.pi) * bend
        )

    def crossings(self, threshold: float) -> float:
        """Rice's rate of upward crossings."""
        return self.crossing_rate * math.exp(-(self._score(threshold) ** 2) / 2)

    def _score(self, threshold: float) -> float:
        return min(max((threshold - self.mean) / self.sd, -40.0), 40.0)

    def switching(self, thresholds: Sequence[float]) -> list[tuple[float, float]]:
        """The rates of rising from, and of falling from, each level that the thresholds part."""
        above = [1.0, *map(self.chance_above, thresholds), 0.0]
        flows = [0.0, *map(self.crossings, thresholds), 0.0]
        rates = []
        for place, (low, high) in enumerate(pairwise(above)):
            if not low - high > 1e-30:
                raise InputError(
                    f"the interference spends a share {low - high:.3g} of the time here; give "
                    "rising thresholds nearer to its mean, or less skewness and kurtosis",
                    f"level.{place + 1}",
                )
            rates.append((flows[place + 1] / (low - high), flows[place] / (low - high)))
        return rates
