"""Counting the lanes' states at the points of the curve, which are 0, spacing, 2·spacing, …

A *probe* is a point that a lane's path covers. Most are read from the path's sketch. A forest with
free draws has no sketches, so its paths are spelt out and searched.
"""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints, Records
from fleetmc.kernels.jit import apart, inlined, whole
from fleetmc.kernels.leap.forest import BIN_BITS, BINS, MOST_DRAWS, MOST_STEPS, UNSURE, Forest
from fleetmc.kernels.leap.lanes import LANES, Lanes, lane_of, put_draw, spell_out
from fleetmc.kernels.leap.vectors import RAMP, first_above, put_ramp
from fleetmc.kernels.machine import keep_apart

_ROOM = 1024
_POINT_SHIFT = 8
"""A probe's *code* packs the point, in 24 bits, with the lane."""
_SPAN = float((BINS - 1) << BIN_BITS)
_TOO_SHORT, _MOST_POINTS = 1e-9, 60
"""Rounding could cross a sketch's margin in a path this short against the clock, or this long."""
_NEAR = 8


PROBE_ARRAYS = np.dtype(
    [
        ("next_point", "i4", LANES),  # the first after a lane's path
        ("first_bin", "u4", LANES),  # where in the sketches its points fall, in parts of a bin
        ("bin_step", "u4", LANES),
        ("codes", "u4", _ROOM + RAMP),
        ("found", "u4", _ROOM + RAMP),  # first the bin, then its content, and at last the step
        ("unsure", "u4", _ROOM + RAMP),
    ]
)
Probes = Any
"""One record of PROBE_ARRAYS."""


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
    # Rounded up, so that the estimate is never too low and one comparison makes it exact.
    density, points = (1 + 1e-12) / spacing, float(curve.shape[0])
    for lane in range(active):
        began, now, duration = lanes.began[lane], lanes.now[lane], lanes.duration[lane]
        point = np.floor(now * density)
        point += point * spacing < now
        probes.next_point[lane] = np.int32(max(min(point, points), float(lanes.point[lane])))
        sketched = (duration > _TOO_SHORT * abs(now)) & (duration < _MOST_POINTS * spacing)
        rate = _SPAN / duration
        part = (lanes.point[lane] * spacing - began) * rate if sketched else _SPAN
        first = lanes.leaf[lane] * np.uint32(BINS << BIN_BITS)
        probes.first_bin[lane] = first + np.int32(min(max(part, 0.0), _SPAN))
        probes.bin_step[lane] = np.int32(min(spacing * rate, _SPAN) if sketched else 0.0)
    paths, offsets, sketches = forest.paths, forest.step_offset, forest.sketches
    for lane in range(0 if sketches.size else active):
        spell_out(paths, offsets, lanes, lane)
    for job in range(0 if sketches.size else jobs):
        put_draw(paths, forest.ways, lanes, job)
    lane, codes, found = whole(0), probes.codes, probes.found
    while lane < active:
        lane, listed = _list(lanes, probes, lane, active)
        if sketches.size:
            listed = _count_sure(sketches, probes, listed, curve)
            _search_near(paths, offsets, lanes, probes, listed, spacing)
        else:
            _search_whole(paths, lanes, probes, listed, spacing)
        for probe in range(listed):
            curve[codes[probe] >> np.uint32(_POINT_SHIFT), forest.step_state[found[probe]]] += 1


@apart
def _list(lanes: Lanes, probes: Probes, lane: int, active: int) -> tuple[int, int]:
    """List probes until there is no room. Gives the lane to go on from, and their number."""
    keep_apart()
    point, first_bin, bin_step, listed = lanes.point, probes.first_bin, probes.bin_step, 0
    while lane < active and listed < _ROOM:
        at = np.uint64(lane)
        first, left = point[at], probes.next_point[at] - point[at]
        put_ramp(probes.codes, listed, (first << _POINT_SHIFT) | lane, 1 << _POINT_SHIFT)
        put_ramp(probes.found, listed, first_bin[at], bin_step[at])
        if left > RAMP:
            listed, point[at] = listed + RAMP, first + RAMP
            first_bin[at] += RAMP * bin_step[at]
        else:
            listed, point[at], lane = listed + left, first + left, lane + 1
    return lane, listed


@apart
def _count_sure(sketches: Ints, probes: Probes, listed: int, curve: Ints) -> int:
    """Turn bins into states and count those. List the other probes, and give their number."""
    keep_apart()
    codes, found = probes.codes, probes.found
    for probe in range(listed):
        found[probe] = sketches[found[probe] >> np.uint32(BIN_BITS)]
    left = np.uint64(0)
    for probe in range(listed):
        # An unsure one adds nothing to state 0, which spares a branch.
        state = np.uint64(found[probe])
        sure = np.uint64(state < UNSURE)
        curve[codes[probe] >> np.uint32(_POINT_SHIFT), state * sure] += np.int64(sure)
        probes.unsure[left] = probe
        left += np.uint64(1) - sure
    return whole(left)


@inlined
def _search_near(
    paths: Records, offsets: Floats, lanes: Lanes, probes: Probes, listed: int, spacing: float
) -> None:
    """Find each unsure probe's step, from the event that its bin names."""
    codes, found = probes.codes, probes.found
    for probe in range(listed):
        codes[probe] = code = codes[probes.unsure[probe]]
        path = paths[lanes.leaf[lane_of(code)]]
        found[probe] = path.steps + found[probes.unsure[probe]] - UNSURE
    for probe in range(listed):
        lane, time = lane_of(codes[probe]), (codes[probe] >> _POINT_SHIFT) * spacing
        step, began, passed = np.int64(found[probe]), lanes.began[lane], _NEAR
        while passed == _NEAR:
            passed = first_above(offsets, step + 1, began, time, _NEAR)
            step += passed
        # So far each draw was 0, and the stay after it took its whole window.
        path = paths[lanes.leaf[lane]]
        before, place = step - 1 - np.int64(path.steps), np.uint64(0)
        for earlier in range(MOST_DRAWS - 1):
            place += np.uint64(path.drawn_at[earlier] < before)
        end = (began + offsets[np.uint64(step)]) + lanes.stays[lanes.first_job[lane] + place]
        found[probe] = step - ((path.drawn_at[place] == before) & (end > time))


@inlined
def _search_whole(
    paths: Records, lanes: Lanes, probes: Probes, listed: int, spacing: float
) -> None:
    for probe in range(listed):
        lane, time = lane_of(probes.codes[probe]), (probes.codes[probe] >> _POINT_SHIFT) * spacing
        later = first_above(lanes.time, np.int64(lane) * MOST_STEPS, -0.0, time, MOST_STEPS)
        probes.found[probe] = paths[lanes.leaf[lane]].steps + later - 1
