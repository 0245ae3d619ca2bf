"""Whether a warm-up sufficed: the estimates after it must equal those after twice as long."""

import numpy as np

from fleetmc.analysis.estimation.verdict import critical_score, well_visited
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.process import Process
from fleetmc.sim.tallies import Tallies

_FALSE_ALARM = 0.02
"""High, since an alarm costs only a longer warm-up."""
_WHOLE_STAYS = 7
"""A difference of so few stays, in all batches together, comes of where the stretches end."""


def has_settled(process: Process, tallies: Tallies) -> bool:
    """Compare each state's share and rate of visits between the early and the late stretch."""
    if not tallies.warm_up or len(tallies.sums) < 2:
        return True
    early, late = (
        [process.by_label(each) for each in part] for part in (tallies.early, tallies.cycles)
    )
    visits = early[1] + late[1]
    seen, batches = well_visited(visits), len(visits)
    critical = critical_score(2 * int(seen.sum()), batches, _FALSE_ALARM)
    for column in range(2):
        before, before_noise = _per_time(early[column][:, seen], early[0])
        after, after_noise = _per_time(late[column][:, seen], late[0])
        stderr = np.sqrt(((before_noise - after_noise) ** 2).sum(axis=0) * batches / (batches - 1))
        slack = _WHOLE_STAYS * np.maximum(before, after) / visits[:, seen].sum(axis=0)
        if not (np.abs(after - before) <= critical * stderr + slack).all():
            return False
    return True


def _per_time(amounts: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The amounts per unit of time, and each batch's part in their error."""
    elapsed = time.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        value = amounts.sum(axis=0) / elapsed.sum()
        return value, (amounts - value * elapsed) / elapsed.sum()
