"""Imperfect preventive work. Under minimal repair, failures are Poisson in operating time."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetmc.analysis.exact.long_run import Exact
from fleetmc.analysis.exact.policies._cycles import Cycle, from_cycles
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.spans import discount_factor, graded_nodes
from fleetmc.sim.models.imperfect import Imperfect
from fleetmc.sim.scenario import Scenario

_LEAST_CHANCE = 1e-18


class _Intervals(NamedTuple):
    """For each interval of a cycle, discounted to the start of the cycle."""

    ages: Floats
    starts: Floats
    up: Floats
    fails: Floats
    ends: Floats


def solve(scenario: Scenario) -> Exact:
    model = scenario.model
    assert isinstance(model, Imperfect)
    exact, length = from_cycles(scenario, partial(_cycle, model))
    if model.mission:
        ages, starts, *_ = _intervals(model, 0.0)
        nodes, weights = graded_nodes(model.interval)
        at_call = ages[:, None] + nodes
        lasts = model.life.log_survival(at_call + model.mission) - model.life.log_survival(at_call)
        exact.measures["mission_readiness"] = float(starts @ np.exp(lasts) @ weights) / length
    return exact


def _starting_ages(model: Imperfect) -> Floats:
    if model.variant == "A":
        count = math.log(_LEAST_CHANCE, model.no_effect) if model.no_effect else 0
        return model.interval * np.arange(int(count) + 1, dtype=np.float64)
    if model.variant == "B":
        return max(model.interval - model.age_removed, 0.0) * np.arange(
            model.replace_every, dtype=np.float64
        )
    return np.array(model.settling_ages)


def _intervals(model: Imperfect, rate: float) -> _Intervals:
    ages, interval = _starting_ages(model), model.interval
    nodes, weights = graded_nodes(min(interval, 40 / rate)) if rate else (np.empty(0),) * 2
    times, lost = np.append(nodes, interval), 1 - discount_factor(model.repair, rate)
    reached = model.life.cumulative_hazard(ages[:, None] + times)
    if not np.isfinite(reached).all():
        problem = f"no unit lives to the age {ages[-1] + interval:g}, which this policy can reach"
        raise InputError(f"{problem}; give a shorter one", "interval")
    hazard = reached - model.life.cumulative_hazard(ages[:, None])
    # With N failures so far, E[(1 − lost)^N] = exp(−lost·hazard).
    discount = np.exp(-rate * times - lost * hazard)
    failures = np.exp(-rate * times) * hazard * special.exprel(-lost * hazard)
    up = discount[:, :-1] @ weights if rate else np.full(ages.size, interval)
    fails = failures[:, -1] + rate * failures[:, :-1] @ weights

    onward = discount[:, -1] * discount_factor(model.preventive, rate)
    if model.variant == "A":
        onward *= model.no_effect
    starts = np.cumprod(np.append(1.0, onward[:-1]))
    if model.variant == "C":
        # The last interval repeats for ever, and without a discount it alone counts.
        starts[:-1] *= 1 - onward[-1]
    return _Intervals(ages, starts, starts * up, starts * fails, starts * discount[:, -1])


def _cycle(model: Imperfect, rate: float) -> Cycle:
    _, starts, up, fails, ends = _intervals(model, rate)
    entries = starts + discount_factor(model.repair, rate) * fails
    columns = np.array([up, entries, fails, ends])
    if model.variant == "A" or (model.variant == "C" and model.reduces == "age"):
        columns = columns.sum(axis=1, keepdims=True)
    time, *counts = (dict(enumerate(row)) for row in columns.tolist())
    visits = {
        f"{state} {number}": count
        for state, row in zip(("working", "repair", "preventive"), counts, strict=True)
        for number, count in row.items()
    }
    if model.variant == "A":
        visits["futile"] = model.no_effect * visits["preventive 0"]
        visits["preventive 0"] *= 1 - model.no_effect
    if model.variant == "B":
        visits["replacement"] = float(ends[-1])
    return Cycle(visits, {f"working {number}": stay for number, stay in time.items()})
