"""Discounted time and visits over an infinite horizon."""

from fleetmc.analysis.exact.long_run import totals
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario


def discounted(process: Process, rate: float) -> tuple[Floats, Floats]:
    """A new unit's expected time in each state and entries to it, weighted by exp(−rate·t).

    The entry at time 0 counts. These are the plain totals of a history that ends after an
    exponential time of this rate. Raises NotRegenerativeError if there is no way to them.
    """
    if not rate > 0:
        raise ValueError(f"the discount rate must be above 0, not {rate}")
    time, visits, _, _ = totals(process, rate)
    return time, visits


def present_values(scenario: Scenario, time: Floats, visits: Floats) -> dict[str, float]:
    """The measures that follow from each state's discounted time and visits."""
    spent = float(time @ scenario.cost_rate + visits @ scenario.entry_cost)
    income = scenario.cost.income if scenario.cost else 0.0
    earned = income * float(time[scenario.process.up].sum())
    return {"discounted_cost": spent, "discounted_profit": earned - spent}
