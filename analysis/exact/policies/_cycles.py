"""From the time and visits of one cycle to shares, visit rates and present values."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.exact.discounting import present_values
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.spans import mean_stay
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario


class Cycle(NamedTuple):
    """Expected visits and time by state, from a new unit to the next, or any multiple of them.

    A state that is left out of `time` has only its own `time` to wait for.
    """

    visits: Mapping[str, float]
    time: Mapping[str, float]


def _rates(process: Process, cycle: Cycle, rate: float) -> tuple[Floats, Floats, float]:
    """Each state's time and visits over the cycle's length, and that length."""
    visits = np.array([cycle.visits.get(name, 0.0) for name in process.names])
    time = np.array([cycle.time.get(name, 0.0) for name in process.names])
    for place, (name, state) in enumerate(zip(process.names, process.states, strict=True)):
        if name not in cycle.time and state.time is not None and visits[place]:
            time[place] = visits[place] * mean_stay(state.time, rate)
    if not 0 < (length := float(time.sum())) < np.inf:
        raise InputError(
            f"a cycle lasts {length:g} on average, so there are no long-run shares; "
            "give times whose means are finite and above 0"
        )
    return time / length, visits / length, length


def from_cycles(scenario: Scenario, cycle_at: Callable[[float], Cycle]) -> tuple[Exact, float]:
    """The solution, from the cycle at any discount rate, and the length of the plain cycle.

    A cycle's discount factor is 1 − rate × its discounted length, so the sum over all cycles is
    again a ratio to that length.
    """
    process, cost = scenario.process, scenario.cost
    shares, visit_rates, length = _rates(process, cycle_at(0.0), 0.0)
    exact = Exact(shares, visit_rates)

    def discounted(rate: float) -> dict[str, float]:
        time, visits, _ = _rates(process, cycle_at(rate), rate)
        return present_values(scenario, time / rate, visits / rate)

    if cost and cost.discount:
        exact.deferred["discounting"] = partial(discounted, cost.discount)
    return exact, length
