"""The exact long run of a process."""

from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fleetmc.analysis.chains import stationary
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.classes import closed_classes
from fleetmc.sim.errors import InputError
from fleetmc.sim.process import Process
from fleetmc.sim.unfold import Window, simple_legs, unfold, window_mass


@dataclass
class Exact:
    """What is known exactly about a scenario. Arrays have one entry per state of its process."""

    shares: Floats | None = None
    visit_rates: Floats | None = None
    measures: dict[str, float] = field(default_factory=dict)
    """Measures that do not follow from the shares and visit rates, or that replace those."""
    notes: list[str] = field(default_factory=list)
    sections: dict[str, Any] = field(default_factory=dict)
    """Further parts of the result's JSON."""


def long_run(process: Process) -> Exact:
    """Stationary shares and visit rates. Raises NotRegenerativeError if there is no way to them."""
    chain = unfold(process, partial(simple_legs, process))
    state_of = [node.state for node in chain.nodes]
    members = process.single_class(closed_classes(chain.successors()), state_of)
    rows = [[(target, p) for p, target, _ in each] for each in chain.outcomes]
    weights = stationary(rows, members).tolist()
    time, visits = [0.0] * len(process.names), [0.0] * len(process.names)
    for node in members:
        for probability, _, leg in chain.outcomes[node]:
            weight = weights[node] * probability
            stay = leg.fixed if leg.window is None else window_mean(leg.window)
            time[leg.state] += weight * stay
            visits[leg.state] += weight
            if leg.rest >= 0:
                time[leg.rest] += weight * (leg.fixed - stay)
                visits[leg.rest] += weight
    cycle = sum(time)
    if cycle == 0:
        raise InputError("units end up in a loop that takes no time; give a state a time above 0")
    if not np.isfinite(cycle):
        problem = "a state's mean stay is infinite, so there are no long-run shares"
        raise InputError(f"{problem}; give its timer a law with a mean")
    return Exact(np.array(time) / cycle, np.array(visits) / cycle)


@lru_cache(maxsize=65536)
def window_mean(window: Window) -> float:
    law, age, length, closed = window
    if age == 0 and length == np.inf:
        return law.mean()
    end = age + length if closed else np.nextafter(age + length, -np.inf)
    before, after = law.partial_mean([age, end]).tolist()
    _, above, inside, _ = window_mass(window)
    mass = above * inside
    return float(min(max((after - before) / mass - age, 0.0), length)) if mass > 0 else 0.0
