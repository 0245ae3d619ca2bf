"""The chance of a model's results, for many life laws at once.

A spell is an asset's checks from a fresh start up to its next renewal. The chance of its results is
linear in the survival function, which is tabulated at `knots`. An asset's first spell starts at an
unseen check before its first record, with an age from the long-run mix of ages.
"""

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from scipy import sparse

from fleetmc.analysis.exact.periodic import Checking, rungs
from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.intervals.log import Model, middle
from fleetmc.kernels.arrays import Bools, Floats, Ints

Start = Literal["mixed", "mixed_unjudged", "new"]
"""How old assets are at their first record, and whether its result counts as evidence."""
_STEP, _FARTHEST, _WHOLE = 0.04, 1e7, 24
_ALIKE = 0.4
"""Intervals within this in their logarithm share one mix of ages."""
_LEAST_CHANCE = 1e-12
_AT_ONCE = 2000


class Spells:
    def __init__(self, model: Model, checking: Checking, start: Start, as_of: float) -> None:
        log = model.log
        if start == "new":
            log = log._replace(judged=log.judged & ~log.first)
        self.log, self.checking, self._start = log, checking, start
        rows = np.arange(log.day.size)
        self._opens = np.maximum.accumulate(np.where(log.first | np.roll(log.renews, 1), rows, 0))
        intervals, mix = _intervals_before(model)
        self._mix = np.where(log.first[self._opens], 1 + mix, 0)
        """Each row's survival function: 0 from a fresh start, or else that of a mix of ages."""
        unseen = log.day[self._opens] - intervals[mix]
        self._began = np.where(self._mix > 0, unseen, log.day[self._opens - 1])
        self._as_of, ages = as_of, log.day - self._began
        youngest = min(ages.min(), intervals.min() / 8)
        oldest = max((as_of - self._began).max(), intervals.max())
        reach = min(rungs(checking.kept, _WHOLE)[0][-1] * intervals.max(), _FARTHEST) + 2 * oldest
        self.knots = np.exp(np.arange(math.log(youngest) - _STEP, math.log(reach), _STEP))
        self._near = int(np.searchsorted(self.knots, oldest)) + 2
        self._ladders = [self._ladder(interval) for interval in intervals]

    def _at(self, times: Floats, rows: Ints, weights: Floats, mix: Ints, size: int) -> Any:
        """The matrix that adds weights × the survival at these times into these rows."""
        place = np.clip(np.log(times / self.knots[0]) / _STEP, 0, None)
        below, kept = place.astype(int), place < self.knots.size - 1
        shares = np.array([1 - place + below, place - below]) * weights
        columns = mix * self._near + below + np.array([[0], [1]])
        cells = np.tile(rows[kept], 2), columns[:, kept].ravel()
        width = max(self.knots.size, (1 + int(self._mix.max())) * self._near)
        return sparse.csr_array((shares[:, kept].ravel(), cells), (size, width))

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

    def _results(self, ends: Ints, rejected: Bools) -> tuple[Floats, Any, Floats]:
        """For spells cut at these rows: a constant and a matrix that give the chance of their
        results from the `curves`, and that chance for a unit that has stayed sound."""
        length = ends - self._opens[ends] + 1
        spell, last = np.repeat(np.arange(ends.size), length), np.cumsum(length) - 1
        rows = ends[spell] - (last[spell] - np.arange(spell.size))
        age = self.log.day[rows] - self._began[rows]
        checks = Checks(age, age, length, rejected, np.ones(ends.size), *self.checking[1:])
        failed, never = map(np.exp, checks.log_results)
        later = np.roll(failed, -1)
        later[last] = never
        matrix = self._at(age, spell, later - failed, self._mix[rows], ends.size)
        return failed[last - length + 1], matrix, never

    def _chances(self, curves: Floats, ends: Ints, rejected: Bools) -> Iterator[Floats]:
        """Spell × law, some spells at a time."""
        for first in range(0, ends.size, _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            constant, matrix, _ = self._results(ends[part], rejected[part])
            chances = matrix[:, : len(curves)] @ curves + constant[:, None]
            yield np.maximum(chances, _LEAST_CHANCE)

    def log_likelihood(self, survival: Floats, until: float) -> Floats:
        """Of the results up to that day, for each law."""
        log, curves = self.log, self.curves(survival)
        counted = log.judged & (log.day <= until)
        ends = np.flatnonzero(counted & (log.last | log.renews | ~np.roll(counted, -1)))
        given = np.flatnonzero(counted & log.first & (self._start == "mixed_unjudged"))
        total = np.zeros(survival.shape[1])
        for sign, rows in ((1, ends), (-1, given)):
            for chances in self._chances(curves, rows, log.rejected[rows]):
                total += sign * np.log(chances).sum(axis=0)
        return total

    def evidence(self) -> Bools:
        """The rows whose results the likelihood takes in."""
        return self.log.judged & (~self.log.first | (self._start == "mixed"))

    def pass_chances(self, survival: Floats, rows: Ints) -> Floats:
        """Row × law: the chance that this check passes, given the asset's earlier ones."""
        curves, no = self.curves(survival), np.zeros(rows.size, bool)
        passes, fails = (np.vstack([*self._chances(curves, rows, it)]) for it in (no, ~no))
        return passes / (passes + fails)

    def out_of_tolerance(self, survival: Floats) -> Floats:
        """Asset × law: the chance that it has failed by the day `as_of`."""
        log, curves = self.log, self.curves(survival)
        last = np.flatnonzero(log.last)
        fresh = log.renews[last]
        age = self._as_of - np.where(fresh, log.day[last], self._began[last])
        assets, mix = np.arange(last.size), np.where(fresh, 0, self._mix[last])
        matrix = self._at(np.maximum(age, 1e-9), assets, np.ones(last.size), mix, last.size)
        # Before the first knot, the chance of failing is taken to grow evenly.
        sound = (
            1
            - (1 - matrix[:, : len(curves)] @ curves) * np.minimum(age / self.knots[0], 1)[:, None]
        )
        if (ends := last[~fresh]).size:
            passed = np.zeros(ends.size, bool)
            chances = np.vstack([*self._chances(curves, ends, passed)])
            sound[~fresh] *= self._results(ends, passed)[2][:, None] / chances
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
