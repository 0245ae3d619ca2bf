"""`intervals` on synthetic exports, with its workbook and report, against a default run."""

import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.timing import at_most, fastest, fleetmc_process, report
from tests import synthetic_export

_FILES = ("--out", "lab.xlsx", "--report", "lab.html", "--save", "lab.toml")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (Path(folder, name) for name in ("small.csv", "large.csv"))
        for path, size in ((small, 1), (large, 10)):
            kinds = synthetic_export.lab(1, 40 * size, 5000 * size, 5 * size)
            with path.open("w") as file:
                synthetic_export.write(synthetic_export.export(kinds, 1), file)
        calls = {
            "run": partial(fleetmc_process, "run", "fleet"),
            "small": partial(fleetmc_process, "intervals", small, *_FILES),
        }
        run, first = (it.value for it in fastest(calls, 3, time.perf_counter).values())
        second = fleetmc_process("intervals", large, *_FILES)
    rows = [
        ["run fleet", f"{run.seconds:.2f} s"],
        ["5,000 assets of 40 models, 35,000 rows", f"{first.seconds:.2f} s"],
        ["that, against the run", *at_most(first.seconds / run.seconds, 10)],
        [
            "ten times the assets and models, against that",
            *at_most(second.seconds / first.seconds, 12),
        ],
        ["its peak memory", *at_most(second.megabytes, 1000, " MB")],
    ]
    report("Calibration intervals, whole processes", ["", "measured", "target", ""], rows)


if __name__ == "__main__":
    main()
