"""What replications add up, and the segments of time that they add it up over."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.coupled.dates import Calendar
from fleetmc.sim.histories import Histories

_PARTS = 64
UPKEEP, RESALE, RESIDUAL = range(3)


def grid(horizon: float) -> Floats:
    """The edges of the equal parts among which the warm-up is looked for."""
    return np.arange(_PARTS + 1) / _PARTS * horizon


def segment_ends(calendar: Calendar, horizon: float) -> Floats:
    """The grid's parts, cut again where the forecast's periods begin."""
    return np.union1d(grid(horizon), calendar.periods(horizon)[2])[1:]


class Outcome(NamedTuple):
    """The arrays of one replication's ledger, the units that the plan's lots did not find, and
    the histories of those that it recorded."""

    time: Floats
    visits: Floats
    usage: Floats
    age_costs: Floats
    """Segment × type that has them × (upkeep, resale, the value of those left at the end)."""
    waits: Ints
    curve: Ints
    missing: int
    histories: Histories | None


class Outcomes:
    """The replications so far, in order. Their waits and curves are kept only as sums."""

    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        """`saved` is what `arrays` gave before."""
        saved = dict(saved or dict.fromkeys(Outcome._fields[:4], ()))
        # Checkpoints of version 0.1.0 have no costs by age.
        saved.setdefault("age_costs", np.zeros((*np.shape(saved["time"])[:2], 0, 3)))
        self._each = [list(saved[name]) for name in Outcome._fields[:4]]
        self.waits, self.curve = saved.get("waits", 0), saved.get("curve", 0)
        self.missing = int(saved.get("missing", 0))

    def __len__(self) -> int:
        return len(self._each[0])

    def add(self, outcome: Outcome) -> None:
        for kept, values in zip(self._each, outcome, strict=False):
            kept.append(values)
        self.waits, self.curve = self.waits + outcome.waits, self.curve + outcome.curve
        self.missing += outcome.missing

    def stacked(self) -> list[Floats]:
        """Time, visits, usage and costs by age, each with the replications as its first axis."""
        return [np.array(each) for each in self._each]

    def arrays(self) -> dict[str, Any]:
        values = *self.stacked(), self.waits, self.curve, self.missing
        return dict(zip(Outcome._fields[:-1], values, strict=True))
