"""The chance of a model's results, for many life laws at once.

A spell is an asset's checks from a fresh start up to its next renewal. The chance of its results is
linear in the survival function, which is tabulated at `knots`. An asset's first spell starts at an
unseen check before its first record, with an age from the long-run mix of ages, unless the asset
was bought then, or was new at the record itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fleetmc.analysis.exact.periodic import Checking, rungs
from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.intervals.log import Model, middle
from fleetmc.kernels.arrays import Bools, Floats, Ints

_STEP, _FARTHEST, _WHOLE = 0.04, 1e7, 24
_ALIKE = 0.4
"""Intervals within this in their logarithm share one mix of ages."""
_LEAST_CHANCE = 1e-12
_AT_ONCE = 2000


class FirstRecords(NamedTuple):
    """How each row's asset is taken at its first record."""

    counted: Bools
    """Whether that result is evidence."""
    new_share: Floats
    """The chance that the asset was new at that check."""
    bought_share: Floats
    """The chance that it was new one interval before."""


class _Origins(NamedTuple):
    """Of each row's spell."""

    day: Floats
    curve: Ints
    """0 for a fresh start, or else the number of a mix of ages."""


class Spells:
    def __init__(self, model: Model, checking: Checking, first: FirstRecords, as_of: float) -> None:
        self.log, self.checking, self._first, self._as_of = model.log, checking, first, as_of
        log, rows = model.log, np.arange(model.log.day.size)
        opens = self._opens = np.maximum.accumulate(
            np.where(log.first | np.roll(log.renews, 1), rows, 0)
        )
        intervals, mix = _intervals_before(model)
        self._unknown = log.first[opens]
        began = np.where(self._unknown, log.day[opens] - intervals[mix], log.day[opens - 1])
        self._aged = _Origins(began, np.where(self._unknown, 1 + mix, 0))
        self._young = (
            (first.new_share * self._unknown, _Origins(log.day[opens], 0 * mix)),
            (first.bought_share * self._unknown, _Origins(began, 0 * mix)),
        )
        ages = log.day - began
        youngest = min(ages.min(), intervals.min() / 8)
        oldest = max((as_of - began).max(), intervals.max())
        reach = min(rungs(checking.kept, _WHOLE)[0][-1] * intervals.max(), _FARTHEST) + 2 * oldest
        self.knots = np.exp(np.arange(math.log(youngest) - _STEP, math.log(reach), _STEP))
        self._near = int(np.searchsorted(self.knots, oldest)) + 2
        self._width = max(self.knots.size, (1 + intervals.size) * self._near)
        self._ladders = [self._ladder(interval) for interval in intervals]

    def _at(self, times: Floats, rows: Ints, weights: Floats, mix: Ints, size: int) -> Any:
        """The matrix that adds weights × the survival at these times into these rows."""
        place = np.clip(np.log(times / self.knots[0]) / _STEP, 0, None)
        below, kept = place.astype(int), place < self.knots.size - 1
        shares = np.array([1 - place + below, place - below]) * weights
        columns = mix * self._near + below + np.array([[0], [1]])
        cells = np.tile(rows[kept], 2), columns[:, kept].ravel()
        return sparse.csr_array((shares[:, kept].ravel(), cells), (size, self._width))

    def _ladder(self, interval: float) -> Floats:
        """Gives Σ qᵏ S(k·interval + t) at the near knots, and lastly at t = interval."""
        rung, weight = rungs(self.checking.kept, _WHOLE)
        times = np.append(self.knots[: self._near], interval)[:, None] + rung * interval
        rows, weights = np.repeat(np.arange(len(times)), rung.size), np.tile(weight, len(times))
        return self._at(times.ravel(), rows, weights, 0 * rows, len(times)).toarray()

    def curves(self, survival: Floats) -> Floats:
        """From knot × law to the survival from a fresh start, and from each mix of ages."""
        sums = (ladder[:, : self.knots.size] @ survival for ladder in self._ladders)
        mixes = (it[:-1] / self.checking.checks_per_cycle(it[-1]) for it in sums)
        return np.concatenate([survival[: self._near], *mixes])

    def _plain(
        self, curves: Floats, origins: _Origins, ends: Ints, rejected: Bools, still_sound: bool
    ) -> Floats:
        """Spell × law: the chance of the results up to the rows `ends`, which are as `rejected`
        says; and, if asked, of the unit's being `still_sound` on the day `as_of`."""
        length = ends - self._opens[ends] + 1
        spell, last = np.repeat(np.arange(ends.size), length), np.cumsum(length) - 1
        rows = ends[spell] - (last[spell] - np.arange(spell.size))
        age = self.log.day[rows] - origins.day[rows]
        checks = Checks(age, age, length, rejected, np.ones(ends.size), *self.checking[1:])
        failed, never = map(np.exp, checks.log_results)
        if still_sound:
            age, spells = self._as_of - origins.day[ends], np.arange(ends.size)
            return self._weighted(curves, age, spells, never, origins.curve[ends])
        later = np.roll(failed, -1)
        later[last] = never
        summed = self._weighted(curves, age, spell, later - failed, origins.curve[rows])
        return np.maximum(summed + failed[last - length + 1, None], _LEAST_CHANCE)

    def _weighted(
        self, curves: Floats, age: Floats, spell: Ints, weight: Floats, curve: Ints
    ) -> Floats:
        """Each spell's sum of weight × survival. Before the first knot, survival falls evenly."""
        part, size = np.minimum(age / self.knots[0], 1), int(spell.max(initial=-1)) + 1
        matrix = self._at(np.maximum(age, self.knots[0]), spell, weight * part, curve, size)
        return matrix[:, : len(curves)] @ curves + np.bincount(spell, weight * (1 - part))[:, None]

    def _mixed(self, curves: Floats, ends: Ints, rejected: Bools, still_sound: bool) -> Floats:
        """As `_plain`, over all the ages that an asset may have had at first."""
        aged = self._plain(curves, self._aged, ends, rejected, still_sound)
        chances = aged.copy()
        for shares, origins in self._young:
            if (some := shares[ends] > 0).any():
                young = self._plain(curves, origins, ends[some], rejected[some], still_sound)
                chances[some] += shares[ends[some], None] * (young - aged[some])
        return chances

    def _chances(
        self, curves: Floats, ends: Ints, rejected: Bools, still_sound: bool = False
    ) -> Floats:
        """As `_mixed`, but given any first result that is not counted."""
        chances = self._mixed(curves, ends, rejected, still_sound)
        if (given := self._unknown[ends] & ~self._first.counted[ends]).any():
            first = self._opens[ends[given]]
            chances[given] /= self._mixed(curves, first, self.log.rejected[first], False)
        return chances

    def log_likelihood(self, survival: Floats, until: float) -> Floats:
        """Of the results up to that day, for each law."""
        log, curves = self.log, self.curves(survival)
        counted = log.judged & (log.day <= until)
        ends = np.flatnonzero(counted & (log.last | log.renews | ~np.roll(counted, -1)))
        total = np.zeros(survival.shape[1])
        for first in range(0, ends.size, _AT_ONCE):
            rows = ends[first : first + _AT_ONCE]
            total += np.log(self._chances(curves, rows, log.rejected[rows])).sum(axis=0)
        return total

    def young_share(self) -> float:
        """Of the assets, those that are taken to be new at their first record, or just before."""
        return float((self._first.new_share + self._first.bought_share)[self.log.first].mean())

    def evidence(self) -> Bools:
        """The rows whose results the likelihood takes in."""
        return self.log.judged & (~self.log.first | self._first.counted)

    def pass_chances(self, survival: Floats, rows: Ints) -> Floats:
        """Row × law: the chance that this check passes, given the asset's earlier ones."""
        curves, no = self.curves(survival), np.zeros(rows.size, bool)
        passes, fails = (self._chances(curves, rows, it) for it in (no, ~no))
        return passes / (passes + fails)

    def out_of_tolerance(self, survival: Floats) -> Floats:
        """Asset × law: the chance that it has failed by the day `as_of`."""
        log, curves = self.log, self.curves(survival)
        last = np.flatnonzero(log.last)
        since, assets = self._as_of - log.day[last], np.arange(last.size)
        sound = self._weighted(curves, since, assets, np.ones(last.size), 0 * assets)
        if (ageing := ~log.renews[last]).any():
            ends, passed = last[ageing], np.zeros(ageing.sum(), bool)
            both, results = (self._chances(curves, ends, passed, it) for it in (True, False))
            sound[ageing] = both / results
        return np.clip(1 - sound, 0.0, 1.0)


def _intervals_before(model: Model) -> tuple[Floats, Ints]:
    """The few intervals at which assets were checked before their first record, and each row's.

    Assets come in about as late against their first stated interval as they did afterwards.
    """
    log = model.log
    second = np.roll(log.first & ~log.last, 1)
    stated = log.assigned[log.first]
    usual = middle(stated, model.current)
    stated = np.where(np.isnan(stated), usual, stated)
    owner = np.cumsum(log.first) - 1
    lateness = middle((log.gap / stated[owner])[second & log.judged], 1.0)
    kind = np.unique(np.round(np.log(stated / usual) / _ALIKE), return_inverse=True)[1]
    intervals = lateness * np.exp(np.bincount(kind, np.log(stated)) / np.bincount(kind))
    return intervals, kind[owner]
