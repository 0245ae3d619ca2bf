"""What repeated failures show with no law: their mean count by age, and any trend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetmc.analysis.fitting.lives import Spans, sums, tally
from fleetmc.analysis.record import Record
from fleetmc.kernels.arrays import Floats, Ints

_MOST_POINTS = 100


@dataclass(frozen=True)
class MeanCount(Record):
    """Nelson's mean cumulative count of failures for each unit, with Lawless and Nadeau's error."""

    time: list[float]
    mean: list[float]
    standard_error: list[float]
    """NaN for a single unit."""


@dataclass(frozen=True)
class Trend(Record):
    """`statistic` is standard normal if there is no trend, and positive if failures come faster."""

    test: str
    statistic: float
    p_value: float


@dataclass(frozen=True)
class History:
    """Stretches of service in order of unit and age, each with the life that it is part of."""

    unit: Ints
    begin: Floats
    end: Floats
    """Ages since new, which no repair sets back."""
    spans: Spans
    perfect: bool

    def part(self, places: Ints, spans: Spans) -> "History":
        unit = np.unique(self.unit[places], return_inverse=True)[1]
        return History(unit, self.begin[places], self.end[places], spans, self.perfect)

    @property
    def _failures(self) -> Floats:
        return self.spans.count * np.isfinite(self.spans.upper)

    def mean_count(self) -> MeanCount:
        failures, lasting = self._failures, self.end > self.begin
        times, counts = tally(self.end[failures > 0], failures[failures > 0])
        begun, ended = (
            np.searchsorted(np.sort(it[lasting]), times) for it in (self.begin, self.end)
        )
        at_risk = np.maximum(begun - ended, 1)
        weight = np.append(0.0, np.cumsum(counts / at_risk**2))
        first, last = (np.searchsorted(times, it, side="right") for it in (self.begin, self.end))
        own = failures / at_risk[np.maximum(last - 1, 0)]
        shown = np.unique(np.linspace(0, times.size - 1, _MOST_POINTS).round().astype(int))
        errors = []
        for upto in shown + 1:
            expected = weight[np.minimum(last, upto)] - weight[np.minimum(first, upto)]
            residuals = sums(self.unit, own * (last <= upto) - expected)
            errors.append(float(np.linalg.norm(residuals)) if residuals.size > 1 else math.nan)
        return MeanCount(times[shown].tolist(), np.cumsum(counts / at_risk)[shown].tolist(), errors)

    def trend(self) -> Trend | None:
        """None where the records cannot tell."""
        test, (total, variance) = (
            ("order of lives", self._order_of_lives())
            if self.perfect
            else ("Laplace", self._laplace())
        )
        if not variance > 0:
            return None
        score = total / math.sqrt(variance)
        return Trend(test, score, float(2 * special.ndtr(-abs(score))))

    def _laplace(self) -> tuple[float, float]:
        """At a steady rate, a unit's failures are uniform over the ages at which it was watched."""
        low, high, failures = self.spans.entry, self.spans.lower, self._failures
        # A watch that ends at a failure ends because of it.
        failures = failures - ((np.diff(self.unit, append=-1) != 0) & (failures > 0))
        watched, mean, square = (sums(self.unit, (high**k - low**k) / k) for k in (1, 2, 3))
        mean, square = (each / np.maximum(watched, 1e-300) for each in (mean, square))
        return float(failures @ (high - mean[self.unit])), float(
            failures @ (square - mean**2)[self.unit]
        )

    def _order_of_lives(self) -> tuple[float, float]:
        """After perfect repairs, a unit's finished lives could have come in any order."""
        whole = self._failures > 0
        unit, life = self.unit[whole], self.spans.lower[whole]
        size = np.maximum(np.bincount(unit), 1)
        place, life = (
            each - (sums(unit, each) / size)[unit] for each in (np.arange(float(unit.size)), life)
        )
        variance = sums(unit, place**2) * sums(unit, life**2) / np.maximum(size - 1, 1)
        return -float(place @ life), float(variance.sum())
