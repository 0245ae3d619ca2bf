"""The cost per unit of time, broken down by state."""

import numpy as np

from fleetmc.analysis.estimation.estimates import ratio
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.results import CostEstimate
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.scenario import Scenario

Tallied = tuple[Floats, Floats]
"""Time and visits, each batch × state."""


def state_costs(
    scenario: Scenario,
    exact: Exact,
    long_run: Tallied | None = None,
    horizon: Tallied | None = None,
) -> dict[str, CostEstimate] | None:
    """Each priced state's part of `cost_rate`, by label; None without costs.

    It works from the process's own states, because those that share a label may differ in cost.
    `solve` gives `exact` alone, and `run` adds the tallies that its other estimates come from.
    """
    process, rate, entry = scenario.tallied, scenario.cost_rate, scenario.entry_cost
    priced = np.flatnonzero(process.by_label(np.abs(rate) + np.abs(entry)))
    if not priced.size:
        return None
    unknown = np.full(rate.size, np.nan)
    for_time = _priced(unknown if exact.shares is None else exact.shares, rate)
    for_visits = _priced(unknown if exact.visit_rates is None else exact.visit_rates, entry)
    columns = {
        "exact": process.by_label(for_time + for_visits),
        "exact_for_time": process.by_label(for_time),
        "exact_for_visits": process.by_label(for_visits),
    }
    if scenario.coupled and exact.shares is None:
        columns = dict.fromkeys(columns, process.by_label(unknown))
    fields = {("long_run", "stderr"): long_run, ("horizon", "horizon_stderr"): horizon}
    for names, tallied in fields.items():
        if tallied is not None:
            time, visits = tallied
            elapsed = time[:, : len(scenario.process.names)].sum(axis=1)
            estimate = ratio(process.by_label(time * rate + visits * entry), elapsed)
            columns |= dict(zip(names, estimate, strict=True))
    return {
        process.labels[label]: CostEstimate(**{k: row[label].item() for k, row in columns.items()})
        for label in priced
    }


def _priced(amounts: Floats, prices: Floats) -> Floats:
    """What has no price costs 0, even where its amount is not known."""
    return np.where(prices == 0, 0.0, amounts * prices)
