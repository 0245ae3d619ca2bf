"""How the simulation scales over this machine's cores."""

import time
from typing import NamedTuple

from fleetmc.loading import Source, load
from fleetmc.progress import while_compiling
from fleetmc.sim.errors import InputError
from fleetmc.sim.parallel.workers import Workers, available_threads, thread_count
from fleetmc.sim.simulation import Simulation

_TRANSITIONS_PER_THREAD = {"leap": 4e8, "step": 1e7}


class Scaling(NamedTuple):
    threads: int
    units: int
    seconds: float
    units_per_second: float
    transitions_per_second: float
    speedup: float


def thread_scaling(
    scenario: Source = "fleet",
    threads: int | None = None,
    units: float | None = None,
    rounds: int = 3,
    progress: bool = False,
) -> list[Scaling]:
    """The best of `rounds` times for the same fleet on 1, 2, 4, … `threads` threads."""
    scenario, most = load(scenario), thread_count(threads)
    if scenario.coupled:
        problem = "its units share workshops; give a scenario of independent units, such as fleet"
        raise InputError(problem, source=scenario.source)
    simulation = while_compiling(progress, lambda: Simulation(scenario))
    if units is None:
        # Enough that the last task is a small part of the work, even with all threads.
        work = _TRANSITIONS_PER_THREAD[simulation.plan.engine.name] * min(most, available_threads())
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
