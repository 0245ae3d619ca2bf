"""Each model's life and its interval for the target, from its own records and the lab's."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.periodic import Basis, Checking
from fleetmc.analysis.intervals import first_records
from fleetmc.analysis.intervals import grid as laws
from fleetmc.analysis.intervals.grid import Likelihood
from fleetmc.analysis.intervals.log import Model
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.pooling import Posterior, pooled, usual_shapes
from fleetmc.analysis.intervals.spells import Spells
from fleetmc.analysis.intervals.weighing import ByStart, weigh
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

    def estimates(self, until: float) -> list[Estimate]:
        """From the results up to that day."""
        firsts = first_records.possible(self._models, self._options.first)
        errors = self._options.false_failure, self._options.undetected_failure
        checkings = [Checking(share, *errors) for share in adjust_shares(self._models, until)]
        cases = list(zip(self._models, checkings, firsts, strict=True))
        fits = [self._fitted(Spells(*it, self._as_of), until) for it in cases]
        failed = any((it.log.rejected & (~it.log.first | x.counted())).any() for it, _, x in cases)
        found = [it.likelihood() for it in fits]
        only_bound = all(it.endless for it in found) and (not failed or errors[0] > 0)
        usual = [it.chances for it in firsts[0].entries]
        priors = [_usual_laws(it.grid) for it in found]
        # What the models lend each other bears on the starts, and the starts on what they lend.
        for _ in range(2 if max(map(len, usual)) > 1 else 1):
            weigh(fits, priors, usual)
            found = [it.likelihood() for it in fits]
            if only_bound:
                posteriors = list(map(_bounding, found))
            else:
                posteriors = pooled(found, self._classes, self._ages)
            priors = [it.prior for it in posteriors]
        estimates = []
        for (model, checking, _), fit, own, posterior in zip(
            cases, fits, found, posteriors, strict=True
        ):
            spells = Spells(model, checking, fit.first(posterior.prior), self._as_of)
            estimates.append(Estimate(spells, own, posterior, only_bound))
        return estimates

    def _fitted(self, spells: Spells, until: float) -> ByStart:
        of = spells.log_likelihood(until)
        fit = ByStart(lambda grid: of(grid.survival(spells.knots)), spells.first, self._ages)
        self._done()
        return fit


def _usual_laws(grid: laws.Grid) -> Floats:
    return usual_shapes(grid.spreads)[:, None] * np.ones(grid.shape)


def _bounding(found: Likelihood) -> Posterior:
    """With no failures, the chance of that under each law is the confidence in a longer life."""
    rise = np.diff(np.maximum.accumulate(found.relative, axis=2), axis=2, prepend=0.0)
    weights = rise * usual_shapes(found.grid.spreads)[:, None]
    return Posterior(weights / weights.sum(), _usual_laws(found.grid), 1.0)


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
