"""Survival estimated with no law: Turnbull's estimate, which for exact lives is Kaplan–Meier's."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.checks import Checks, Evidence
from fleetmc.analysis.fitting.lives import Lives, sums
from fleetmc.analysis.record import Record
from fleetmc.kernels.arrays import Floats

_MOST_TURNS = 500
_MOST_POINTS = 200
_MOST_CELLS = 3e6
"""Turns times distinct ages; where there are many ages, few turns draw the same picture."""


class Steps(NamedTuple):
    """Survival just after each time, of which the first is 0."""

    time: Floats
    logs: Floats

    def log_survival(self, t: Floats) -> Floats:
        return self.logs[np.searchsorted(self.time, t, side="right") - 1]

    def log_density(self, t: Floats) -> Floats:
        return np.full_like(t, -np.inf)


def estimate_survival(evidence: Evidence) -> Steps:
    """Expectation and maximisation in turn, on the hazard at each time."""
    time = np.append(0.0, evidence.times)
    steps = Steps(time, np.log(np.linspace(1, 0.3, time.size)))
    with np.errstate(all="ignore"):
        for _ in range(int(np.clip(_MOST_CELLS / time.size, 50, _MOST_TURNS))):
            steps, last = _improved(evidence.completed(steps), steps), steps
            if np.abs(np.exp(steps.logs) - np.exp(last.logs)).max() < 1e-6:
                break
    return steps


def _improved(lives: Lives, steps: Steps) -> Steps:
    def at_times(times: Floats, weights: Floats) -> Floats:
        return sums(np.searchsorted(steps.time, times), weights, steps.time.size)

    survival = np.exp(steps.logs)
    inside = np.exp(steps.log_survival(lives.lower)) - np.exp(steps.log_survival(lives.upper))
    density = lives.between / np.maximum(inside, 1e-12)
    covering = np.cumsum(at_times(lives.lower, density) - at_times(lives.upper, density))
    shared = np.append(0.0, -np.diff(survival) * np.maximum(covering[:-1], 0.0))
    failing = at_times(*lives.exact) + shared
    leaving = failing + at_times(*lives.survived) - at_times(*lives.entered)
    at_risk = np.cumsum(leaving[::-1])[::-1]
    hazard = np.where(at_risk > 1e-9, np.minimum(failing / at_risk, 1 - 1e-12), 0.0)
    return Steps(steps.time, np.cumsum(np.log1p(-hazard)))


@dataclass(frozen=True)
class ObservedSurvival(Record):
    method: str
    time: list[float]
    survival: list[float]


def observed_survival(evidence: Evidence) -> ObservedSurvival:
    """The estimate for a plot, with a few hundred points at most."""
    time, logs = estimate_survival(evidence.sketch)
    survival = np.exp(logs)
    exact = not isinstance(evidence, Checks) and not evidence.between.size
    kept = np.arange(time.size)
    if time.size > _MOST_POINTS:
        level = np.floor((1 - survival) / max(1 - survival[-1], 1e-300) * (_MOST_POINTS - 2))
        kept = np.union1d(np.unique(level, return_index=True)[1], kept[-1:])
    method = "Kaplan–Meier" if exact else "Turnbull"
    return ObservedSurvival(method, time[kept].tolist(), survival[kept].tolist())
