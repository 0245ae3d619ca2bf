"""What a simulation adds up."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels import tallies as rows
from fleetmc.kernels.arrays import Floats, Ints

BATCHES = 128
"""Blocks of units are dealt into this many independent sums, which give the standard errors."""


@dataclass
class Tallies:
    method: str
    """How the cycle tallies estimate the long run; "none" if they do not."""
    sums: Floats
    """Batch × tally row × state."""
    curve: Ints
    """Point × state: the units in each state."""
    blocks: int = 0
    units: int = 0
    warm_up: int = 0
    """In transitions, if that is the method."""
    kernel: str = ""
    """Empty in a checkpoint from before there was a lanes kernel."""

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> "Tallies":
        """From the arrays that a checkpoint made of these fields."""
        blocks, units, warm_up = (int(saved.get(it, 0)) for it in ("blocks", "units", "warm_up"))
        method, kernel = str(saved["method"]), str(saved.get("kernel", ""))
        return cls(method, saved["sums"], saved["curve"], blocks, units, warm_up, kernel)

    def add(self, blocks: Floats, curve: Ints) -> None:
        """Add the next blocks. The order is fixed, so the sums never depend on the threads."""
        for block in blocks:
            self.sums[self.blocks % len(self.sums)] += block
            self.blocks += 1
        self.curve += curve

    @property
    def horizon(self) -> tuple[Floats, Floats]:
        """Time and visits up to the horizon, each batch × state."""
        return self.sums[:, rows.HORIZON_TIME], self.sums[:, rows.HORIZON_VISITS]

    @property
    def cycles(self) -> tuple[Floats, Floats]:
        """Time and visits over whole cycles, each batch × state."""
        return self.sums[:, rows.CYCLE_TIME], self.sums[:, rows.CYCLE_VISITS]

    @property
    def early(self) -> tuple[Floats, Floats]:
        """After a warm-up, the time and visits of the stretch before that of `cycles`."""
        return self.sums[:, rows.EARLY_TIME], self.sums[:, rows.EARLY_VISITS]

    @property
    def transitions(self) -> int:
        return int(self.horizon[1].sum()) - self.units

    @property
    def hits(self) -> Floats:
        """Batch × state: how many visits the estimates of the long run rest on."""
        return self.cycles[1]


@dataclass
class Weighted(Tallies):
    """Its cycles come from the sampling of rare outages, and a last row has their hits."""

    @property
    def hits(self) -> Floats:
        return self.sums[:, -1]


class Curve(NamedTuple):
    """The share of the units that are in each state, over time."""

    time: Floats
    share: Floats
    """Time × state."""


def curve_times(horizon: float, points: int) -> Floats:
    return np.arange(points, dtype=np.float64) * (horizon / max(points, 1))
