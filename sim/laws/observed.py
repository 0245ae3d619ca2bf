"""Laws made from observed times."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.base import Law


def _check_not_negative(values: tuple[float, ...], key: str) -> None:
    for place, value in enumerate(values, 1):
        if not 0 <= value < math.inf:
            problem = f"{value:g} is not allowed; give a finite number, 0 or more"
            raise InputError(problem, f"{key}.{place}")


def _check_weights(weights: tuple[float, ...], count: int, what: str) -> None:
    _check_not_negative(weights, "weights")
    if len(weights) != count:
        raise InputError(f"{len(weights)} weights for {count} {what}; give one for each", "weights")
    if not 0 < sum(weights) < math.inf:
        raise InputError(f"they sum to {sum(weights):g}; give a sum above 0", "weights")


@dataclass(frozen=True)
class Empirical(Law):
    """One of the observed `times`, each as likely as its weight."""

    times: tuple[float, ...]
    weights: tuple[float, ...] = ()
    name = "empirical"

    def __post_init__(self) -> None:
        if not self.times:
            raise InputError("the list is empty; give at least one time", "times")
        _check_not_negative(self.times, "times")
        if self.weights:
            _check_weights(self.weights, len(self.times), "times")

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        times, place = np.unique(np.array(self.times, dtype=float), return_inverse=True)
        mass = np.bincount(place, self.weights or None).astype(float)
        return times[mass > 0], mass[mass > 0] / mass.sum()

    @cached_property
    def _hazards(self) -> Floats:
        """The cumulative hazard before the first time and at each time."""
        mass = self._atoms[1]
        before, after = np.cumsum([0.0, *mass]), np.cumsum([0.0, *mass[::-1]])[::-1]
        return np.where(before < 0.5, -np.log1p(-before), -np.log(after))

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    def quantile(self, probability: ArrayLike) -> Floats:
        # 8/20 must meet the step at 8/20, however the sum of eight twentieths was rounded.
        return super().quantile(np.multiply(probability, 1 - 1e-12))

    def _log_survival(self, t: Floats) -> Floats:
        return -self._hazards[np.searchsorted(self._atoms[0], t, side="right")]

    def _log_density(self, t: Floats) -> Floats:
        return np.full_like(t, -np.inf)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._atoms[0][np.searchsorted(self._hazards[1:-1], hazard)]

    def _partial_mean(self, t: Floats) -> Floats:
        times, mass = self._atoms
        return np.cumsum([0.0, *(times * mass)])[np.searchsorted(times, t, side="right")]

    def spec(self) -> Any:
        weights = {"weights": list(self.weights)} if self.weights else {}
        return {"law": self.name, "times": list(self.times)} | weights


@dataclass(frozen=True)
class Histogram(Law):
    """Uniform between each two neighbouring `edges`, each bin as likely as its weight."""

    edges: tuple[float, ...]
    weights: tuple[float, ...]
    name = "histogram"

    def __post_init__(self) -> None:
        _check_not_negative(self.edges, "edges")
        if len(self.edges) < 2 or (np.diff(self.edges) <= 0).any():
            raise InputError("give two or more times, each above the one before", "edges")
        _check_weights(self.weights, len(self.edges) - 1, "bins")

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """The edges, with F and S at each."""
        mass = np.array(self.weights) / sum(self.weights)
        before, after = np.cumsum([0.0, *mass]), np.cumsum([0.0, *mass[::-1]])[::-1]
        return np.array(self.edges), before, after

    def _log_survival(self, t: Floats) -> Floats:
        edges, before, after = self._table
        lower = np.interp(t, edges, before)
        return np.where(
            lower < 0.5, np.log1p(-lower), np.log(np.interp(-t, -edges[::-1], after[::-1]))
        )

    def _log_density(self, t: Floats) -> Floats:
        edges, before, _ = self._table
        heights = np.concatenate([[0.0], np.diff(before) / np.diff(edges), [0.0]])
        return np.log(heights[np.searchsorted(edges, t, side="right")])

    def corners(self) -> Floats:
        return self._table[0]

    def spec(self) -> Any:
        return {"law": self.name, "edges": list(self.edges), "weights": list(self.weights)}
