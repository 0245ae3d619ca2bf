"""Choosing among repair rules, by what each costs on a grid of virtual ages.

The grid serves for choosing alone. Whatever is chosen is then run and solved in continuous age.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.graph import AgeChange
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.numerics import gauss_panels
from fleetmc.sim.laws.spans import discount_factor, graded_nodes
from fleetmc.sim.models._prices import Price

Rule = Floats
"""The age after a failure at each grid age, or NaN to replace the unit.

A rule that also depends on the grid age after the last repair has a row for each.
"""


@dataclass(frozen=True)
class Degrees:
    life: Law
    oldest: float
    """A unit that fails beyond this age is replaced."""
    points: int
    price: Price
    repair: Law
    replacement: Law
    rate: float

    @cached_property
    def _opens(self) -> Floats:
        """The grid ages, each followed by its upper border. They follow both hazard and time."""
        scale = min(float(self.life.quantile(0.5)), self.oldest)
        even = np.linspace(0, 1, 40 * self.points)
        times = scale * np.expm1(even * np.log1p(self.oldest / scale))
        worn = np.sqrt(self.life.cumulative_hazard(times).clip(0, 1e4))
        level = even + worn / (worn[-1] or 1)
        opens = np.interp(np.linspace(0, level[-1], 2 * self.points), level, times)
        return np.append(opens[:-1], self.oldest)

    @property
    def ages(self) -> Floats:
        return self._opens[::2]

    @property
    def borders(self) -> Floats:
        return self._opens[1::2]

    @cached_property
    def _fails_at(self) -> Floats:
        """Discounted chances: start × the failure's grid age, and last the ages beyond the grid."""
        life, rate, opens, points = self.life, self.rate, self._opens, self.points
        level = life.log_survival(opens) - rate * opens

        def stay(times: Floats, weights: Floats, start: Floats) -> Floats:
            return (weights * np.exp(life.log_survival(times) - rate * times - start)).sum(axis=-1)

        nodes, weights = graded_nodes(np.diff(opens))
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
        return np.add.reduceat(reaches * fails, [0, *range(1, 2 * points, 2)], axis=1)

    @cached_property
    def _factors(self) -> tuple[float, float]:
        return discount_factor(self.repair, self.rate), discount_factor(self.replacement, self.rate)

    def kijima(self, degree: float, recent: bool) -> Rule:
        """Remove the share `degree` of the age, or only of that gained since the last repair."""
        kept = np.minimum(self.ages[:, None], self.ages) if recent else 0.0
        return kept + (1 - degree) * (self.ages - kept)

    def replace_beyond(self, age: float) -> Rule:
        """Minimal repair up to this age."""
        return np.where(self.ages < age, self.ages, np.nan)

    def values(self, rule: Rule) -> Floats:
        """The discounted cost from each grid age on. Ages between two share themselves out."""
        size, failed = self.points, np.append(self.ages, self.oldest)
        after = np.column_stack([np.broadcast_to(rule, (size, size)), np.full(size, np.nan)])
        replaced, after = np.isnan(after), np.nan_to_num(after)
        prices = np.where(replaced, self.price.replacement, self.price.of(failed, failed - after))
        weights = self._fails_at * np.where(replaced, *self._factors[::-1])
        above, place = np.modf(np.interp(after, self.ages, np.arange(size)))
        cells = (np.arange(size)[:, None] * (size + 1) + place).astype(int).ravel()
        moves = np.bincount(cells, (weights * (1 - above)).ravel(), size * (size + 1))
        moves += np.bincount(cells + 1, (weights * above).ravel(), moves.size)
        matrix = np.eye(size) - moves.reshape(size, -1)[:, :size]
        return np.linalg.solve(matrix, (self._fails_at * prices).sum(axis=1))

    @cached_property
    def best(self) -> Rule:
        """By policy iteration, which reaches the fixed point of value iteration in a few rounds."""
        ages, failed = self.ages, np.arange(self.points)
        removed = ages[:, None] - ages
        prices = np.where(removed < 0, np.inf, self.price.of(ages[:, None], removed))
        targets, choice = np.append(ages, np.nan), np.full(self.points, self.points)
        for _ in range(100 + self.points):
            values = self.values(targets[choice])
            renewed = self.price.replacement + self._factors[1] * values[0]
            options = np.column_stack([prices + self._factors[0] * values, 0 * ages + renewed])
            better = options.min(axis=1) < options[failed, choice] * (1 - 1e-13)
            if not better.any():
                break
            choice = np.where(better, options.argmin(axis=1), choice)
        return targets[choice]

    def best_changes(self) -> list[AgeChange | None]:
        """The best rule at each grid age, with its steps smoothed into straight lines."""
        ages, after, changes = self.ages, self.best, list[AgeChange | None]()
        partial = (after > 0) & (after < ages)
        while (first := len(changes)) < self.points:
            end, change = first + 1, AgeChange(0.0, float(after[first]))
            if np.isnan(after[first]):
                changes.append(None)
                continue
            if after[first] == ages[first]:
                change = AgeChange()
            while end < self.points and partial[first] and partial[end]:
                if not (line := self._line(first, end + 1)):
                    break
                end, change = end + 1, line
            changes += [change] * (end - first)
        return changes

    def _line(self, first: int, end: int) -> AgeChange | None:
        """One that keeps close to the best rule over these grid ages, if one does."""
        ages, after = self.ages[first:end], self.best[first:end]
        if not np.ptp(after):
            return AgeChange(0.0, float(after[0]))
        centred = ages - ages.mean()
        scale = float(np.clip((centred * after).sum() / (centred**2).sum(), 0.0, 1.0))
        shift = min(float((after - scale * ages).mean()), (1 - scale) * self.borders[first - 1])
        step = np.interp(after, self.ages, np.gradient(self.ages))
        close = (np.abs(scale * ages + shift - after) <= 1.5 * step).all()
        return AgeChange(scale, float(shift)) if close else None

    def narrowed(self) -> "Degrees":
        """The same points, over little more than the ages at which the best rule repairs."""
        last = int(np.flatnonzero(~np.isnan(self.best)).max(initial=0)) + 3
        return replace(self, oldest=float(self.borders[last])) if last < self.points else self
