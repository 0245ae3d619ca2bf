"""Sparse graphs of 10,000 and 100,000 states: time should grow about linearly, within 2 GB."""

import json
import random
import sys
import time
from itertools import pairwise
from typing import Any

import fleetmc
from benchmarks.timing import at_most, python_process, report

SIZES = (10_000, 100_000)
SHAPES = ("ring", "long links")
_LAWS = (
    {"law": "exponential", "mean": 1.0},
    {"law": "weibull", "shape": 2.0, "scale": 1.5},
    {"law": "dn", "mu": 0.8, "nu": 0.5},
    1.0,
)


def sparse_graph(size: int, shape: str) -> dict[str, Any]:
    """A ring whose states also lead to one a little way back, or to one anywhere."""
    rng, states = random.Random(1), {}
    for place in range(size):
        other = place - rng.randint(1, 3) if shape == "ring" else rng.randrange(2, size) + place
        states[f"s{place}"] = {
            "up": place % 10 > 0,
            "time": _LAWS[place % len(_LAWS)],
            "to": {f"s{(place + 1) % size}": 0.9, f"s{other % size}": 0.1},
        }
    return {"model": "graph", "state": states}


def _measure(size: int, shape: str) -> None:
    fleetmc.run(sparse_graph(2500, shape), units=1, horizon=1)  # Imports are not what grows.
    graph, marks = sparse_graph(size, shape), [time.process_time()]
    scenario = fleetmc.load(graph, {"run.units": 400, "run.horizon": size / 2})
    marks.append(time.process_time())
    fleetmc.solve(scenario)
    marks.append(time.process_time())
    result = fleetmc.run(scenario, threads=1)
    marks.append(time.process_time())
    seconds = [after - before for before, after in pairwise(marks)]
    print(json.dumps([seconds, result.verdict]))


def main() -> None:
    rows = []
    for shape in SHAPES:
        runs = [python_process("-m", "benchmarks.large_graph", size, shape) for size in SIZES]
        totals = []
        for size, run in zip(SIZES, runs, strict=True):
            seconds, verdict = json.loads(run.output)
            totals.append(sum(seconds))
            steps = [f"{each:.1f}" for each in seconds]
            memory = at_most(run.megabytes / 1000, 2, " GB")
            rows.append([f"{shape}, {size:,} states", *steps, verdict, *memory])
        rows.append(
            [f"{shape}, growth in time", "", "", "", "", *at_most(totals[1] / totals[0], 15)]
        )
    header = ["graph", "load s", "solve s", "run s", "verdict", "measured", "target", ""]
    report("Large sparse graphs (CPU seconds; transitions in proportion to states)", header, rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _measure(int(sys.argv[1]), sys.argv[2])
    else:
        main()
