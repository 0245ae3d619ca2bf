"""The six-parameter optimum and a 100 × 100 exact sweep, against a default run. Whole processes."""

import json
import time

from benchmarks.timing import at_most, fastest, fleetmc_process, report

_OPTIMIZE = "optimize fleet_tolerances --vary group.*.interval=5:200 --vary group.*.tolerance=0.5:4"
_SWEEP = "sweep fleet --vary group.1.interval=20:150:100 --vary group.2.interval=10:80:100"


def main() -> None:
    fleetmc_process("run", "fleet")  # so that no timed run compiles
    calls = {
        "run": lambda: fleetmc_process("run", "fleet"),
        "optimize": lambda: fleetmc_process(*_OPTIMIZE.split(), "--json"),
    }
    best = {name: it.value for name, it in fastest(calls, 3, time.perf_counter).items()}
    run, optimum, sweep = best["run"], best["optimize"], fleetmc_process(*_SWEEP.split(), "--json")
    solved = sum("invalid" not in point for point in json.loads(sweep.output)["points"])
    rows = [["run fleet", "", f"{run.seconds:.2f}"]]
    for name, process, points, target in (
        (
            "optimize, 3 intervals and 3 tolerances",
            optimum,
            json.loads(optimum.output)["evaluations"],
            5,
        ),
        ("sweep, 100 × 100, with its plot", sweep, solved, 20),
    ):
        figures = [f"{points:,}", f"{process.seconds:.2f}"]
        rows.append([name, *figures, *at_most(process.seconds / run.seconds, target)])
    header = ["command", "exact solutions", "seconds", "against run", "target", ""]
    report("Decisions from the exact solution", header, rows)


if __name__ == "__main__":
    main()
