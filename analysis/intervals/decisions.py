"""One model's interval, and what follows from it for its assets."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fleetmc.analysis.exact.periodic import Basis
from fleetmc.analysis.intervals import choosing
from fleetmc.analysis.intervals.estimates import Estimate, belief
from fleetmc.analysis.intervals.log import Assets, Model, middle
from fleetmc.analysis.intervals.options import IntervalOptions
from fleetmc.analysis.intervals.outliers import rejection_tails
from fleetmc.analysis.intervals.periods import in_words, whole_intervals
from fleetmc.analysis.intervals.results import ModelInterval
from fleetmc.analysis.intervals.workload import per_year
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError

_OWN, _MOSTLY_LENT = 0.8, 0.35
_BEYOND, _SELDOM = 1.2, 0.1
_FAR = 2.0
"""An interval this many times beyond, or short of, those on record is an extrapolation."""


class Decision:
    """Its arrays have an entry for each asset in use."""

    def __init__(
        self, model: Model, assets: Assets, estimate: Estimate, options: IntervalOptions
    ) -> None:
        self.model, self.estimate, self._assets, self._options = model, estimate, assets, options
        recorded, used = estimate.spells.checking, assets.in_use
        self.checking = recorded
        if options.adjust_share is not None:
            self.checking = recorded._replace(adjust_share=options.adjust_share)
        self._tail = (1 - options.confidence) / 2
        central = self._tail if estimate.only_bound else 0.5
        self.belief = belief(estimate, self.checking, options.target, options.basis, central)
        self.days = choosing.recommended(self.belief, model.current, estimate.only_bound)
        # The long run depends on wear at ages that a young fleet has not reached.
        outlast = self.belief.life.survival(np.ptp(model.log.day, keepdims=True))[0]
        young = estimate.spells.first.young_shares()[model.log.first].mean()
        unadjusted = recorded.kept ** (np.ptp(model.log.day) / model.current)
        self.too_young = min(young, outlast) > 0.5 and unadjusted > _SELDOM
        if self.too_young:
            self.days = min(self.days, round(model.current))
        self.last, self.current = model.log.day[model.log.last][used], assets.current[used]
        self.tails = np.tile([[np.nan], [1.0], [1.0]], self.last.size)
        self._out = np.full(self.last.size, np.nan)
        if not estimate.only_bound:
            self.tails = rejection_tails(model, self.belief.life, recorded)[:, used]
            out = estimate.spells.out_of_tolerance(estimate.drawn_survival()).mean(axis=1)
            self._out = out[used]
        self._out[assets.left_failed[used]] = 1.0

    def intervals(self, days: float | None = None) -> Floats:
        """The model's interval, but for assets whose own it would more than double."""
        days = days or self.days
        present, place = np.unique(self.current, return_inverse=True)
        most = [days if days <= 2 * it else whole_intervals(2 * it)[-1] for it in present]
        return np.array(most, float)[place]

    def reliability(
        self, interval: float, basis: Basis | None = None, present: bool = False
    ) -> float:
        checking = self.estimate.spells.checking if present else self.checking
        return checking.reliability(self.belief.life, interval, basis or self._options.basis, 100)

    def reliabilities(self, present: bool, basis: Basis) -> Floats:
        days, place = np.unique(self.current if present else self.intervals(), return_inverse=True)
        return np.array([self.reliability(it, basis, present) for it in days.tolist()])[place]

    def ages(self, as_of: float) -> Floats:
        """The days since each asset's last known renewal, or else since its first record."""
        log = self.model.log
        renewal = np.maximum.accumulate(
            np.where(log.first | log.renews, np.arange(log.day.size), 0)
        )
        return as_of - log.day[renewal[log.last]][self._assets.in_use]

    def asset_rows(self, as_of: float) -> Iterator[dict[str, Any]]:
        log, used = self.model.log, self._assets.in_use
        owner, intervals = np.cumsum(log.first) - 1, self.intervals()
        columns = {
            "asset": np.array(self._assets.name, object)[used],
            "checks": np.bincount(owner, log.judged).astype(int)[used],
            "failures": np.bincount(owner, log.rejected).astype(int)[used],
            "last_check": self.last.astype("M8[D]"),
            "current_days": self.current,
            "interval_days": intervals,
            "next_due": (self.last + intervals).astype("M8[D]"),
            "overdue": self.last + intervals <= as_of,
            "out_of_tolerance": self._out,
            "expected_failures": self.tails[0],
        }
        for row in zip(*(it.tolist() for it in columns.values()), strict=True):
            yield dict(zip(columns, row, strict=True), model=self.model.name)

    def described(self) -> ModelInterval:
        model, known, found = self.model, self.belief, self.estimate.likelihood
        checks, failures = int(model.log.judged.sum()), int(model.log.rejected.sum())
        best = math.nan if self.estimate.only_bound else known.central
        at_checks = self._options.target
        if self._options.basis == "average":
            at_checks = self.reliability(known.central, "end")
        a3_passes, a3_checks, a3_confidence, a3_days = choosing.a3_test(model, at_checks)
        new, present = per_year(self.intervals()), per_year(self.current)
        return ModelInterval(
            model=model.name,
            model_class=model.class_name,
            units=self.last.size,
            checks=checks,
            failures=failures,
            current_days=model.current,
            observed_reliability=1 - failures / checks if checks else math.nan,
            best_days=best,
            low_days=known.quantile(self._tail),
            high_days=math.inf if found.endless and checks else known.quantile(1 - self._tail),
            recommended_days=round(self.days),
            recommended=in_words(self.days),
            reliability=self.reliability(self.days),
            current_reliability=self.reliability(model.current, present=True),
            chance_of_meeting=known.chance_of_meeting(self.days),
            rests_on=self._rests_on(failures),
            own_weight=self.estimate.posterior.own_weight,
            a3_passes=a3_passes,
            a3_checks=a3_checks,
            a3_confidence=a3_confidence,
            a3_days=a3_days,
            adjust_share=self.checking.adjust_share,
            life={
                k: it if k == "law" else float(f"{it:.7g}") for k, it in known.life.spec().items()
            },
            hours_per_check=model.hours,
            checks_per_year=new,
            hours_per_year=new * model.hours,
            current_checks_per_year=present,
            current_hours_per_year=present * model.hours,
        )

    def _rests_on(self, failures: int) -> str:
        if self.estimate.only_bound:
            return "a bound"
        if self.too_young:
            return "too young to tell"
        lender = "class" if self.model.class_name else "lab"
        own = self.estimate.posterior.own_weight
        words = "own records" if own > _OWN else f"own and {lender}"
        if not failures or own < _MOSTLY_LENT:
            words = f"mostly {lender}" if failures else f"{lender}, no failures"
        usual = middle(self.model.log.gap, self.model.current)
        near = 1 / _FAR <= self.days / usual <= 1.05 * _FAR or own < _MOSTLY_LENT or not failures
        return words if near and not self.beyond_the_records else f"{words}, extrapolated"

    @property
    def beyond_the_records(self) -> bool:
        """Whether the new interval alone is longer than units have been seen to go unadjusted."""
        return self.days > _BEYOND * max(self.estimate.spells.oldest_seen(), self.model.current)


def within_budget(decisions: Sequence[Decision], budget: float) -> None:
    """Set the intervals that keep most units in tolerance with these hours a year.

    If the hours suffice for the target, no interval is made longer than that allows.
    """

    def yearly(decision: Decision, days: float) -> float:
        return per_year(decision.intervals(days)) * decision.model.hours

    ample = sum(yearly(it, it.days) for it in decisions) <= budget
    longest = (
        it.days if ample else (1 if it.too_young else 2) * it.model.current for it in decisions
    )
    choices = [whole_intervals(it)[::-1] for it in longest]
    pairs = list(zip(decisions, choices, strict=True))
    hours = [np.array([yearly(it, days) for days in own]) for it, own in pairs]
    if (least := sum(it[0] for it in hours)) > budget:
        problem = f"{budget:,.6g} is too few even if every interval doubles"
        raise InputError(f"{problem}; give at least {math.ceil(least):,}", "hours_per_year")
    sound = [
        it.last.size * np.array([it.reliability(days, "average") for days in own])
        for it, own in pairs
    ]
    for (decision, own), place in zip(pairs, choosing.afforded(hours, sound, budget), strict=True):
        decision.days = float(own[place])
