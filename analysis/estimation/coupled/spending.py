"""A coupled fleet's spending: in all, and by state and account."""

import math

import numpy as np

from fleetmc.analysis.estimation.costs import state_costs
from fleetmc.analysis.estimation.coupled.unchecked import columns, unchecked
from fleetmc.analysis.estimation.estimates import Ratio, ratio
from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.fleet_measures import FleetMeasures, Totals
from fleetmc.analysis.outlay import discount_factors
from fleetmc.analysis.results import CostEstimate, Estimate
from fleetmc.kernels.arrays import Floats


def totals(
    fleet: FleetMeasures, segments: Totals, ends: Floats, residual: Floats
) -> dict[str, Estimate]:
    """Up to the horizon, less each replication's `residual` value."""
    if not fleet.costed:
        return {}
    spend, cost = fleet.spend(segments), fleet.scenario.cost
    found = {"spend": spend.sum(axis=1) - residual}
    if cost and cost.discount:
        present = (spend * discount_factors(cost.discount, ends)).sum(axis=1)
        found["discounted_spend"] = present - math.exp(-cost.discount * ends[-1]) * residual
    if fleet.coupling.plan.resale_at_end:
        found["residual_value"] = residual
    return {name: unchecked(ratio(sums, np.ones(sums.size))) for name, sums in found.items()}


def costs(
    fleet: FleetMeasures, exact: Exact, whole: Totals, settled: Totals | None
) -> dict[str, CostEstimate]:
    """Together they make up `cost_rate`."""

    def rates(sums: Totals) -> dict[str, Ratio]:
        time = fleet.in_fleet(sums)[0].sum(axis=1)
        return {name: ratio(money, time) for name, money in fleet.other_accounts(sums).items()}

    tallied, long_run = (fleet.in_fleet(settled), rates(settled)) if settled else (None, {})
    return (state_costs(fleet.scenario, exact, tallied, fleet.in_fleet(whole)) or {}) | {
        name: CostEstimate(**columns(it, long_run.get(name))) for name, it in rates(whole).items()
    }
