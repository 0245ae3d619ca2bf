"""Optima, a 100 × 100 exact sweep and a coupled plan, against a default run. Whole processes."""

import json
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.timing import at_most, fastest, fleetmc_process, report

_COMMANDS = {
    "optimize fleet_tolerances --vary group.*.interval=5:200 --vary group.*.tolerance=0.5:4": 5,
    "optimize classical_ageing --vary interval=5:1000": 1.5,
    "optimize fleet --set clock=age --vary group.*.interval=5:200": 4,
    "optimize series --vary interval=100:inf": 4,
    "fit LIVES --scenario classical_ageing": 4,
    "run programme": 2.9,
}
"""Each one's target, in default runs on one thread."""
_SWEEP = "sweep fleet --vary group.1.interval=20:150:100 --vary group.2.interval=10:80:100"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lives = Path(folder, "synthetic.csv")
        times = np.random.default_rng(1).wald(700, 2800, 200)
        rows = (f"{min(life, 1000):.1f},{int(life < 1000)}" for life in times)
        lives.write_text("\n".join(["time,failed", *rows]))

        def call(command: str) -> float:
            words = [lives if word == "LIVES" else word for word in command.split()]
            return fleetmc_process(*words, *["--threads", 1] * (words[0] == "run")).seconds

        calls = {command: partial(call, command) for command in ("run fleet", *_COMMANDS)}
        best = {name: it.value for name, it in fastest(calls, 4, time.perf_counter).items()}
    run, sweep = best.pop("run fleet"), fleetmc_process(*_SWEEP.split(), "--json")
    solved = sum("invalid" not in point for point in json.loads(sweep.output)["points"])
    best[name := f"sweep of {solved:,} points with its plot, on all cores"] = sweep.seconds
    targets = _COMMANDS | {name: 20}
    table = [[name, f"{it:.2f}", *at_most(it / run, targets[name])] for name, it in best.items()]
    header = ["command", "seconds", "against run", "target", ""]
    report("Whole commands", header, [["run fleet", f"{run:.2f}"], *table])


if __name__ == "__main__":
    main()
