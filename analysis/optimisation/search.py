"""The search for the best point of a landscape: a scan, descents from its best, and line checks."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import Any

import numpy as np

from fleetmc.analysis.optimisation.landscape import INVALID, Landscape, Point, Score, moved
from fleetmc.analysis.optimisation.parameters import Axis
from fleetmc.kernels.arrays import Floats

_ENUMERATED = 400
"""Up to this many combinations of whole numbers, every one is tried."""
_STEP = 1e-6
_INSIDE = 1e-10
"""Descents aim this far inside a requirement, so that they end where it is truly met."""


def scattered(axes: Sequence[Axis], count: int) -> Iterator[Point]:
    """The given point, the diagonal of the box, and `count` points that fill it evenly."""
    yield tuple(axis.start for axis in axes)
    yield from (tuple(axis.at(position) for axis in axes) for position in (0.5, 0.0, 1.0))
    # Powers of the root of x^(d+1) = x + 1 give a low-discrepancy sequence in d dimensions.
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (len(axes) + 1))
    for k in range(1, count + 1):
        yield tuple(axis.at((0.5 + k / root**n) % 1) for n, axis in enumerate(axes, 1))


def search(land: Landscape) -> None:
    """Leave the best point found in `land.best`."""
    axes = land.axes
    combinations = math.prod(it.high - it.low + 1 if it.whole else math.inf for it in axes)
    if land.noisy and _bisected(land):
        return
    if combinations <= _ENUMERATED and not land.noisy:
        for point in product(*(axis.grid(_ENUMERATED) for axis in axes)):
            land.score(point)
    elif len(axes) == 1:
        land.search_line(land.best, 0, 7 if land.noisy else 49)
    else:
        _search_box(land)


def _bisected(land: Landscape) -> bool:
    """Push a lone key as far as the requirements allow, in the fewest runs. False if none fits."""
    axis, *others = land.axes
    if others or land.goal.measure != axis.key:
        return False
    safe, wanted = (axis.at(end) for end in ((0, 1) if land.goal.maximize else (1, 0)))
    for value, end in ((axis.start, wanted), (safe, axis.start)):
        if land.score((value,)).violation == 0:
            land.last_accepted((value,), 0, end, lambda it: it.violation == 0, land.resolution)
            return True
    return False


def _search_box(land: Landscape) -> None:
    size = len(land.axes)
    points = list(scattered(land.axes, 3 * size if land.noisy else 60 + 15 * size))
    for start in _distinct_best(land, points, 1 if land.noisy else 3):
        _descend(land, start)
    for _ in range(2 if land.noisy else 12):
        if (before := land.best_score) == INVALID:
            return
        _step_whole(land)
        for place, axis in enumerate(land.axes):
            if axis.whole or not land.noisy:
                land.search_line(land.best, place, 3 if land.noisy else 25)
        if not land.noisy:
            _follow_edge(land)
        if not _clearly_better(land.best_score, before):
            return
        _descend(land, land.best)


def _follow_edge(land: Landscape) -> None:
    """Where invalid values bar two keys at once, one may still advance if the other gives way."""
    free = [place for place, axis in enumerate(land.axes) if not axis.whole]
    for pushed, yielding in permutations(free, 2):
        step = 0.05
        while step > 1e-5:
            before = land.best
            barred = [land.invalid_neighbour(before, place) for place in (pushed, yielding)]
            if not (barred[0] and barred[1]):
                break
            trial = before
            for place, beyond, way in (
                (pushed, barred[0], step),
                (yielding, barred[1], -20 * step),
            ):
                axis, sign = land.axes[place], 1 if beyond[place] > before[place] else -1
                trial = moved(trial, place, axis.at(axis.position(before[place]) + sign * way))
            if land.score(trial) != INVALID:
                land.last_accepted(
                    trial, yielding, before[yielding], lambda it: it < INVALID, 1e-11
                )
            step = (
                min(2 * step, 0.5)
                if _clearly_better(land.best_score, land.score(before))
                else step / 4
            )


def _clearly_better(score: Score, before: Score) -> bool:
    if before.violation:
        return score.violation < before.violation * (1 - 1e-8)
    return score.loss < before.loss - 1e-9 * abs(before.loss)


def _distinct_best(land: Landscape, points: list[Point], count: int) -> list[Point]:
    """The best valid points that are not close to a better one."""
    chosen: dict[Point, list[float]] = {}
    for point in sorted(points, key=land.score):
        where = [axis.position(value) for axis, value in zip(land.axes, point, strict=True)]
        apart = all(math.dist(where, other) > 0.25 for other in chosen.values())
        if apart and len(chosen) < count and land.score(point) != INVALID:
            chosen[point] = where
    return list(chosen)


def _step_whole(land: Landscape) -> None:
    """Move each whole key in turn, and let the other keys follow it."""
    whole = [place for place, axis in enumerate(land.axes) if axis.whole]
    for place, sign in product(whole, (-1, 1)):
        step = 1
        while step:
            before = land.best
            value = land.axes[place].clipped(before[place] + sign * step)
            if value != before[place]:
                trial = moved(before, place, value)
                _descend(land, trial)
                for other in whole:
                    if other != place:
                        land.search_line(trial, other, 2)
            step = 2 * step if land.best[place] != before[place] else step // 2


def _descend(land: Landscape, start: Point) -> None:
    descent = _Descent(land, start)
    if land.score(start) == INVALID or not descent.free:
        return
    if land.noisy:
        descent.simplex()
        return
    descent.along_gradient()
    if land.best_score.violation:
        descent.towards_requirements()
        if not land.best_score.violation:
            _Descent(land, land.best).along_gradient()


class _Descent:
    """Local searches over the positions of the continuous keys, with the whole ones held."""

    def __init__(self, land: Landscape, start: Point) -> None:
        self._land, self._start = land, start
        self.free = [k for k, it in enumerate(land.axes) if not it.whole and it.high > it.low]
        self._origin = np.array([land.axes[k].position(start[k]) for k in self.free]).clip(0, 1)
        self._loss = land.score(start).loss

    def _point(self, positions: Floats) -> Point:
        point = self._start
        for place, position in zip(self.free, positions.tolist(), strict=True):
            point = moved(point, place, self._land.axes[place].at(position))
        return point

    def _terms(self, positions: Floats) -> Floats:
        """The change of the loss and the excesses; NaN at an invalid point."""
        terms = self._land.terms(self._point(positions))
        if terms is None:
            return np.full(1 + len(self._land.goal.requirements), np.nan)
        return np.array([terms[0] - self._loss, *terms[1:]])

    def _slopes(self, positions: Floats) -> Floats:
        """Term × key, by differences towards whichever side is valid."""
        here = self._terms(positions)
        slopes = np.zeros((here.size, positions.size))
        for column, unit in enumerate(np.eye(positions.size)):
            for step in (_STEP, -_STEP):
                if 0 <= positions[column] + step <= 1:
                    slope = (self._terms(positions + step * unit) - here) / step
                    if np.isfinite(slope).all():
                        slopes[:, column] = slope
                        break
        return slopes

    def _minimize(self, function: Any, method: str, options: Any, **settings: Any) -> None:
        from scipy.optimize import minimize

        bounds = [(0.0, 1.0)] * len(self.free)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                function, self._origin, method=method, bounds=bounds, options=options, **settings
            )

    def along_gradient(self) -> None:
        # Scaled so that the first step crosses about a third of the box.
        scales = 3 * np.linalg.norm(self._slopes(self._origin), axis=1)
        scales[scales == 0] = 1.0

        def terms(positions: Floats) -> Floats:
            return np.nan_to_num(self._terms(positions) / scales, nan=10.0)

        met = {
            "type": "ineq",
            "fun": lambda at: -terms(at)[1:] - _INSIDE / scales[1:],
            "jac": lambda at: -(self._slopes(at) / scales[:, None])[1:],
        }
        self._minimize(
            lambda at: terms(at)[0],
            "SLSQP",
            {"ftol": 1e-12, "maxiter": 80},
            jac=lambda at: self._slopes(at)[0] / scales[0],
            constraints=[met] if scales.size > 1 else [],
        )

    def towards_requirements(self) -> None:
        self._minimize(
            lambda at: min(self._land.score(self._point(at)).violation, 1e6),
            "SLSQP",
            {"ftol": 1e-12, "maxiter": 40, "eps": _STEP},
        )

    def simplex(self) -> None:
        """Nelder and Mead's search, which needs no slopes and so bears noise."""

        def merit(positions: Floats) -> float:
            violation, loss = self._land.score(self._point(positions))
            relative = (loss - self._loss) / (abs(self._loss) or 1)
            return 2 + math.atan(violation) if violation else math.atan(relative)

        sides = np.diag(np.where(self._origin < 0.5, 0.12, -0.12))
        options = {
            "initial_simplex": np.vstack([self._origin, self._origin + sides]),
            "xatol": 0.01,
            "fatol": math.inf,
            "maxfev": 20 * len(self.free),
        }
        self._minimize(merit, "Nelder-Mead", options)
