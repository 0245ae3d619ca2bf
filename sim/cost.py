"""The `[cost]` table."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.process import Process
from fleetmc.sim.schema import NonNegative, Number, Section


class Cost(Section):
    rate: dict[str, Number] = Field(default_factory=dict)
    """Per unit of time in a state."""
    entry: dict[str, Number] = Field(default_factory=dict)
    """Per visit."""
    income: Number = 0.0
    """Per unit of up time."""
    discount: NonNegative = 0.0
    """Continuous, per unit of time."""

    def per_state(self, process: Process) -> tuple[Floats, Floats]:
        """Each state's cost per unit of time and per visit, with the graph's own costs added."""
        rate = _spread(self.rate, process, "cost.rate")
        entry = _spread(self.entry, process, "cost.entry")
        return (
            rate + [state.cost_rate for state in process.states],
            entry + [state.entry_cost for state in process.states],
        )


def spellings(label: str) -> list[str]:
    """The names that cover a state, most exact first: `g2.repair`, then `repair`."""
    parts = label.split(".")
    return [".".join(parts[place:]) for place in range(len(parts))]


def _spread(prices: Mapping[str, float], process: Process, key: str) -> Floats:
    if not prices:
        return np.zeros(len(process.names))
    known = {
        name: None for label in process.labels + process.unreached for name in spellings(label)
    }
    for name in prices:
        if name not in known:
            raise InputError(unknown("state", name, known), key)
    by_label = [
        next((prices[name] for name in spellings(label) if name in prices), 0.0)
        for label in process.labels
    ]
    return np.array(by_label)[process.label_of]
