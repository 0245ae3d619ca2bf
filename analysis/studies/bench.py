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
_LEAST_CPU_SHARE = 0.8


@dataclass(frozen=True)
class Scaling(Record):
    threads: int
    units: int
    seconds: float
    units_per_second: float
    transitions_per_second: float
    speedup: float
    cpu_share: float
    """The processor time that the run got, as a share of what its threads could have had."""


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
    best = dict.fromkeys(counts, (float("inf"), 0.0))
    for count in counts * rounds:
        with Workers(count) as workers:
            began, used = time.perf_counter(), time.process_time()
            tallies = simulation.tally(workers)
            took, used = time.perf_counter() - began, time.process_time() - used
        best[count] = min(best[count], (took, used / (took * min(count, available_threads()))))
    size, transitions, alone = tallies.units, tallies.transitions, best[1][0]
    return [
        Scaling(count, size, took, size / took, transitions / took, alone / took, share)
        for count, (took, share) in best.items()
    ]


def busy_note(rows: list[Scaling]) -> str | None:
    """A warning, if some run did not have its cores to itself."""
    worst = min(rows, key=lambda row: row.cpu_share)
    if worst.cpu_share >= _LEAST_CPU_SHARE:
        return None
    return (
        f"the run with --threads {worst.threads} got only {worst.cpu_share:.0%} of its cores' "
        "time, so the machine is busy or the fleet too small; stop other work, or raise --units"
    )
