"""Long-run measures, each a ratio of weighted sums of time and visits.

One definition serves the exact shares and the simulated tallies.
"""

import math
from typing import NamedTuple, get_args

import numpy as np

from fleetmc.analysis.exact import Exact
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.graph import Role
from fleetmc.sim.scenario import Scenario


class Sum(NamedTuple):
    """Weights for each state's time and visits."""

    time: Floats | None = None
    visits: Floats | None = None

    def of(self, time: Floats, visits: Floats) -> Floats:
        total = np.zeros(time.shape[:-1])
        for weights, values in zip(self, (time, visits), strict=True):
            if weights is not None:
                # Not a matrix product, whose rounding depends on the threads and the CPU.
                used = weights != 0
                total = total + (values[..., used] * weights[used]).sum(axis=-1)
        return total


class Measure(NamedTuple):
    numerator: Sum
    denominator: Sum


def define_measures(scenario: Scenario) -> dict[str, Measure]:
    """Readiness, and the other measures that the scenario's roles and costs allow."""
    process = scenario.process
    roles = np.array([state.role or "" for state in process.states])
    # A role keeps its measure when no unit reaches it, so that a sweep keeps its columns.
    named = {state.role for state in process.graph.states.values()}
    role = {name: (roles == name).astype(float) for name in get_args(Role) if name in named}
    up, nothing = process.up.astype(float), np.zeros(len(roles))
    elapsed = Sum(np.ones(len(roles)))

    measures = {"readiness": Measure(Sum(up), elapsed)}
    if "verification" in role:
        measures["lab_load"] = Measure(Sum(role["verification"]), elapsed)
    hidden = role.pop("hidden_failure", None)
    if hidden is not None:
        measures["hidden_failure"] = Measure(Sum(hidden), elapsed)
    if "repair" in role or "false_repair" in role:
        role["repair"] = role.get("repair", nothing) + role.get("false_repair", nothing)
        operating = up if hidden is None else np.maximum(up, hidden)
        measures["time_between_repairs"] = Measure(Sum(operating), Sum(visits=role["repair"]))
    measures |= {f"{name}_rate": Measure(Sum(visits=it), elapsed) for name, it in role.items()}

    rate, entry = scenario.cost_rate, scenario.entry_cost
    if scenario.cost is not None or rate.any() or entry.any():
        income = scenario.cost.income if scenario.cost else 0.0
        measures["cost_rate"] = Measure(Sum(rate, entry), elapsed)
        measures["cost_per_uptime"] = Measure(Sum(rate, entry), Sum(up))
        measures["profit_rate"] = Measure(Sum(income * up - rate, -entry), elapsed)
    return measures


def exact_measures(scenario: Scenario, exact: Exact) -> dict[str, float]:
    """Every measure's exact value; NaN where it is not known or not defined."""
    unknown = np.full(len(scenario.process.names), np.nan)
    shares = unknown if exact.shares is None else exact.shares
    visits = unknown if exact.visit_rates is None else exact.visit_rates
    values = {}
    for name, (numerator, denominator) in define_measures(scenario).items():
        below = float(denominator.of(shares, visits))
        values[name] = float(numerator.of(shares, visits)) / below if below else math.nan
    return values | exact.measures
