"""Repair degrees on a grid of virtual ages: what a rule costs, and the rule that costs least."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.spans import discount_factor, graded_nodes

REPLACE = -1
Rule = Ints
"""For each grid age at the last repair, and each at the failure, the age after it or REPLACE.

The last column stands for failures beyond the grid.
"""


class Lives(NamedTuple):
    """From each grid age to the next failure, discounted."""

    stay: Floats
    fails_at: Floats
    """Start × the grid age nearest to the failure, and last the ages beyond the grid."""


def lives(life: Law, step: float, points: int, rate: float) -> Lives:
    # Half steps meet both the grid ages and the borders between them.
    opens = step / 2 * np.arange(2 * points)
    level = life.log_survival(opens) - rate * opens

    def stay(times: Floats, weights: Floats, from_level: Floats) -> Floats:
        return (weights * np.exp(life.log_survival(times) - rate * times - from_level)).sum(axis=-1)

    nodes, weights = graded_nodes(step / 2)
    spent = life.cumulative_hazard(opens[-1]) + np.geomspace(1e-3, 80, 80)
    tail = np.union1d(life.time_at_hazard(spent), opens[-1] * 2.0 ** np.arange(40))
    tail = tail[np.isfinite(tail)]
    stays = np.append(
        stay(opens[:-1, None] + nodes, weights, level[:-1, None]),
        stay(*gauss_panels(tail[:-1], tail[1:]), level[-1]).sum(),
    )
    fails = np.maximum(np.append(-np.expm1(np.diff(level)), 1.0) - rate * stays, 0.0)
    ahead = np.arange(2 * points) >= 2 * np.arange(points)[:, None]
    reaches = np.exp(np.where(ahead, level - level[::2, None], -np.inf))
    borders = [0, *range(1, 2 * points, 2)]
    return Lives(reaches @ stays, np.add.reduceat(reaches * fails, borders, axis=1))


@dataclass(frozen=True)
class Degrees:
    life: Law
    step: float
    prices: Floats
    """The grid age at a failure × the age after the repair; the last column is replacement."""
    repair: Law
    replacement: Law
    rate: float

    @property
    def points(self) -> int:
        return len(self.prices) - 1

    def rule(self, after: Ints | Floats | int) -> Rule:
        """A rule from the ages after repair, which are rounded to the grid."""
        rule = np.broadcast_to(np.rint(after), (self.points, self.points + 1)).astype(np.int64)
        rule[:, -1] = REPLACE
        return rule

    def kijima(self, degree: float, recent: bool) -> Rule:
        """Remove the share `degree` of the age, or only of that gained since the last repair."""
        failed = np.arange(self.points + 1)
        kept = np.minimum(np.arange(self.points)[:, None], failed) if recent else 0
        return self.rule(kept + (1 - degree) * (failed - kept))

    def replace_from(self, point: int) -> Rule:
        """Minimal repair below this grid age, and replacement from there on."""
        failed = np.arange(self.points + 1)
        return self.rule(np.where(failed < point, failed, REPLACE))

    def moves(self, rule: Rule, fails_at: Floats, rate: float) -> Floats:
        """The discounted chances of going from one age after repair to the next."""
        moves, weights = np.zeros((self.points,) * 2), fails_at * self._factors(rate)[rule]
        np.add.at(moves, (np.arange(self.points)[:, None], np.maximum(rule, 0)), weights)
        return moves

    def _factors(self, rate: float) -> Floats:
        repair, replacement = (discount_factor(it, rate) for it in (self.repair, self.replacement))
        return np.append(np.full(self.points, repair), replacement)

    @cached_property
    def _fails_at(self) -> Floats:
        return lives(self.life, self.step, self.points, self.rate).fails_at

    def values(self, rule: Rule) -> Floats:
        """The discounted cost from each grid age on."""
        next_cost = (self._fails_at * self.prices[np.arange(self.points + 1), rule]).sum(axis=1)
        moves = self.moves(rule, self._fails_at, self.rate)
        return np.linalg.solve(np.eye(self.points) - moves, next_cost)

    @cached_property
    def best(self) -> Rule:
        """By policy iteration, which reaches the fixed point of value iteration in a few rounds."""
        after, failed = np.full(self.points + 1, REPLACE), np.arange(self.points + 1)
        for _ in range(100 + self.points):
            values = self.values(self.rule(after))
            options = self.prices + self._factors(self.rate) * np.append(values, values[0])
            better = options.min(axis=1) < options[failed, after] * (1 - 1e-13)
            if not better.any():
                break
            after = np.where(better, options.argmin(axis=1), after)
            after[after == self.points] = REPLACE
        return self.rule(after)
