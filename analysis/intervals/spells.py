"""The chance of a model's results, for many life laws at once.

A spell is an asset's checks from a fresh start up to its next renewal. The chance of its results is
linear in the survival function, which is tabulated at `knots`. An asset's first spell starts at an
unseen check before its first record, with an age from some mix, unless it was new at the record.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fleetmc.analysis.exact.periodic import Checking
from fleetmc.analysis.fitting.checks import Checks
from fleetmc.analysis.intervals.first_records import Entry, FirstRecords, Mix
from fleetmc.analysis.intervals.log import Model, middle
from fleetmc.kernels.arrays import Bools, Floats, Ints

_STEP, _FARTHEST = 0.04, 1e7
_ALIKE = 0.4
"""Intervals within this in their logarithm share one mix of ages."""
_SAME_AGE, _SAME_GAP = 0.05, 0.15
"""Spells within these in the logarithms of their last age and gap are fitted by their mean."""
_LEAST_CHANCE = 1e-12


class _Linear(NamedTuple):
    """Spells' chances, from the survival at the near knots."""

    matrix: Any
    constant: Floats

    def averaged(self, means: Any) -> "_Linear":
        return _Linear(means @ self.matrix, means @ self.constant)

    def of(self, survival: Floats) -> Floats:
        return np.asarray(self.matrix @ survival[: self.matrix.shape[1]] + self.constant[:, None])


class _Unknown(NamedTuple):
    """First spells of assets that share an interval and an `Entry`."""

    kind: int
    entry: Entry
    aged: _Linear
    new: _Linear


