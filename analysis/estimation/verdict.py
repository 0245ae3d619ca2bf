"""One family-wise test of simulated values against claimed ones."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleetmc.analysis.results import Verdict
from fleetmc.kernels.arrays import Bools, Floats

FALSE_ALARM = 1e-3
"""The chance of "disagree" for a correct model, over all states and measures together."""
LEAST_VISITS = 200
LEAST_BATCHES = 30
LEAST_COVERAGE = 0.75
"""The share of batches that must have seen a state: visits that come in a few bursts do not do."""
MOST_UNJUDGED_SHARE, MOST_UNJUDGED_DOWNTIME = 1e-3, 0.05
"""What the states that are too rare to judge may hold, of all time and of the downtime."""
BLINDEST = 0.8
"""The most of the downtime that a claim may miss by and pass. A tenfold error misses by 0.9."""
UNSEEN_STAYS = 7
"""An event that is expected this often goes unseen in 0.1 % of runs."""
SMALLEST_SHARE = 1e-15
"""A difference of shares that the rounding of the clock hides."""
NUMERICAL_ERROR = 1e-9
"""Relative; what tables and rounding may add, which matters only where nothing is random."""


class Comparison(NamedTuple):
    """Simulated values beside claimed ones; NaN where nothing is claimed."""

    simulated: Floats
    stderr: Floats
    claimed: Floats
    judged: Bools
    slack: Floats
    """A difference that is no evidence, such as the rounding of the claim."""

    def scores(self) -> Floats:
        """|z| on the logarithmic scale, which takes out the skew of a seldom visited state."""
        with np.errstate(all="ignore"):
            gap = np.abs(self.simulated - self.claimed)
            excess = np.maximum(gap - self.slack - NUMERICAL_ERROR * np.abs(self.claimed), 0.0)
            relative = self.claimed / self.simulated - 1
            skewed = (
                (np.abs(relative) < 0.9) & (relative != 0) & (self.stderr < abs(self.simulated))
            )
            bend = np.where(skewed, np.log1p(relative) / relative, 1.0)
            return np.where(self.judged & (excess > 1e-300), bend * excess / self.stderr, 0.0)


def well_visited(visits: Floats) -> Bools:
    """Which states have been seen often enough, from batch × state visits."""
    return (visits.sum(axis=0) >= LEAST_VISITS) & ((visits > 0).mean(axis=0) >= LEAST_COVERAGE)


def enough_visits(visits: Floats) -> Bools:
    """The same where a batch may be a single unit, so that it also takes many batches."""
    return well_visited(visits) & (len(visits) >= LEAST_BATCHES)


def critical_score(tests: int, batches: int, false_alarm: float = FALSE_ALARM) -> float:
    """The Bonferroni bound for Student's t."""
    return float(-special.stdtrit(max(batches - 1, 1), false_alarm / (2 * max(tests, 1))))


def decide(rejected: bool, sufficient: bool) -> Verdict:
    return "disagree" if rejected else "agree" if sufficient else "inconclusive"
