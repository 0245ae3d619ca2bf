"""Simulated values of the measures that only a policy has, so that the verdict covers them."""

import copy
import math

import numpy as np

from fleetmc.analysis.estimation.estimates import Sampled, ratio
from fleetmc.analysis.estimation.settling import has_settled
from fleetmc.analysis.estimation.verdict import enough_visits
from fleetmc.analysis.measures import Sum
from fleetmc.sim.errors import InputError
from fleetmc.sim.models._base import Probe, Weights
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.process import Process
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import Tallies

_MOST_UNITS = 10_000
"""For a probe that needs a graph, and so a simulation, of its own."""


def probe_measures(scenario: Scenario, tallies: Tallies, workers: Workers) -> dict[str, Sampled]:
    """The measures of the model's probes, but for those whose events were seen too seldom."""
    sampled = {}
    for name, probe in scenario.model.probes().items():
        process, seen = scenario.process, tallies
        if probe.graph is not None:
            try:
                process = Process(probe.graph)
                seen = _simulated(scenario, process, workers)
            except InputError:
                # The probe's graph is not the user's: with a life that has no hazard, for one,
                # it cannot be built, and the measure stays unchecked.
                continue
        if has_settled(process, seen) and (estimate := _estimate(probe, process, seen)):
            sampled[name] = estimate
    return sampled


def _simulated(scenario: Scenario, process: Process, workers: Workers) -> Tallies:
    twin = copy.copy(scenario)
    twin.horizon, twin.units = scenario.horizon, min(scenario.units, _MOST_UNITS)
    twin.process = process
    return Simulation(twin).tally(workers)


def _estimate(probe: Probe, process: Process, tallies: Tallies) -> Sampled | None:
    def per_state(weights: Weights) -> Sum:
        return Sum(*(np.array([part.get(name, 0.0) for name in process.names]) for part in weights))

    time, visits = tallies.cycles
    counted = {*probe.numerator.visits}
    for states in (counted, probe.denominator.visits.keys() - counted):
        events = visits[:, [name in states for name in process.names]].sum(axis=1, keepdims=True)
        if tallies.method == "none" or (states and not enough_visits(events).all()):
            return None
    above, below = (
        per_state(part).of(time, visits) for part in (probe.numerator, probe.denominator)
    )
    value, stderr = ratio(above, below)
    return Sampled(float(value), float(stderr), math.nan)
