"""What the runner needs from a kernel, and the histories that follow from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.kernels.tallies import TALLY_ROWS
from fleetmc.sim.histories import Histories
from fleetmc.sim.limits import enforce


class StalledError(Exception):
    """A block of units used up its budget of transitions."""


class Events(NamedTuple):
    time: Floats
    state: Ints

    @classmethod
    def empty(cls, size: int) -> "Events":
        return cls(np.empty(size), np.empty(size, np.uint32))


def stream_key(seed: int, *purpose: int) -> np.uint64:
    """The key of a family of unit streams; other seeds and purposes give unrelated ones."""
    return np.uint64(np.random.SeedSequence(seed, spawn_key=purpose).generate_state(1, "u8")[0])


class Engine(ABC):
    """A process laid out as tables for one kernel. It can be pickled, and shared by threads."""

    name: ClassVar[str]
    slowness: ClassVar[int]
    """About how long a transition takes, against the quickest kernel."""
    states: int
    table_size: int
    """About how many operations it costs to start and finish a block."""

    @abstractmethod
    def can_renew_at(self, state: int) -> bool:
        """False if units certainly do not keep entering `state` with new timers."""

    def structure(self) -> bytes:
        """Any choice in the layout of the tables that decides which history a seed gives."""
        return b""

    @abstractmethod
    def homing(self, home: int, start_there: bool) -> "Engine":
        """An engine whose units go on past the horizon until they renew at `home`."""

    @abstractmethod
    def _tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, out: Floats, curve: Ints
    ) -> bool: ...

    @abstractmethod
    def _trace(
        self, key: np.uint64, first: int, horizon: float, events: Events, ends: Ints
    ) -> tuple[int, int]: ...

    def tally(
        self, key: np.uint64, blocks: Ints, horizon: float, budget: int, points: int = 0
    ) -> tuple[Floats, Ints]:
        """Simulate blocks of units, given as rows of (first unit, end).

        Returns block × tally row × state, and point × state: the units in each state at times
        0, horizon/points, 2·horizon/points, …
        """
        out = np.zeros((len(blocks), TALLY_ROWS, self.states))
        curve = np.zeros((points, self.states), np.int64)
        if not self._tally(key, blocks, horizon, budget, out, curve):
            raise StalledError
        return out, curve

    def fill(self, key: np.uint64, units: range, horizon: float, size: int) -> tuple[Events, Ints]:
        """Up to `size` events, and the ends of the units that they cover whole."""
        events, ends = Events.empty(size), np.empty(len(units), np.int64)
        done, written = self._trace(key, units.start, horizon, events, ends)
        return Events(events.time[:written], events.state[:written]), ends[:done]

    def histories(
        self, key: np.uint64, units: range, horizon: float, size: int
    ) -> Iterator[Histories]:
        """The histories of `units`, in parts of about `size` events."""
        while units:
            (time, state), ends = self.fill(key, units, horizon, size)
            if not ends.size:
                enforce("unit_transitions", size, "transitions of one unit", "shorten the horizon")
                size *= 2
                continue
            last = ends[-1]
            unit = np.arange(units.start, units.start + ends.size)
            yield Histories(unit, np.append(0, ends), time[:last], state[:last])
            units = units[ends.size :]
