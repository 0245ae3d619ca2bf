"""The workshop kernel against SimPy, on a fleet that keeps its lab 95 % busy."""

import gc
import json
import random
from collections import deque
from collections.abc import Callable, Generator
from typing import Any

import simpy

import fleetmc
from benchmarks.timing import at_least, at_most, fastest, python_process, report
from fleetmc.sim.coupled.job import make_job
from fleetmc.sim.coupled.replication import compile_kernels, replicate
from fleetmc.sim.progress import Progress

SMALL, LARGE = 20_000, 200_000
INTERVAL, SHAPE, SCALE, VERIFICATION, REPAIR = 180.0, 1.5, 900.0, 1.0, 5.0
FALSE_FAILURE, UNDETECTED_FAILURE = 0.05, 0.05
UNITS_PER_SERVER = 172
HORIZON, SIMPY_HORIZON = 3650.0, 360.0


def scenario(units: int, horizon: float = HORIZON) -> dict[str, Any]:
    return {
        "model": "classical",
        "clock": "renew",
        "interval": INTERVAL,
        "life": {"law": "weibull", "shape": SHAPE, "scale": SCALE},
        "verification": {"law": "exponential", "mean": VERIFICATION},
        "repair": REPAIR,
        "false_failure": FALSE_FAILURE,
        "undetected_failure": UNDETECTED_FAILURE,
        "inventory": {"stagger": True},
        "workshop": {
            "lab": {
                "servers": units // UNITS_PER_SERVER,
                "states": ["verify_working", "verify_failed"],
            }
        },
        "run": {"units": units, "horizon": horizon},
    }


def with_simpy(units: int, horizon: float) -> Callable[[], tuple[int, float]]:
    """A run that gives the transitions and the lab's utilisation; setting up is not part of it.

    It is tuned: a hidden failure needs no event of its own, the garbage collector is off, and the
    lab is a counter and a deque, because simpy.Resource searches its users at each release.
    """
    clock, draw = simpy.Environment(), random.Random(1)
    free = servers = units // UNITS_PER_SERVER
    queue: deque[simpy.Event] = deque()
    transitions, busy = 0, 0.0

    def unit(left: float) -> Generator[simpy.Event, Any, None]:
        nonlocal transitions, busy, free
        failed = draw.weibullvariate(SCALE, SHAPE) < INTERVAL
        transitions += failed
        while True:
            yield clock.timeout(left)
            transitions += 2 + (not free)
            if free:
                free -= 1
            else:
                queue.append(clock.event())
                yield queue[-1]
            yield clock.timeout(took := draw.expovariate(1 / VERIFICATION))
            if queue:
                queue.popleft().succeed()
            else:
                free += 1
            busy, left = busy + took, INTERVAL
            if failed and draw.random() < UNDETECTED_FAILURE:
                continue
            if failed or draw.random() < FALSE_FAILURE:
                yield clock.timeout(REPAIR)
                transitions += 1
            failed = draw.weibullvariate(SCALE, SHAPE) < INTERVAL
            transitions += failed

    for _ in range(units):
        clock.process(unit(draw.uniform(0, INTERVAL)))
    clock.run(1e-9)

    def run() -> tuple[int, float]:
        gc.disable()
        clock.run(horizon)
        gc.enable()
        return transitions, busy / servers / horizon

    return run


def with_fleetmc(units: int, horizon: float) -> Callable[[], tuple[int, float]]:
    """One replication on one core, setting up included; the same two figures."""
    job = make_job(fleetmc.load(scenario(units, horizon)).coupling, horizon, 1)
    compile_kernels(job)

    def run() -> tuple[int, float]:
        outcome = replicate((job, Progress()), 0)
        busy = outcome.time[:, job.shop.places["holds"] == 0].sum()
        return int(outcome.visits.sum()) - units, busy / (units // UNITS_PER_SERVER) / horizon

    return run


def main() -> None:
    ours = {f"fleetmc, {units:,} units": with_fleetmc(units, HORIZON) for units in (SMALL, LARGE)}
    timed = fastest(ours, rounds=3)
    timed |= fastest({f"SimPy, {LARGE:,} units": with_simpy(LARGE, SIMPY_HORIZON)}, 1)
    small, large, theirs = each = [it.seconds / it.value[0] * 1e9 for it in timed.values()]
    rows = [
        [name, f"{it.value[0]:,}", f"{it.value[1]:.3f}", f"{nanoseconds:,.0f}"]
        for (name, it), nanoseconds in zip(timed.items(), each, strict=True)
    ]
    report("A fleet with one lab, on one core", ["", "events", "utilisation", "ns per event"], rows)

    script = "import fleetmc, json, sys; fleetmc.run(json.loads(sys.argv[1]), out='result.h5')"
    whole = python_process("-c", script, json.dumps(scenario(LARGE)))
    targets = [
        ["events per second, against SimPy", *at_least(theirs / large, 30)],
        [f"time per event, {LARGE:,} against {SMALL:,} units", *at_most(large / small, 2)],
        ["peak memory of a whole run", *at_most(whole.megabytes, 1000, " MB")],
    ]
    report("Targets", ["", "measured", "target", ""], targets)


if __name__ == "__main__":
    main()
