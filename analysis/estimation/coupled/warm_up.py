"""Finding where the start-up ends, and whether what follows has settled.

Series are replication × part of the horizon × quantity. Replications are independent, so each
test compares a change in their mean with the scatter between them.
"""

import numpy as np

from fleetmc.analysis.estimation.verdict import NUMERICAL_ERROR, critical_score
from fleetmc.analysis.fleet_measures import FleetMeasures, Totals
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim import memory
from fleetmc.sim.engines.excursions import tried_visits_among
from fleetmc.sim.memory import Memory

_SWING = 6.0
"""Parts that differ by this many times the variance of their noise do so for a reason."""
_LEAST_GROWTH = 1.02


def warm_up_parts(series: Floats) -> int:
    """Twice the longest cut that MSER proposes, from an eighth to half of the parts.

    MSER takes the cut that makes the remaining mean's standard error least. It stops where the
    start-up sinks into the noise of one part, which is still too much for the mean of them all.
    """
    mean, parts = series.mean(axis=0), series.shape[1]
    errors = [mean[cut:].var(axis=0) / (parts - cut) for cut in range(parts // 2 + 1)]
    cut = int(np.argmin(errors, axis=0).max(initial=0))
    return min(max(2 * cut, parts // 8), parts // 2)


def _rises(later: Floats, earlier: Floats, tests: int) -> Bools:
    change = later - earlier
    noise = change.std(axis=0, ddof=1) / np.sqrt(len(change))
    floor = NUMERICAL_ERROR * np.abs(later).mean(axis=0)
    return change.mean(axis=0) > critical_score(tests, len(change)) * noise + floor


def has_settled(series: Floats) -> bool:
    """False if any quantity still drifts, or swings in step in all replications."""
    replications, parts, quantities = series.shape
    first, second = series[:, : parts // 2].mean(axis=1), series[:, parts // 2 :].mean(axis=1)
    drifts = _rises(first, second, quantities) | _rises(second, first, quantities)
    centred = series - series.mean(axis=1, keepdims=True)
    noise = centred.var(axis=0, ddof=1).mean(axis=0) / replications
    floor = (NUMERICAL_ERROR * series.mean(axis=(0, 1))) ** 2
    swings = centred.mean(axis=0).var(axis=0) > _SWING * noise + floor
    return not (drifts | swings).any()


def is_growing(queue: Floats) -> bool:
    """Whether the last eighth of a queue's length exceeds each of the two before it."""
    *earlier, last = (part.mean(axis=1) for part in np.split(queue, 8, axis=1)[-3:])
    return all(_rises(last, _LEAST_GROWTH * each, 1) for each in earlier)


def longest_memory(fleet: FleetMeasures, whole: Totals) -> Memory:
    """The slowest thing that a unit of any type must forget, from the sums up to the horizon."""
    found = [Memory(0.0, "")]
    for kind in fleet.coupling.types.values():
        process = kind.process
        places = [fleet.number.get(kind.prefix + name, -1) for name in process.names]
        time, visits = (
            np.append(each.sum(axis=0), 0.0)[places] for each in (whole.time, whole.visits)
        )
        if time.any() and kind.assembly:
            found.append(kind.assembly.memory)
        elif time.any():
            found.append(memory.longest_memory(process, time, visits, tried_visits_among))
    return max(found)
