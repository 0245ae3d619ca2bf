"""What a sample cannot show, because it saw some states seldom or never.

The scatter between batches says nothing of an event that no batch had. So each standard error
also allows for a few more of the event that would change its estimate most.
"""

import numpy as np
from scipy import special

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.estimation.estimates import Ratio
from fleetmc.analysis.estimation.long_stays import longest_seldom_drawn
from fleetmc.analysis.estimation.verdict import LEAST_BATCHES, LEAST_COVERAGE
from fleetmc.analysis.measures import Measure, Sum
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.engines.excursions import tried_visits_among
from fleetmc.sim.memory import MOST_STATES, longest_stays
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.systems.assembly import DOWN

_EVENTS = 3.0
"""An event goes unseen where five times this many are expected in 3 runs of 10 million."""
_REFUTED = 1e-7
_BURST = 2.0
"""On top of the returns within one excursion: visits also bunch in old units."""
_UNKNOWN_BURST = 100.0
_FEWEST_BATCHES = 8
_MOST_SWAY = 0.05
"""The longest excursion among rare states, as a share of all the time spent in the others."""


class RareStates:
    """From batch × state `time` and `visits`. Only the `possible` states can have been missed.

    In a weighted sample, `visits` are the hits, and `weights` what one counts for in each state.
    """

    def __init__(
        self,
        process: Process,
        time: Floats,
        visits: Floats,
        possible: Bools,
        least_stay: Floats | float = 0.0,
        weights: Floats | float = 1.0,
    ) -> None:
        self._process, self._batch_visits, self._weights = process, visits, weights
        self._time, self._visits = time.sum(axis=0), visits.sum(axis=0)
        self._weighted_visits = self._visits * weights
        self._stays, self._seldom_drawn = self._time / np.maximum(self._visits, 1), 0.0
        coverage = (visits > 0).mean(axis=0)
        rare = possible & (coverage < min(LEAST_COVERAGE, coverage.max()))
        self._rare = np.flatnonzero(rare)
        self._stays[rare] = np.maximum(self._stays, least_stay)[rare].clip(
            longest_stays(process, self._rare) * (weights * rare)[rare]
        )
        few = 0 < self._rare.size <= MOST_STATES
        self._onward = tried_visits_among(process, self._rare) if few else None

    def _excursions(self, gains: Floats) -> Floats:
        """What entering each rare state brings until the unit is among the common ones again."""
        own = gains[self._rare]
        return own if self._onward is None else (self._onward * own).sum(axis=1)

    def trap(self, growth: float = 1.0) -> str | None:
        """A rare state with a way back so long that a few visits would sway the whole sample.

        With `growth`, a sample so many times as large. No standard error holds in that case.
        """
        lengths = self._excursions(self._stays)
        most = _MOST_SWAY * growth * np.delete(self._time, self._rare).sum()
        if len(self._batch_visits) < LEAST_BATCHES or not (lengths > most).any():
            return None
        return self._process.names[self._rare[lengths.argmax()]]

    def _largest_by_label(self, values: Floats) -> Floats:
        largest = np.zeros(len(self._process.labels))
        np.maximum.at(largest, self._process.label_of, values[: len(self._process.names)])
        return largest

    def shares(self, estimate: Ratio) -> Ratio:
        """The reported states' shares, with wider errors."""
        share, total = estimate.value, self._time[: len(self._process.names)].sum()
        rare = np.zeros(self._stays.size)
        rare[self._rare] = self._stays[self._rare] * self._returns()
        longest = self._excursions(self._stays).max(initial=self._seldom_drawn)
        unseen = np.maximum(self._largest_by_label(rare) * (1 - share), longest * share)
        return _widened(estimate, unseen, self._largest_by_label(self._stays) * (1 - share), total)

    def measure(self, estimate: Ratio, measure: Measure) -> Ratio:
        """A measure's estimate, with a wider error."""
        above, below = (self._per_visit(part) for part in measure)
        with np.errstate(invalid="ignore"):
            gains = above - estimate.value * below
        unseen = np.abs(self._excursions(gains)).max(initial=0.0)
        total = float(measure.denominator.of(self._time, self._weighted_visits))
        return _widened(estimate, unseen, np.abs(gains).max(), total)

    def _per_visit(self, weights: Sum) -> Floats:
        for_time, for_visit = (0.0 if each is None else each for each in weights)
        return for_time * self._stays + for_visit * self._weights

    def _returns(self) -> Floats:
        """For each rare state, the visits to states of its label in one excursion."""
        if self._onward is None:
            return np.ones(self._rare.size)
        label = self._process.label_of[self._rare]
        return (self._onward * (label[:, None] == label)).sum(axis=1)

    def refuted(self, visit_rates: Floats | None, claim: Claim | None) -> Bools:
        """The reported states whose count of visits is impossible, as a Poisson number."""
        process, total = self._process, self._time.sum()
        # Only many batches show that the visits to a common state do not come in bursts.
        many = len(self._batch_visits) >= LEAST_BATCHES
        bursts = np.full(self._stays.size, 1.0 if many else np.inf)
        bursts[self._rare] = _UNKNOWN_BURST if self._onward is None else self._returns()
        most = np.full(len(process.labels), np.inf)
        if claim:
            longest = self._largest_by_label(longest_stays(process, np.arange(bursts.size)))
            stay = np.maximum(longest, self._largest_by_label(self._stays))
            least = (claim.shares - claim.rounding) * total / np.where(stay > 0, stay, np.inf)
        elif visit_rates is not None:
            least = most = process.by_label(visit_rates) * total
        else:
            return np.zeros(most.size, bool)
        events = np.nan_to_num(least).clip(0) / (_BURST * self._largest_by_label(bursts))
        too_few = special.pdtr(process.by_label(self._visits), events) < _REFUTED
        batches = (process.by_label(self._batch_visits) > 0).sum(axis=0)
        too_many = (batches > 1) & (special.pdtrc(batches - 1, _BURST * most) < _REFUTED)
        return (too_few | too_many) & (len(self._batch_visits) >= _FEWEST_BATCHES)


