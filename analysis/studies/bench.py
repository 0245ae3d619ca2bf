"""How the simulation scales over this machine's cores."""

import time
from dataclasses import dataclass

from fleetmc.analysis.record import Record
from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Workers, available_threads, thread_count
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.simulation import Simulation

_TRANSITIONS_PER_THREAD = 4e8
"""With the quickest kernel."""


@dataclass(frozen=True)
class Scaling(Record):
    threads: int
    units: int
    seconds: float
    units_per_second: float
    transitions_per_second: float
    speedup: float


def thread_scaling(
    scenario: Scenario,
    threads: int | None,
    units: float | None,
    progress: Progress,
    rounds: int = 3,
) -> list[Scaling]:
    """The best of `rounds` times for the same fleet on 1, 2, 4, … `threads` threads."""
    most = thread_count(threads)
    if scenario.coupled:
        problem = "its units share workshops; give a scenario of independent units, such as fleet"
        raise InputError(problem, source=scenario.source)
    simulation = progress.compiling(lambda: Simulation(scenario))
    if units is None:
        # Enough that the last task is a small part of the work, even with all threads.
        work = _TRANSITIONS_PER_THREAD * min(most, available_threads())
        work /= simulation.plan.engine.slowness
        units = max(1000, round(min(work, 8e9) / (simulation.plan.transitions + 20), -3))
    simulation.scenario = scenario.with_values({"run.units": units})
    counts = sorted({most, *(2**power for power in range(most.bit_length()))})
    best = dict.fromkeys(counts, float("inf"))
    for count in counts * rounds:
        with Workers(count) as workers:
            began = time.perf_counter()
            tallies = simulation.tally(workers)
            best[count] = min(best[count], time.perf_counter() - began)
    return [
        Scaling(n, tallies.units, t, tallies.units / t, tallies.transitions / t, best[1] / t)
        for n, t in best.items()
    ]