class Spells:
    def __init__(self, model: Model, checking: Checking, first: FirstRecords, as_of: float) -> None:
        self.log, self.checking, self.first, self._as_of = model.log, checking, first, as_of
        log, rows = model.log, np.arange(model.log.day.size)
        opens = self._opens = np.maximum.accumulate(
            np.where(log.first | np.roll(log.renews, 1), rows, 0)
        )
        intervals, self._kind = _intervals_before(model)
        self._unknown = log.first[opens]
        before = log.day[opens] - intervals[self._kind]
        self._began = np.where(self._unknown, before, log.day[opens - 1])
        youngest = min((log.day - self._began).min(), intervals.min() / 8)
        oldest = max((as_of - self._began).max(), intervals.max())
        renewed = max(float(log.renews.mean()), 0.01)
        rungs = {
            (kind, start.mix): start.mix.rungs(checking.kept, interval, renewed)
            for kind, interval in enumerate(intervals)
            for entry in first.entries
            for start in entry.starts
        }
        farthest = max(rung[-1] for rung, _ in rungs.values()) * intervals.max()
        reach = min(farthest, _FARTHEST) + 2 * oldest
        self.knots = np.exp(np.arange(math.log(youngest) - _STEP, math.log(reach), _STEP))
        self._near = int(np.searchsorted(self.knots, oldest)) + 2
        self._rungs, self._intervals = rungs, intervals

    def _at(self, times: Floats, rows: Ints, weights: Floats, size: int) -> Any:
        """The matrix that adds weights × the survival at these times into these rows."""
        place = np.clip(np.log(times / self.knots[0]) / _STEP, 0, None)
        below, kept = place.astype(int), place < self.knots.size - 1
        shares = np.array([1 - place + below, place - below]) * weights
        cells = np.tile(rows[kept], 2), (below + np.array([[0], [1]]))[:, kept].ravel()
        return sparse.coo_array((shares[:, kept].ravel(), cells), (size, self.knots.size))

    def _weighted(self, age: Floats, spell: Ints, weight: Floats, size: int) -> _Linear:
        """Each spell's sum of weight × survival. Before the first knot, survival falls evenly."""
        part = np.minimum(age / self.knots[0], 1)
        matrix = self._at(np.maximum(age, self.knots[0]), spell, weight * part, size)
        constant = np.bincount(spell, weight * (1 - part), size).astype(float)
        return _Linear(matrix.tocsr()[:, : self._near], constant)

    def _linear(self, began: Floats, ends: Ints, rejected: Bools, still_sound: bool) -> _Linear:
        """The chance of the results up to the rows `ends`, which are as `rejected` says; and, if
        asked, of the unit's being `still_sound` on the day `as_of`. Each row's spell `began`."""
        length = ends - self._opens[ends] + 1
        spell, last = np.repeat(np.arange(ends.size), length), np.cumsum(length) - 1
        rows = ends[spell] - (last[spell] - np.arange(spell.size))
        age = self.log.day[rows] - began[rows]
        checks = Checks(age, age, length, rejected, np.ones(ends.size), *self.checking[1:])
        failed, never = map(np.exp, checks.log_results)
        if still_sound:
            return self._weighted(self._as_of - began[ends], np.arange(ends.size), never, ends.size)
        later = np.roll(failed, -1)
        later[last] = never
        matrix, constant = self._weighted(age, spell, later - failed, ends.size)
        return _Linear(matrix, constant + failed[last - length + 1])

    def _ladder(self, kind: int, mix: Mix) -> tuple[Floats, Floats, float]:
        """From the survival to that of a mix of ages at the near knots, times the number of units
        in the mix; and a row and a constant that give that number."""
        (rung, weight), interval = self._rungs[kind, mix], self._intervals[kind]
        times = np.append(self.knots[: self._near], [interval, 0.0])[:, None] + rung * interval
        weights = np.where(times > 0, weight, 0.0).ravel()
        rows = np.repeat(np.arange(len(times)), rung.size)
        sums = self._at(np.maximum(times, self.knots[0]).ravel(), rows, weights, len(times))
        *_, sound, kept = sums = sums.toarray()
        # Units that have failed stay in the mix for as long as their checks miss it.
        stays = 1 / (1 - self.checking.undetected_failure)
        return sums[:-2], sound + stays * (kept - sound), stays * weight[0]

    def _firsts(
        self, ends: Ints, rejected: Bools, still_sound: bool
    ) -> Iterator[tuple[Bools, int, _Unknown]]:
        """Of the first spells among these: which they are, whether late, and their chances."""
        groups = np.where(self._unknown[ends], 2 * self._kind[ends] + self.first.late[ends], -1)
        for group in np.unique(groups[groups >= 0]).tolist():
            (kind, late), own = divmod(group, 2), groups == group
            aged, new = (
                self._linear(began, ends[own], rejected[own], still_sound)
                for began in (self._began, self.log.day[self._opens])
            )
            yield own, late, _Unknown(kind, self.first.entries[late], aged, new)

    def _by_start(self, spells: _Unknown) -> Callable[[Floats], Iterator[Floats]]:
        """From knot × law to spell × law, for each start in turn."""
        starts, ladders = spells.entry.starts, {}
        for mix in {start.mix for start in starts}:
            sums, units, more = self._ladder(spells.kind, mix)
            ladders[mix] = spells.aged.matrix @ sums, units, more

        def chances(survival: Floats) -> Iterator[Floats]:
            new, mix = spells.new.of(survival).astype(np.float32), None
            for start in starts:
                if start.mix != mix:
                    sums, units, more = ladders[mix := start.mix]
                    sound = sums @ survival / (units @ survival + more)
                    aged = (sound + spells.aged.constant[:, None]).astype(np.float32)
                mixed = aged + start.new_share * (new - aged) if start.new_share else aged
                yield np.maximum(mixed, _LEAST_CHANCE)

        return chances

    def _means(self, ends: Ints) -> tuple[Any, Floats]:
        """The matrix that averages spells which are nearly alike, and their numbers."""
        age, rejected = self.log.day[ends] - self._began[ends], self.log.rejected[ends]
        gap = np.where(rejected, np.fmin(self.log.gap[ends], age), 1.0)
        keys = np.log(age) / _SAME_AGE, np.log(gap) / _SAME_GAP, ends - self._opens[ends], rejected
        _, group, counts = np.unique(
            np.round(keys).T, return_inverse=True, return_counts=True, axis=0
        )
        cells = group.ravel(), np.arange(ends.size)
        means = sparse.csr_array((1 / counts[cells[0]], cells), (counts.size, ends.size))
        return means, np.asarray(counts, float)

    def log_likelihood(self, until: float) -> Callable[[Floats], list[Floats]]:
        """Of the results up to that day, from knot × law. It gives three terms: for each law, of
        the spells that start afresh; and start × law, of the early and the late first spells."""
        log, counted = self.log, self.log.judged & (self.log.day <= until)
        ends = np.flatnonzero(counted & (log.last | log.renews | ~np.roll(counted, -1)))
        known = ends[~self._unknown[ends]]
        means, counts = self._means(known)
        fresh = self._linear(self._began, known, log.rejected[known], False).averaged(means)
        given = self._opens[ends[self._unknown[ends] & ~self.first.counted()[ends]]]
        terms = []
        for rows, sign in ((ends, 1.0), (given, -1.0)):
            for own, late, spells in self._firsts(rows, log.rejected[rows], False):
                means, numbers = self._means(rows[own])
                aged, new = spells.aged.averaged(means), spells.new.averaged(means)
                chances = self._by_start(spells._replace(aged=aged, new=new))
                terms.append((late, (sign * numbers).astype(np.float32), chances))

        def of(survival: Floats) -> list[Floats]:
            firsts = [np.zeros((len(it.starts), survival.shape[1])) for it in self.first.entries]
            for late, numbers, chances in terms:
                firsts[late] += [numbers @ np.log(it) for it in chances(survival)]
            return [counts @ np.log(np.maximum(fresh.of(survival), _LEAST_CHANCE)), *firsts]

        return of

    def _chances(
        self, survival: Floats, ends: Ints, rejected: Bools, still_sound: bool = False
    ) -> Floats:
        """Spell × law: as `_linear`, over all the starts."""
        chances = self._linear(self._began, ends, rejected, still_sound).of(survival)
        for own, _, spells in self._firsts(ends, rejected, still_sound):
            pairs = zip(spells.entry.chances, self._by_start(spells)(survival), strict=True)
            chances[own] = sum(chance * it for chance, it in pairs)
        return np.maximum(chances, _LEAST_CHANCE)

    def oldest_seen(self) -> float:
        """The time since a renewal, or since the check before the first, that some checks reach."""
        return float(np.quantile(self.log.day - self._began, 0.97))

    def evidence(self) -> Bools:
        """The rows whose results the likelihood takes in."""
        return self.log.judged & (~self.log.first | self.first.counted())

    def pass_chances(self, survival: Floats, rows: Ints) -> Floats:
        """Row × law: the chance that this check passes, given the asset's earlier ones."""
        no = np.zeros(rows.size, bool)
        passes, fails = (self._chances(survival, rows, it) for it in (no, ~no))
        return passes / (passes + fails)

    def out_of_tolerance(self, survival: Floats) -> Floats:
        """Asset × law: the chance that it has failed by the day `as_of`."""
        last = np.flatnonzero(self.log.last)
        since, assets = self._as_of - self.log.day[last], np.arange(last.size)
        sound = self._weighted(since, assets, np.ones(last.size), last.size).of(survival)
        if (ageing := ~self.log.renews[last]).any():
            ends, passed = last[ageing], np.zeros(ageing.sum(), bool)
            both, results = (self._chances(survival, ends, passed, it) for it in (True, False))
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
