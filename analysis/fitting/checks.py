"""Pass or fail results of a test that can err both ways.

A spell is one unit's checks from a fresh start up to its first rejection. The results of a spell
are not independent: a unit that has failed stays failed until it is rejected. So the likelihood
sums over the check by which the unit had failed, or that it never did.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from fleetmc.analysis.fitting.lives import (
    SKETCH_ROWS,
    Curve,
    Lives,
    Weighted,
    distinct_ends,
    log_failing,
    sums,
    tally,
)
from fleetmc.kernels.arrays import Bools, Floats, Ints

_CERTAIN = 700.0
"""A cumulative hazard that leaves no chance of survival, yet keeps sums finite."""


@dataclass(frozen=True)
class Checks:
    since: Floats
    age: Floats
    """Each check covers the ages from `since` to `age`."""
    length: Ints
    """The number of checks in each spell."""
    rejected: Bools
    """Whether each spell ends in a rejection; all its other checks are passes."""
    count: Floats
    false_failure: float = 0.0
    undetected_failure: float = 0.0

    @cached_property
    def _first(self) -> Ints:
        return np.cumsum(self.length) - self.length

    @cached_property
    def _spell(self) -> Ints:
        return np.repeat(np.arange(self.length.size), self.length)

    @cached_property
    def _ends(self) -> tuple[Floats, Ints]:
        return distinct_ends(self.since, self.age)

    @cached_property
    def log_results(self) -> tuple[Floats, Floats]:
        """ln P(a spell's results), if it first is failed at each check, and if it stays sound."""
        alpha, beta = self.false_failure, self.undetected_failure
        passes = self.length - self.rejected
        sound = np.arange(self.age.size) - self._first[self._spell]
        failed = special.xlogy(sound, 1 - alpha) + special.xlogy(passes[self._spell] - sound, beta)
        never = special.xlogy(passes, 1 - alpha) + special.xlogy(self.rejected, alpha)
        return failed + special.xlogy(self.rejected, 1 - beta)[self._spell], never

    def _log_chances(self, law: Curve) -> tuple[Floats, Floats, Floats]:
        """`log_results` times the chance of each case, and their sum for each spell."""
        times, place = self._ends
        before, after = np.maximum(law.log_survival(times), -1e300)[place]
        hazard = np.clip(before - after, 0.0, _CERTAIN)
        earlier = np.cumsum(hazard) - hazard
        earlier -= earlier[self._first][self._spell]
        failed = self.log_results[0] - earlier + log_failing(hazard)
        never = self.log_results[1] - np.add.reduceat(hazard, self._first)
        top = np.maximum(np.maximum.reduceat(failed, self._first), np.maximum(never, -1e300))
        total = np.add.reduceat(np.exp(failed - top[self._spell]), self._first)
        return failed, never, top + np.log(total + np.exp(never - top))

    def log_likelihood(self, law: Curve) -> float:
        return float((self._log_chances(law)[2] * self.count).sum())

    @property
    def times(self) -> Floats:
        return self._ends[0][self._ends[0] > 0]

    @cached_property
    def failures(self) -> Weighted:
        last = self._first + self.length - 1
        return tally(self.age[last[self.rejected]], self.count[self.rejected])

    def completed(self, law: Curve) -> Lives:
        """The lives that these results lead one to expect under `law`."""
        failed, _, total = self._log_chances(law)
        failing = np.exp(failed - total[self._spell])
        gone = np.cumsum(failing)
        gone -= (gone - failing)[self._first][self._spell]
        count = self.count[self._spell]
        failing, lasting = count * failing, count * np.maximum(1 - gone, 0.0)
        nothing = Weighted(np.empty(0), np.empty(0))
        entered = Weighted(self.since, failing + lasting)
        return Lives(nothing, Weighted(self.age, lasting), entered, self.since, self.age, failing)

    def only(self, count: Floats) -> "Checks":
        """The spells with these counts in place of their own."""
        kept = count > 0
        rows = kept[self._spell]
        return replace(
            self,
            since=self.since[rows],
            age=self.age[rows],
            length=self.length[kept],
            rejected=self.rejected[kept],
            count=count[kept],
        )

    def rescaled(self, factor: Floats) -> "Checks":
        """With each check's ages multiplied by its factor."""
        return replace(self, since=self.since * factor, age=self.age * factor)

    def merged(self) -> "Checks":
        """The same results, with equal spells counted together."""
        ages = self.age.tobytes()
        bounds = (8 * self._first).tolist(), (8 * (self._first + self.length)).tolist()
        seen: dict[tuple[bytes, bool], int] = {}
        twins = [
            seen.setdefault((ages[start:end], rejected), place)
            for place, (start, end, rejected) in enumerate(
                zip(*bounds, self.rejected.tolist(), strict=True)
            )
        ]
        return self.only(sums(np.array(twins), self.count, self.count.size))

    @cached_property
    def sketch(self) -> "Checks":
        """A seeded sample of the spells, for work that needs no last digit."""
        if self.age.size <= SKETCH_ROWS:
            return self
        share = SKETCH_ROWS / self.age.size
        count = np.random.default_rng(0).binomial(self.count.astype(np.int64), share)
        return self.only(count.astype(float)) if count[self.rejected].any() else self


Evidence = Lives | Checks
