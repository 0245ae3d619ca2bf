"""Units' trajectories, in the layout that result files use."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints


class Histories(NamedTuple):
    """Unit `unit[k]` owns the events from `offset[k]` up to `offset[k + 1]`."""

    unit: Ints
    offset: Ints
    time: Floats
    """When each state is entered."""
    state: Ints

    def ends(self, horizon: float) -> Floats:
        """When each stay ends, or the horizon for a unit's last."""
        ends = np.append(self.time[1:], horizon)
        ends[self.offset[1:] - 1] = horizon
        return ends

    def owners(self) -> Ints:
        """Each event's unit."""
        return np.repeat(self.unit, np.diff(self.offset))
