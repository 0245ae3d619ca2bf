"""Counting units by state at the curve's points, which are 0, spacing, 2·spacing, …"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined

UNMARKED = -1


class Curve(NamedTuple):
    spacing: float
    counts: Ints
    """Point × state."""
    marks: Ints
    """For each point, the state last entered since the point before; one spare at the end."""
    points: Ints
    """Scratch, as long as the event buffer."""


def new_curve(spacing: float, points: int, states: int, events: int) -> Curve:
    marks = np.full(points + 1, UNMARKED, np.int32)
    return Curve(spacing, np.zeros((points, states), np.int64), marks, np.empty(events, np.uint32))


@inlined
def mark_events(curve: Curve, time: Floats, state: Ints, events: int) -> None:
    """Note a run of one unit's events, all before the horizon."""
    spacing, points, marks = curve.spacing, curve.points, curve.marks
    # Rounded up, so that the estimate is never too low and one comparison makes it exact.
    density = (1 + 1e-12) / spacing
    last = float(marks.size - 1)
    for event in range(events):
        point = np.floor(time[event] * density)
        points[event] = np.int32(min(point + (point * spacing < time[event]), last))
    for event in range(events):
        marks[points[event]] = state[event]


@inlined
def count_unit(curve: Curve) -> None:
    """Add the unit whose events have been marked, and clear the marks."""
    counts, marks = curve.counts, curve.marks
    state = marks[0]
    for point in range(counts.shape[0]):
        mark = marks[point]
        state = state if mark == UNMARKED else mark
        counts[point, np.uint32(state)] += 1
    for point in range(marks.size):
        marks[point] = UNMARKED
