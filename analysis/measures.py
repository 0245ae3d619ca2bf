"""Long-run measures, each a ratio of weighted sums of time and visits.

One definition serves the exact shares and the simulated tallies.
"""

import math
from functools import lru_cache
from typing import NamedTuple, get_args

import numpy as np

from fleetmc.analysis.exact.long_run import Exact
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
    # A role keeps its measure when no unit reaches it, so that a sweep keeps its columns.
    named = frozenset(state.role for state in process.graph.states.values())
    measures = _by_role(tuple((state.up, state.role) for state in process.states), named).copy()

    rate, entry = scenario.cost_rate, scenario.entry_cost
    if scenario.cost is not None or rate.any() or entry.any():
        income = scenario.cost.income if scenario.cost else 0.0
        up_time, elapsed = measures["readiness"]
        measures["cost_rate"] = Measure(Sum(rate, entry), elapsed)
        measures["cost_per_uptime"] = Measure(Sum(rate, entry), up_time)
        measures["profit_rate"] = Measure(Sum(income * process.up - rate, -entry), elapsed)
    return measures


# A sweep asks about the same states thousands of times.
@lru_cache(maxsize=4)
def _by_role(
    states: tuple[tuple[bool, Role | None], ...], named: frozenset[Role | None]
) -> dict[str, Measure]:
    roles = np.array([role or "" for _, role in states])
    role = {name: (roles == name).astype(float) for name in get_args(Role) if name in named}
    up, nothing = np.array([is_up for is_up, _ in states], dtype=float), np.zeros(len(roles))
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
    return measures | {
        f"{name}_rate": Measure(Sum(visits=it), elapsed) for name, it in role.items()
    }


def exact_measures(scenario: Scenario, exact: Exact) -> dict[str, float]:
    """Every measure's exact value; NaN where it is not known or not defined."""

    def total(weights: Sum) -> float:
        found = 0.0
        for each, known in ((weights.time, exact.shares), (weights.visits, exact.visit_rates)):
            if each is not None:
                terms = each * (math.nan if known is None else known)
                found += math.fsum(terms[each != 0].tolist())
        return found

    values = {}
    for name, (numerator, denominator) in define_measures(scenario).items():
        below = total(denominator)
        values[name] = total(numerator) / below if below else math.nan
    return values | exact.measures