class RareParts(RareStates):
    """For a system, any of whose sums a few more of its parts' longest stays could change."""

    def __init__(
        self, scenario: Scenario, time: Floats, visits: Floats, weights: Floats | float
    ) -> None:
        assembly = scenario.assembly
        assert assembly
        super().__init__(scenario.process, time, visits, np.zeros(time.shape[1], bool), 0, weights)
        longest = np.full(time.shape[1], assembly.longest_downtime())
        decisive = assembly.counters.decisive
        for part in assembly.parts + assembly.helpers:
            longest[assembly.columns(part)] = assembly.longest_downtime(part.name)
        for part in assembly.parts if np.isscalar(weights) else ():
            own = assembly.columns(part)
            seldom = longest_seldom_drawn(part.process, self._visits[own])
            self._seldom_drawn = max(self._seldom_drawn, seldom)
            for columns in (own, slice(len(scenario.process.names)), slice(decisive, None)):
                longest[columns] = longest[columns].clip(seldom)
        self._stays = longest * weights
        if isinstance(weights, np.ndarray):
            # Forcing meets each part's outages, and gives the long ones the least weight.
            counters, down = assembly.counters, scenario.process.place(DOWN)
            lasting = [assembly.longest_downtime(part.name) for part in assembly.parts]
            most = (lasting * weights[counters.blamed : counters.weighed]).max()
            self._stays[down] = self._stays[counters.decisive :] = most
            self._weights = weights.copy()
            self._weights[counters.blamed :] = weights[counters.blamed :].clip(weights[down])

    def refuted(self, visit_rates: Floats | None, claim: Claim | None) -> Bools:
        """A system's outages come in bursts of no known size."""
        return np.zeros(len(self._process.labels), bool)


def hit_weights(scenario: Scenario, visits: Floats, hits: Floats) -> Floats:
    """The mean weight of a hit in each state. One that had none takes that of a way there."""
    weights, seen = visits.sum(axis=0) / hits.sum(axis=0).clip(1), hits.sum(axis=0) > 0
    if assembly := scenario.assembly:
        weights[: assembly.counters.decisive][~seen[: assembly.counters.decisive]] = 1.0
        return weights
    pending = sorted(np.flatnonzero(seen).tolist(), key=weights.__getitem__)
    while pending:
        state = pending.pop()
        for target in scenario.process.successors[state]:
            if not (seen[target] or weights[target]):
                weights[target] = weights[state]
                pending.append(target)
    return weights


def at_least_a_few(estimate: Ratio, each: float, total: float) -> Ratio:
    """With an error no less than that of a few events, which add `each` to a sum over `total`."""
    return _widened(estimate, np.zeros(1), np.array(each), total)


def _widened(estimate: Ratio, unseen: Floats, common: Floats, total: float) -> Ratio:
    """Stays that were all alike may yet be cut short now and then, hence the floor."""
    if not total > 0:
        return estimate
    stderr = np.hypot(estimate.stderr, _EVENTS * unseen / total)
    return Ratio(estimate.value, np.maximum(stderr, _EVENTS * common / total))
