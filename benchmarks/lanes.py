"""The lanes kernel against the step kernel, on one core."""

from functools import partial
from typing import Any

import fleetmc
from benchmarks.timing import at_least, fastest, report
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.simulation import Simulation

STEP_TRANSITIONS = 2e6
RACES = "series", "condition"
AGEING = "imperfect_a", "imperfect_b", "imperfect_c", "virtual_age", "environment_ageing"


def _three_lives() -> dict[str, Any]:
    lives = {f"part{mu}": {"law": "dm", "mu": mu, "nu": 0.5} for mu in (900, 1200, 1500)}
    working = {"up": True, "on": {part: f"mend_{part}" for part in lives}}
    repairs = {f"mend_{part}": {"time": 10, "to": "working"} for part in lives}
    return {"model": "graph", "timer": lives, "state": {"working": working, **repairs}}


def _row(name: str, source: Any, target: float, workers: Workers) -> list[str]:
    scenario, calls = fleetmc.load(source), {}
    units = STEP_TRANSITIONS / Simulation(scenario).plan.transitions
    # A fleet is dealt into 128 blocks, and a small block leaves lanes empty.
    for kernel, size in {"lanes": max(5 * units, 50_000), "step": units}.items():
        simulation = Simulation(scenario.with_values({"run.units": int(size)}), kernel)
        calls[kernel] = partial(simulation.tally, workers)
    lanes, step = (1e9 * it.seconds / it.value.transitions for it in fastest(calls).values())
    return [name, f"{lanes:.1f}", f"{step:.1f}", *at_least(step / lanes, target)]


def main() -> None:
    with Workers(1) as workers:
        rows = [_row(name, name, 3, workers) for name in RACES]
        rows.append(_row("three DM lives", _three_lives(), 3, workers))
        rows += [_row(name, name, 2.5, workers) for name in AGEING]
    header = ["", "lanes", "step", "speed-up", "target", ""]
    report("Tallies only, in CPU ns per transition up to the horizon", header, rows)


if __name__ == "__main__":
    main()
