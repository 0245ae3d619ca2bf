"""Counting the lanes' states at the points of the curve, which are 0, spacing, 2·spacing, …"""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.jit import inlined
from fleetmc.kernels.leap.forest import MOST_STEPS, Forest
from fleetmc.kernels.leap.lanes import LANES, Lanes, put_draw, spell_out
from fleetmc.kernels.machine import copy_adding, first_above

_AT_ONCE = 16
_ROOM = 1024
_POINT_SHIFT = 8
"""A *probe* packs a point of the curve with a lane whose path covers it; 24 bits hold the point."""


class Probes(NamedTuple):
    next_point: Ints
    """Per lane, the first point after its path."""
    before: Ints
    """Per lane, the step before its path's first."""
    codes: Ints
    steps: Ints
    ramp: Ints


def new_probes() -> Probes:
    ramp = np.arange(_AT_ONCE, dtype=np.uint32) << np.uint32(_POINT_SHIFT)
    per_lane = (np.empty(LANES, np.int64) for _ in range(2))
    return Probes._make([*per_lane, *(np.empty(_ROOM + _AT_ONCE, "u4") for _ in range(2)), ramp])


@inlined
def count_points(
    forest: Forest,
    lanes: Lanes,
    probes: Probes,
    active: int,
    jobs: int,
    spacing: float,
    curve: Ints,
) -> None:
    """Count each lane's state at the points that its path covers."""
    for lane in range(active):
        spell_out(forest, lanes, lane)
        probes.before[lane] = np.int64(forest.paths[lanes.leaf[lane]].steps) - 1
    for job in range(jobs):
        put_draw(forest, lanes, job)
    # Rounded up, so that the estimate is never too low and one comparison makes it exact.
    density, points = (1 + 1e-12) / spacing, float(curve.shape[0])
    for lane in range(active):
        point = np.floor(lanes.now[lane] * density)
        point += point * spacing < lanes.now[lane]
        probes.next_point[lane] = np.int64(max(min(point, points), float(lanes.point[lane])))
    listed = 0
    for lane in range(active):
        point, end = lanes.point[lane], probes.next_point[lane]
        lanes.point[lane] = end
        while True:
            code = (point << _POINT_SHIFT) | lane
            copy_adding(probes.codes, listed, probes.ramp, 0, code, _AT_ONCE)
            listed += min(end - point, _AT_ONCE)
            point += _AT_ONCE
            if listed >= _ROOM:
                _count(forest, lanes.time, probes, listed, spacing, curve)
                listed = 0
            if point >= end:
                break
    _count(forest, lanes.time, probes, listed, spacing, curve)


@inlined
def _count(
    forest: Forest, time: Floats, probes: Probes, listed: int, spacing: float, curve: Ints
) -> None:
    codes, steps = probes.codes, probes.steps
    for probe in range(listed):
        lane, point = codes[probe] & 255, codes[probe] >> _POINT_SHIFT
        later = first_above(time, lane * MOST_STEPS, point * spacing, MOST_STEPS)
        steps[probe] = probes.before[lane] + later
    for probe in range(listed):
        curve[codes[probe] >> _POINT_SHIFT, forest.step_state[steps[probe]]] += 1
