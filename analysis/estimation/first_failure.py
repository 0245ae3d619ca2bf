"""A new system's mean time to failure, by simulation."""

import math

import numpy as np

from fleetmc.analysis.estimation.estimates import Sampled, ratio
from fleetmc.analysis.estimation.verdict import enough_visits
from fleetmc.sim.engines.base import stream_key
from fleetmc.sim.engines.system import SystemEngine
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation
from fleetmc.sim.tallies import BATCHES, Tallies, Weighted

_PILOT_UNITS, _MOST_EVENTS = 32, 50_000
"""The latter is for one system, on average."""
_EVENTS_PER_UNIT, _LEAST_PER_BATCH, _FEW_PER_BATCH = 10, 4, 40
_REMEMBERED = 0.01
"""The most of the time to failure for which a system may remember its start, to ignore that."""


def time_to_failure(simulation: Simulation, tallies: Tallies, workers: Workers) -> Sampled | None:
    """From further systems that run until they fail or, if few can, from the rare outages."""
    scenario, engine = simulation.scenario, simulation.plan.engine
    assert isinstance(engine, SystemEngine)
    rare = _from_rare_outages(simulation, tallies) if isinstance(tallies, Weighted) else None
    allowed = _EVENTS_PER_UNIT * scenario.units / BATCHES
    if rare and rare.long_run * engine.event_rate * _FEW_PER_BATCH > allowed:
        return rare
    total, events = engine.first_failures(
        stream_key(0, 3), range(_PILOT_UNITS), _PILOT_UNITS * _MOST_EVENTS
    )
    if math.isnan(total):
        return rare
    each = events / _PILOT_UNITS + engine.layout.seats.size
    size = max(int(allowed / each), _LEAST_PER_BATCH)
    job = engine, stream_key(scenario.seed, 3), int(20 * size * each) + 100 * _MOST_EVENTS
    blocks = (range(first, first + size) for first in range(0, BATCHES * size, size))
    mean, stderr = ratio(np.array(list(workers.map(_block, job, blocks))), np.full(BATCHES, size))
    return Sampled(float(mean), float(stderr), math.nan) if np.isfinite(mean) else rare


def _block(job: tuple[SystemEngine, np.uint64, int], units: range) -> float:
    engine, key, budget = job
    return engine.first_failures(key, units, budget)[0]


def _from_rare_outages(simulation: Simulation, tallies: Weighted) -> Sampled | None:
    """The mean time from being intact to failing. A new system differs by about its memory."""
    assembly = simulation.scenario.assembly
    assert assembly
    if assembly.in_step:
        return None
    column, memory = assembly.counters.unfailed, assembly.memory.length
    mean, stderr = map(float, ratio(*(each[:, column] for each in tallies.cycles)))
    if not (enough_visits(tallies.hits[:, [column]]).all() and memory < _REMEMBERED * mean):
        return None
    return Sampled(mean, math.hypot(stderr, memory), math.nan)
