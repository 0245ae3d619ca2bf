"""Orders of magnitude for one copy of a part, as if all its timers were exponential.

They size warm-ups, and steer the sampling of rare outages. No estimate's mean depends on them.
"""

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.memory import Memory, chances_among, longest_memory, longest_stays, visits_among
from fleetmc.sim.process import Process


class Rough:
    def __init__(self, process: Process) -> None:
        self._process, states = process, np.arange(len(process.names))
        self._chances, self._stays = chances_among(process, states), longest_stays(process, states)
        self._down = ~process.up & ~process.passing
        home = int(visits_among(process, states)[process.recurrent[0]].argmax())
        visits = np.insert(self._chances[home, states != home] @ self._until(home), home, 1.0)
        self.visit_rates = visits / (visits @ self._stays)
        self.shares = self.visit_rates * self._stays

        away = np.flatnonzero(~process.up | process.passing)
        self.downtimes = np.zeros(states.size)
        """From each state until a copy is next up."""
        self.downtimes[away] = visits_among(process, away) @ self._stays[away]
        up = process.up & ~process.passing
        self.outage_rate = float(self.visit_rates[up] @ self._chances[up][:, ~up].sum(axis=1))

    def _until(self, home: int) -> Floats:
        return visits_among(self._process, np.delete(np.arange(self._stays.size), home))

    @property
    def memory(self) -> Memory:
        return longest_memory(self._process, self.shares * 1e9, self.visit_rates * 1e9)

    @property
    def spell(self) -> float:
        """The mean length of an outage."""
        return float(self.shares[self._down].sum()) / max(self.outage_rate, 1e-300)

    def perils(self, least: float) -> Floats:
        """For each state, how much a copy there does to bring a system down: about 1 if down.

        Each outage counts as `least` longer than it is, since the briefest may begin the system's.
        """
        spell = self.spell + least
        perils = np.where(self._down, (self.downtimes + least) / spell, self.outage_rate * spell)
        for _ in range(4):
            perils = np.where(self._process.passing, self._chances @ perils, perils)
        return perils

    def worths(self, home: int) -> Floats:
        """For each state, what is to come before `home` is next entered, against a whole cycle.

        That is the downtime, and as much again the visits to all states, lest a rare one be missed.
        """
        others, until = np.arange(self._stays.size) != home, self._until(home)
        visits = self._chances[home, others] @ until
        ahead = np.insert(until @ (self._stays * self._down)[others], home, 0.0)
        cycle = self._stays[home] * self._down[home] + self._chances[home] @ ahead
        rarity = np.insert((until / visits).mean(axis=1), home, 0.0)
        return np.maximum(ahead / cycle + rarity, 2.0)
