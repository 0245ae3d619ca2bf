"""The scores of a goal over a box of parameters, and searches along one axis of it.

Points are only ever compared, so one rule covers requirements, whole numbers and invalid values:
a valid point beats an invalid one, then the smaller violation wins, then the smaller loss.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fleetmc.analysis.optimisation.goals import Goal, Values
from fleetmc.analysis.optimisation.parameters import Axis

Point = tuple[float, ...]
_GOLDEN = (3 - math.sqrt(5)) / 2
_MOST_DIPS = 10
_TWIN = 1e-4


class Score(NamedTuple):
    violation: float
    loss: float

    def within(self, other: "Score", margin: float) -> bool:
        """Whether this is as good as `other`, but for `margin` in the loss."""
        return self.violation <= other.violation and self.loss <= other.loss + margin


INVALID = Score(math.inf, math.inf)


def moved(point: Point, place: int, value: float) -> Point:
    return (*point[:place], value, *point[place + 1 :])


class Landscape:
    """`values_at` gives None at an invalid point, and should remember its answers."""

    def __init__(
        self,
        axes: Sequence[Axis],
        goal: Goal,
        values_at: Callable[[Point], Values | None],
        noisy: bool = False,
    ) -> None:
        self.axes, self.goal, self._values_at, self.noisy = axes, goal, values_at, noisy
        self.resolution = 4e-3 if noisy else 1e-9
        """Positions on an axis that are closer than this are not told apart."""
        self.best: Point = tuple(axis.start for axis in axes)
        self.best_score = INVALID

    def terms(self, point: Point) -> list[float] | None:
        """The loss and each requirement's excess. The best point so far is kept."""
        values = self._values_at(point)
        if values is None:
            return None
        terms = [self.goal.loss(values), *(it.excess(values) for it in self.goal.requirements)]
        if not all(map(math.isfinite, terms)):
            return None
        if (score := _score(terms)) < self.best_score:
            self.best, self.best_score = point, score
        return terms

    def score(self, point: Point) -> Score:
        terms = self.terms(point)
        return INVALID if terms is None else _score(terms)

    def search_line(self, point: Point, place: int, count: int) -> None:
        """Scan one axis from end to end, and close in on its best few dips."""
        axis, here = self.axes[place], point[place]
        # A near twin of the point would tie with it, and close the search off on that side.
        grid = [
            x
            for x in axis.grid(count)
            if axis.whole
            or x in (axis.low, axis.high)
            or abs(axis.position(x) - axis.position(here)) > _TWIN
        ]
        values = sorted({*grid, here})
        scores = [INVALID, *(self.score(moved(point, place, it)) for it in values), INVALID]
        found = [k for k in range(len(values)) if scores[k] > scores[k + 1] <= scores[k + 2]]
        for k in sorted(found, key=lambda k: scores[k + 1])[: 1 if self.noisy else _MOST_DIPS]:
            if values[k] == point[place] and self._at_bottom(point, place):
                continue
            ends = [values[max(k - 1, 0)], values[min(k + 1, len(values) - 1)]]
            self._close_in(moved(point, place, values[k]), place, ends)

    def _at_bottom(self, point: Point, place: int) -> bool:
        """Whether a descent has already found this dip's lowest point; at a kink it has not."""
        if self.noisy:
            return False
        here = self.score(point)
        beside = sorted(map(self.score, self.neighbours(point, place)))
        level = beside[1].within(here, 1e-8 * abs(here.loss))
        return here <= beside[0] and (level or here.violation < beside[1].violation < math.inf)

    def _close_in(self, point: Point, place: int, ends: list[float]) -> None:
        """Golden-section search between `ends`, which are no better than `point`."""
        axis, score = self.axes[place], self.score(point)
        while True:
            middle = point[place]
            trials = {
                side: value
                for side, end in enumerate(ends)
                if (value := axis.between(middle, end, _GOLDEN, self.resolution)) is not None
            }
            if not trials:
                return
            side = max(trials, key=lambda side: abs(ends[side] - middle))
            trial = moved(point, place, trials[side])
            if (tried := self.score(trial)) < score:
                point, score, ends[1 - side] = trial, tried, middle
            else:
                ends[side] = trials[side]

    def last_accepted(
        self,
        point: Point,
        place: int,
        end: float,
        accepts: Callable[[Score], bool],
        resolution: float,
    ) -> float:
        """By bisection, how far one can go from an accepted point towards `end` on one axis."""
        inside = point[place]
        if accepts(self.score(moved(point, place, end))):
            return end
        while (value := self.axes[place].between(inside, end, 0.5, resolution)) is not None:
            if accepts(self.score(moved(point, place, value))):
                inside = value
            else:
                end = value
        return inside

    def neighbours(self, point: Point, place: int) -> list[Point]:
        """The points just below and just above this one on an axis."""
        axis, value = self.axes[place], point[place]
        step = 2 * self.resolution if self.noisy else 1e-5
        values = (
            axis.clipped(value + sign)
            if axis.whole
            else axis.at(axis.position(value) + sign * step)
            for sign in (-1, 1)
        )
        return [moved(point, place, it) for it in values]

    def invalid_neighbour(self, point: Point, place: int) -> Point | None:
        return next((it for it in self.neighbours(point, place) if self.terms(it) is None), None)


def _score(terms: Sequence[float]) -> Score:
    return Score(sum(max(excess, 0.0) for excess in terms[1:]), terms[0])
