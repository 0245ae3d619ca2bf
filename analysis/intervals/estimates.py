"""Each model's life and its interval for the target, from its own records and the lab's."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from fleetmc.analysis.exact.periodic import Basis, Checking
from fleetmc.analysis.intervals import grid as laws
from fleetmc.analysis.intervals.first_records import Fit, Fits, Start, log_evidence
from fleetmc.analysis.intervals.grid import Likelihood, likelihood
from fleetmc.analysis.intervals.log import Model
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.pooling import Posterior, pooled, usual_shapes
from fleetmc.analysis.intervals.spells import Spells
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law

_REACH = (-4.0, 6.0)
"""Of the ages that are tried, in ln, from the shortest and the longest present interval."""
_DRAWS = 64
_SPREADS = np.linspace(*laws.SPREADS, 15)


class Estimate(NamedTuple):
    spells: Spells
    likelihood: Likelihood
    posterior: Posterior
    only_bound: bool
    """Whether no model has failures to go by. The weights then say how short a life may be."""

    def drawn_survival(self) -> Floats:
        """Knot × law, for laws that evenly stand for the posterior."""
        weights = self.posterior.weights.transpose(2, 0, 1)
        places = np.searchsorted(np.cumsum(weights), (np.arange(_DRAWS) + 0.5) / _DRAWS)
        grid, times = self.likelihood.grid, np.log(self.spells.knots)
        drawn = [
            laws.survival(int(family), float(grid.spreads[spread]), times - grid.ages[age])
            for age, family, spread in zip(*np.unravel_index(places, weights.shape), strict=True)
        ]
        return np.column_stack(drawn)


class Fitter:
    """Fits a lab's models to their records up to some day."""

    def __init__(
        self,
        models: Sequence[Model],
        options: IntervalOptions,
        as_of: float,
        done: Callable[[], None],
    ) -> None:
        """`done` is called after each model."""
        self._models, self._options, self._as_of, self._done = models, options, as_of, done
        present = np.log([it.current for it in models])
        self._ages = float(present.min() + _REACH[0]), float(present.max() + _REACH[1])
        self._classes = np.unique([it.class_name or "" for it in models], return_inverse=True)[1]

    def likelihoods(self, start: Start, until: float) -> Fits:
        errors, found = (self._options.false_failure, self._options.undetected_failure), []
        for model, share in zip(self._models, adjust_shares(self._models, until), strict=True):
            spells = Spells(model, Checking(share, *errors), start.of(model), self._as_of)

            def on(grid: laws.Grid, spells: Spells = spells) -> Floats:
                return spells.log_likelihood(grid.survival(spells.knots), until)

            found.append((spells, likelihood(on, self._ages)))
            self._done()
        return found

    def blended(self, fits: Sequence[Fits], chances: Sequence[float]) -> Fits:
        """Likelihoods that allow for each of several starts. The spells are those of the first."""
        if len(fits) == 1:
            return fits[0]
        found = []
        for each in zip(*fits, strict=True):
            scales = np.log(chances) - [log_evidence(it) for _, it in each]

            def on(grid: laws.Grid, each: Sequence[Fit] = each, scales: Floats = scales) -> Floats:
                logs = [it.log_likelihood(grid.survival(it.knots), self._as_of) for it, _ in each]
                return logsumexp(np.array(logs) + scales[:, None], axis=0)

            found.append((each[0][0], likelihood(on, self._ages)))
        return found

    def estimates(self, found: Fits) -> list[Estimate]:
        likelihoods = [it for _, it in found]
        failed = any((it.log.rejected & it.evidence()).any() for it, _ in found)
        only_bound = all(it.endless for it in likelihoods)
        only_bound &= not failed or self._options.false_failure > 0
        if only_bound:
            posteriors = list(map(_bounding, likelihoods))
        else:
            posteriors = pooled(likelihoods, self._classes, self._ages)
        return [Estimate(*pair, it, only_bound) for pair, it in zip(found, posteriors, strict=True)]


def _bounding(found: Likelihood) -> Posterior:
    """With no failures, the chance of that under each law is the confidence in a longer life."""
    rise = np.diff(np.maximum.accumulate(found.relative, axis=2), axis=2, prepend=0.0)
    weights = rise * usual_shapes(found.grid.spreads)[:, None]
    return Posterior(weights / weights.sum(), 1.0)


def adjust_shares(models: Sequence[Model], until: float) -> list[float]:
    """Each model's share of passes that were adjusted, shrunk towards the lab's, to two digits."""
    passes = [
        it.log.only(it.log.judged & ~it.log.rejected & (it.log.day <= until)) for it in models
    ]
    total, adjusted = np.array([[it.day.size, it.adjusted.sum()] for it in passes], float).T
    usual = adjusted.sum() / max(total.sum(), 1)
    chance = usual * (1 - usual)
    # The variance between models, less what chance explains.
    excess = ((adjusted - usual * total) ** 2 - chance * total).sum() / max(total @ total, 1)
    weight = min(max(chance / excess - 1, 2), 1000) if excess > 0 else 1000
    return np.round((adjusted + weight * usual) / (total + weight), 2).tolist()


class Belief(NamedTuple):
    """What is known of one model's interval for the target."""

    days: Floats
    below: Floats
    """The chance that the interval is below each of `days`."""
    life: Law
    """The likeliest kind of law, at the scale that gives the `central` interval."""
    central: float

    def quantile(self, chance: float) -> float:
        return float(np.interp(chance, self.below, self.days))

    def chance_of_meeting(self, interval: float) -> float:
        return 1 - float(np.interp(interval, self.days, self.below, 0.0, 1.0))


def belief(
    estimate: Estimate, checking: Checking, target: float, basis: Basis, central: float
) -> Belief:
    """`central` is the quantile of the interval that its law is to have."""
    grid, weights = estimate.likelihood.grid, estimate.posterior.weights
    offsets = [np.interp(grid.spreads, _SPREADS, row) for row in _offsets(checking, target, basis)]
    days = np.exp(np.array(offsets)[..., None] + grid.ages).ravel()
    order = np.argsort(days)
    days, mass = days[order], weights.ravel()[order]
    below = np.cumsum(mass) - mass / 2
    family = int(weights.sum(axis=(1, 2)).argmax())
    spread = float(np.average(grid.spreads, weights=weights[family].sum(axis=1)))
    wanted = float(np.interp(central, below, days))
    scale = wanted / checking.interval_for(laws.life(family, spread), target, basis)
    return Belief(days, below, laws.life(family, spread, scale), wanted)


@lru_cache(maxsize=128)
def _offsets(checking: Checking, target: float, basis: Basis) -> Floats:
    """Family × spread: ln of the interval for the target, less the law's age."""
    offsets = np.empty((len(laws.LAWS), _SPREADS.size))
    for family, place in np.ndindex(offsets.shape):
        spread = float(_SPREADS[place])
        interval = checking.interval_for(laws.life(family, spread), target, basis, whole=24)
        offsets[family, place] = math.log(interval) - laws.tabulated(family, spread)[1]
    return offsets
