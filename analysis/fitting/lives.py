"""Observed lives: exact, or censored to one side or an interval; and truncated on either side."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints

SKETCH_ROWS = 20_000
_SKETCH_BLOCKS = 2000


class Curve(Protocol):
    """What a likelihood asks of a law."""

    def log_survival(self, t: Floats) -> Floats: ...

    def log_density(self, t: Floats) -> Floats: ...


class Weighted(NamedTuple):
    time: Floats
    weight: Floats


def sums(place: Ints, weight: Floats, size: int = 0) -> Floats:
    """The sum of the weights at each place."""
    return np.bincount(place, weight, size).astype(np.float64, copy=False)


def tally(time: Floats, weight: Floats) -> Weighted:
    """Each time once, in order, with its summed weight."""
    if (weight == 1).all():  # several times quicker
        times, counts = np.unique(time, return_counts=True)
        return Weighted(times, counts.astype(float))
    times, place = np.unique(time, return_inverse=True)
    return Weighted(times, sums(place, weight, times.size))


def _blocks(part: Weighted) -> Weighted:
    """Runs of neighbouring times, each replaced by its mean."""
    if part.time.size <= _SKETCH_BLOCKS:
        return part
    block = np.arange(part.time.size) * _SKETCH_BLOCKS // part.time.size
    weight = sums(block, part.weight)
    return Weighted(sums(block, part.weight * part.time) / weight, weight)


def distinct_ends(lower: Floats, upper: Floats) -> tuple[Floats, Ints]:
    """Each time once, so that a law is asked once; and the places of both ends among them."""
    times, place = np.unique(np.append(lower, upper), return_inverse=True)
    return times, place.reshape(2, -1)


def log_failing(hazard: Floats) -> Floats:
    """ln of the chance of failing under this much cumulative hazard."""
    return np.log(-np.expm1(-hazard))


@dataclass(frozen=True)
class Lives:
    exact: Weighted
    survived: Weighted
    entered: Weighted
    """Ages at which watching began; a unit that had failed by then would not be on record."""
    lower: Floats
    upper: Floats
    between: Floats
    """How many failed in (lower, upper]."""
    window: "Lives | None" = None
    """For lives truncated on the right, the ages between which a failure would be on record."""

    @classmethod
    def from_rows(cls, lower: Floats, upper: Floats, entry: Floats, count: Floats) -> "Lives":
        """Lives in (lower, upper]: exact where the two are equal, running if upper is inf."""
        exact, running = (lower == upper) & (count > 0), np.isinf(upper) & (count > 0)
        between, late = (lower < upper) & ~running & (count > 0), (entry > 0) & (count > 0)
        # Complex numbers sort as pairs.
        pairs, place = np.unique(lower[between] + 1j * upper[between], return_inverse=True)
        return cls(
            tally(lower[exact], count[exact]),
            tally(lower[running], count[running]),
            tally(entry[late], count[late]),
            pairs.real.copy(),
            pairs.imag.copy(),
            sums(place, count[between], pairs.size),
        )

    def log_likelihood(self, law: Curve) -> float:
        total = 0.0
        if self.exact.time.size:
            total += (law.log_density(self.exact.time) * self.exact.weight).sum()
        if self.survived.time.size:
            total += (law.log_survival(self.survived.time) * self.survived.weight).sum()
        if self.entered.time.size:
            total -= (law.log_survival(self.entered.time) * self.entered.weight).sum()
        if self.between.size:
            times, place = self._ends
            before, after = law.log_survival(times)[place]
            total += ((before + log_failing(before - after)) * self.between).sum()
        return float(total) - (self.window.log_likelihood(law) if self.window else 0.0)

    @cached_property
    def _ends(self) -> tuple[Floats, Ints]:
        return distinct_ends(self.lower, self.upper)

    @cached_property
    def times(self) -> Floats:
        """Every time above 0 at which the records say something, in order."""
        parts = (self.exact.time, self.survived.time, self.entered.time, self.lower, self.upper)
        times = np.unique(np.concatenate(parts))
        return times[times > 0]

    @cached_property
    def failures(self) -> Weighted:
        """When failures were seen."""
        time, weight = self.exact
        return tally(np.append(time, self.upper), np.append(weight, self.between))

    @cached_property
    def sketch(self) -> "Lives":
        """Much the same lives in few rows, for work that needs no last digit."""
        if self.window:
            return self
        parts = [_blocks(part) for part in (self.exact, self.survived, self.entered)]
        rows = self.between.size
        if rows <= SKETCH_ROWS:
            if max(self.exact.time.size, self.survived.time.size) <= _SKETCH_BLOCKS:
                return self
            return Lives(parts[0], parts[1], parts[2], self.lower, self.upper, self.between)
        share = SKETCH_ROWS / rows
        between = np.random.default_rng(0).binomial(self.between.astype(np.int64), share)
        exact, survived, entered = (Weighted(time, weight * share) for time, weight in parts)
        kept = between > 0
        return Lives(
            exact,
            survived,
            entered,
            self.lower[kept],
            self.upper[kept],
            between[kept].astype(float),
        )

    def completed(self, law: Curve) -> "Lives":
        """With the survivors that, under `law`, truncation on the right kept off the record."""
        if not (window := self.window):
            return self
        before, after = law.log_survival(window.lower), law.log_survival(window.upper)
        unseen = window.between / np.expm1(np.maximum(before - after, 1e-12))

        def joined(part: Weighted, time: Floats, weight: Floats) -> Weighted:
            return tally(np.append(part.time, time), np.append(part.weight, weight))

        survived = joined(self.survived, window.upper, unseen)
        entered = joined(self.entered, window.lower, window.between + unseen)
        return replace(self, survived=survived, entered=entered, window=None)


@dataclass(frozen=True)
class Spans:
    """Lives one by one: `count` of them end in (lower, upper], as in `Lives.from_rows`."""

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    cutoff: Floats
    """Only a failure between these two ages would be on record."""
    row: Ints
    """Where each stands in its table."""

    @classmethod
    def of(cls, lower: Floats, upper: Floats, count: Floats) -> "Spans":
        """One for each row, with no truncation."""
        size = lower.size
        return cls(lower, upper, count, np.zeros(size), np.full(size, np.inf), np.arange(size))

    def __getitem__(self, places: Ints | Bools) -> "Spans":
        return Spans(*(getattr(self, key.name)[places] for key in fields(self)))

    @property
    def end(self) -> Floats:
        """The last age at which each was seen."""
        return np.where(np.isinf(self.upper), self.lower, self.upper)

    def cut_at(self, cutoff: Floats) -> "Spans":
        return replace(self, cutoff=cutoff, upper=np.minimum(self.upper, cutoff))

    def lives(self) -> Lives:
        cut = np.isfinite(self.cutoff)
        lives = Lives.from_rows(self.lower, self.upper, self.entry * ~cut, self.count)
        if not cut.any():
            return lives
        window = Lives.from_rows(self.entry, self.cutoff, np.zeros(cut.size), self.count * cut)
        return replace(lives, window=window)

    def rescaled(self, factor: Floats) -> Lives:
        """As `lives`, with the ages of each multiplied by its factor, and so none merged."""

        def part(time: Floats, places: Ints) -> Weighted:
            return Weighted(time[places] * factor[places], self.count[places])

        exact, running, between, entered, cut = self._kinds
        none, window = part(self.lower, cut[:0]), None
        if cut.size:
            window = Lives(none, none, none, part(self.entry, cut).time, *part(self.cutoff, cut))
        ends = part(self.lower, exact), part(self.lower, running), part(self.entry, entered)
        return Lives(*ends, part(self.lower, between).time, *part(self.upper, between), window)

    @cached_property
    def _kinds(self) -> list[Ints]:
        exact, running, cut = self.lower == self.upper, np.isinf(self.upper), self.cutoff < np.inf
        kinds = exact, running, ~(exact | running), (self.entry > 0) & ~cut, cut
        return [np.flatnonzero(kind & (self.count > 0)) for kind in kinds]
