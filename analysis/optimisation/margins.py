"""What surrounds an optimum: the bounds it sits on, how flat it is, and round numbers near it."""

import math
from collections.abc import Iterator

from fleetmc.analysis.optimisation.landscape import Landscape, Point, moved

_TIE = 1e-10
"""Losses that differ by less than this share are equal as far as the solvers can tell."""


def settled(land: Landscape) -> tuple[Point, list[int]]:
    """The best point, moved on to any bound that is as good, and the axes that change nothing.

    A measure that levels off towards a bound would otherwise stop the search anywhere on the level.
    """
    point, score, idle = land.best, land.best_score, []
    for place, axis in enumerate(land.axes):
        trials = [moved(point, place, value) for value in (axis.at(0), axis.at(1), axis.start)]
        low, high, given = (land.score(it).within(score, _TIE * abs(score.loss)) for it in trials)
        if low and high and given:
            point = trials[2]
            idle += [place] if axis.high > axis.low else []
        elif low or high:
            point = trials[0 if low else 1]
    return point, idle


def flat_range(land: Landscape, point: Point, place: int, loss: float) -> list[float]:
    """How far one key can go each way, the others held, within `loss` and the requirements."""
    axis, score = land.axes[place], land.score(point)
    resolution = 0.03 if land.noisy else 1e-5
    ends = []
    for bound in (axis.at(0), axis.at(1)):
        inside, end = point, bound
        # Walk out first, so that the range does not bridge a valley to another optimum.
        onward = [it for it in axis.grid(13) if (it - point[place]) * (bound - point[place]) > 0]
        for end in () if land.noisy else sorted(onward, reverse=bound < point[place]):
            if not land.score(moved(point, place, end)).within(score, loss):
                break
            inside = moved(point, place, end)
        ends.append(
            land.last_accepted(inside, place, end, lambda it: it.within(score, loss), resolution)
        )
    return [ends[0], math.inf if axis.unbounded and ends[1] == axis.high else ends[1]]


def rounded(land: Landscape, point: Point, loss: float) -> Point:
    """Round numbers that, all taken together, stay within `loss` and the requirements."""
    score = land.score(point)
    for place, axis in enumerate(land.axes):
        if axis.whole or not point[place]:
            continue
        # Each key may use its part of the loss, and what those before it have left.
        allowed = loss * (place + 1) / len(land.axes)
        values = (it for it in _round_numbers(point[place]) if axis.low <= it <= axis.high)
        trials = [moved(point, place, value) for value in values]
        point = next((it for it in trials if land.score(it).within(score, allowed)), point)
    return point


def _round_numbers(value: float) -> Iterator[float]:
    """The neighbours of `value` on ever finer steps: 10, 5, 1, 0.5, …; the nearer one first."""
    first = math.floor(math.log10(abs(value)))
    for step in (
        share * 10.0**power for power in range(first, first - 6, -1) for share in (1, 0.5)
    ):
        pair = (float(f"{step * side(value / step):.12g}") for side in (math.floor, math.ceil))
        yield from sorted(pair, key=lambda it: abs(it - value))
