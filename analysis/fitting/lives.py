"""Observed lives: exact, censored on either side or to an interval, and truncated on the left."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints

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
        return float(total)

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
        """Lives hide nothing that a law could fill in; compare `Checks.completed`."""
        return self
