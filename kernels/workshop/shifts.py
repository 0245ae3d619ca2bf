"""A job's time runs only while its workshop is open."""

from typing import Any

import numpy as np

from fleetmc.kernels.arrays import Records
from fleetmc.kernels.jit import inlined, kernel, whole

_ROUNDING = 1e-12
"""Of the time. Jobs that just fill a shift must not run over into the next by a rounding error."""


@inlined
def _worked(shifts: Records, place: Any, time: float) -> float:
    """How long the workshop has been open by this time."""
    low, high = whole(place.shifts), whole(place.shifts_end)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if shifts[middle].start <= time else (low, middle)
    shift = shifts[low]
    return float(shift.worked + max(min(time, shift.end) - shift.start, 0.0))


@kernel
def work_done(shifts: Records, place: Any, since: float, now: float) -> float:
    return float(_worked(shifts, place, now) - _worked(shifts, place, since))


@kernel
def job_end(shifts: Records, place: Any, now: float, work: float) -> float:
    """When so much more work is done; inf if the shifts do not suffice."""
    wanted = _worked(shifts, place, now) + work
    low, high = whole(place.shifts), whole(place.shifts_end)
    while low < high:
        middle = (low + high) // 2
        shift = shifts[middle]
        enough = shift.start + wanted - shift.worked <= shift.end * (1 + _ROUNDING)
        low, high = (low, middle) if enough else (middle + 1, high)
    if low == place.shifts_end:
        return np.inf
    shift = shifts[low]
    end = shift.start + wanted - shift.worked
    return float(max(shift.end if end >= shift.end * (1 - _ROUNDING) else end, now))
