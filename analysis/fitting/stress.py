"""Stress, which multiplies a life by exp(γ·g(x)), and so only changes the clock of each row."""

from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.checks import Checks, Evidence
from fleetmc.analysis.fitting.likelihood import NoEstimateError
from fleetmc.analysis.fitting.lives import Lives, sums
from fleetmc.analysis.fitting.paths import Paths
from fleetmc.analysis.fitting.sample import Sample
from fleetmc.kernels.arrays import Floats

_MOST_LEVELS = 20


class Stress(NamedTuple):
    column: str
    relation: str
    at: float
    """The level at which the law is wanted."""
    levels: Floats
    effect: Floats
    """g of each row's level, less g at `at`."""


class Stressed:
    """A sample and its stresses. `slopes` are changes in ln life for one deviation of each."""

    def __init__(self, sample: Sample, stresses: list[Stress]) -> None:
        self.sample = sample
        effects = np.array([it.effect[sample.rows] for it in stresses]).reshape(
            -1, sample.rows.size
        )
        self.deviation = effects.std(axis=1)
        if (np.ptp(effects, axis=1) == 0).any():
            raise NoEstimateError("needs records at two levels or more of each stress")
        self._centre = effects.mean(axis=1) / self.deviation
        self.design = effects.T / self.deviation - self._centre
        if stresses and np.linalg.matrix_rank(self.design, 1e-6) < len(stresses):
            raise NoEstimateError("needs stresses that do not rise and fall together")

    def at_centre(self, slopes: Floats) -> Evidence | Paths:
        """The records as they would be at the mean stress."""
        return self.sample.rescaled(np.exp(-self.design @ slopes))

    def to_use(self, slopes: Floats) -> float:
        """ln of how much longer lives are at the level wanted than at the mean stress."""
        return -float(self._centre @ slopes)

    def in_use(self, slopes: Floats) -> Evidence | Paths:
        """The records as they would be at the level wanted."""
        if not slopes.size:
            return self.sample.evidence
        return self.sample.rescaled(np.exp(self.to_use(slopes) - self.design @ slopes))

    def stretch(self, rescaled: Evidence) -> float:
        """What the density of exact times gains, in ln, when they are put back on their clocks."""
        if isinstance(rescaled, Checks) or not isinstance(given := self.sample.evidence, Lives):
            return 0.0
        now, before = (np.log(it.exact.time) @ it.exact.weight for it in (rescaled, given))
        return float(now - before)

    def guess(self) -> Floats:
        """Rough slopes for paths, from how fast each unit moves."""
        paths = self.sample.rescaled(np.ones(self.sample.rows.size))
        if not isinstance(paths, Paths) or not self.deviation.size:
            return np.zeros(self.deviation.size)
        unit, took, change = paths.steps
        rate = np.abs(sums(unit, change) / np.maximum(sums(unit, took), 1e-300))
        moving = np.flatnonzero(rate > 0)
        first = np.searchsorted(paths.unit, moving)
        design = np.column_stack([self.design[first], np.ones(moving.size)])
        return np.linalg.lstsq(design, -np.log(rate[moving]))[0][:-1]

    def beyond_relation(self) -> Floats:
        """A design for whatever the levels could differ in besides; empty if they are many."""
        levels, place = np.unique(self.design, axis=0, return_inverse=True)
        if len(levels) > _MOST_LEVELS:
            return np.empty((place.size, 0))
        known = np.column_stack([levels, np.ones(len(levels))])
        return np.linalg.svd(known)[0][:, known.shape[1] :][place.ravel()]
