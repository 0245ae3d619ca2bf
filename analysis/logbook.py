"""The verification records that a laboratory would have kept of simulated units."""

from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario

RESULTS = ("pass", "fail", "renewed")
_RESTORING = ("repair", "false_repair", "preventive", "overhaul")


class Entries(NamedTuple):
    unit: Ints
    time: Floats
    """The unit's time in service so far, as an hour meter would show it."""
    result: Ints
    """A place in RESULTS."""
    calendar_time: Floats


class Logbook:
    def __init__(self, scenario: Scenario) -> None:
        process = scenario.process
        places = scenario.coupling.network.places if scenario.coupling else {}

        def labels(states: list[bool]) -> Bools:
            return process.by_label(np.array(states, float)) > 0

        def having(*roles: str) -> Bools:
            return labels([state.role in roles for state in process.states])

        self._verifying, self._hidden = having("verification"), having("hidden_failure")
        self._preventive, self._restoring = having("preventive"), having(*_RESTORING)
        self._up = process.label_up
        self._waiting = labels(
            [name in places and places[name].waits_for is not None for name in process.names]
        )
        self.has_checks = bool(self._verifying.any())

    def entries(self, part: Histories, horizon: float) -> Entries:
        """Each verification that has ended, and each renewal that no rejection fleet for."""
        serves = self._up | self._hidden
        stay = np.where(
            (serves & ~self._verifying)[part.state], part.ends(horizon) - part.time, 0.0
        )
        meter = np.cumsum(stay) - stay
        meter -= np.repeat(meter[part.offset[:-1]], np.diff(part.offset))

        # A wait says nothing about the check before it; what the unit waits for does.
        kept = ~self._waiting[part.state]
        state, owner = part.state[kept], part.owners()[kept]
        meter, time = meter[kept], part.time[kept]
        verifying, serving, events = self._verifying[state], serves[state], np.arange(state.size)

        # A check and its recheck are one verification, judged by where the unit goes next.
        before = np.maximum.accumulate(np.where(serving & ~verifying, events, 0))
        ended = np.flatnonzero(verifying[:-1] & ~verifying[1:] & (owner[:-1] == owner[1:]))
        after = state[ended + 1]
        restored = self._hidden[state[before[ended]]] & self._up[after]
        rejected = restored | ~(serving[ended + 1] | self._preventive[after])

        renewed = np.flatnonzero(self._restoring[state])
        renewed = renewed[np.unique(before[renewed], return_index=True)[1]]
        renewed = renewed[~np.isin(before[renewed], before[ended[rejected]])]
        rows = np.append(ended, renewed)
        results = np.append(rejected.astype(int), np.full(renewed.size, RESULTS.index("renewed")))
        order = np.argsort(rows)
        rows = rows[order]
        return Entries(owner[rows], meter[rows], results[order], time[rows])
