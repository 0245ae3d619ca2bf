"""Start-up, threads, writing, and memory as the fleet grows."""

import json
import os
import tempfile
import time
from pathlib import Path

import h5py

import fleetmc
from benchmarks.baselines.plain_numba import save
from benchmarks.timing import at_least, at_most, fastest, fleetmc_process, python_process, report
from fleetmc.analysis.studies.bench import thread_scaling
from fleetmc.sim.progress import Progress

_HEADER = ["", "measured", "target", ""]


def _start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:
        own_cache = {"NUMBA_CACHE_DIR": cache}
        cold = fleetmc_process("run", "fleet", environment=own_cache).seconds
        before = {path: path.stat().st_mtime_ns for path in Path(cache).rglob("*.nb?")}
        warm, imports = [], []
        for _ in range(7):
            warm.append(fleetmc_process("run", "fleet", environment=own_cache).seconds)
            imports.append(python_process("-c", "import numba, scipy.special, h5py").seconds)
        after = {path: path.stat().st_mtime_ns for path in Path(cache).rglob("*.nb?")}
    rows = [
        ["first run, which compiles", f"{cold:.1f} s"],
        ["cache files that later runs write", *at_most(len(after.items() - before.items()), 0, "")],
        ["warm run", f"{min(warm):.2f} s"],
        ["importing numba, scipy.special and h5py", f"{min(imports):.2f} s"],
        ["warm run / imports", *at_most(min(warm) / min(imports), 3)],
    ]
    report("`run fleet`, whole process", _HEADER, rows)


def _threads() -> None:
    rows = [
        [f"{row.threads} ({row.units_per_second:,.0f} units/s)"]
        + (at_least(row.speedup, 1.85) if row.threads == 2 else [f"{row.speedup:.2f}×"])
        for row in thread_scaling(fleetmc.load("fleet"), None, None, Progress(), rounds=7)
    ]
    report("Threads, fleet, tallies only", _HEADER, rows)


def _empty(folder: Path) -> None:
    for path in folder.iterdir():
        path.unlink()
    os.sync()


def _record_all() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ours, plain = Path(folder, "ours.h5"), Path(folder, "plain.h5")

        def record(threads: int) -> None:
            fleetmc.run("fleet", record="all", curve=0, threads=threads, out=ours)

        record(1)
        with h5py.File(ours) as file:
            arrays = tuple(file["trajectories"][name][:] for name in ("offset", "time", "state"))
        calls = {
            "h5py": lambda: save(plain, arrays),
            "1 thread": lambda: record(1),
            "2 threads": lambda: record(2),
        }
        size = ours.stat().st_size / 1e6
        timed = fastest(calls, 7, time.perf_counter, lambda: _empty(Path(folder)))
    writing = timed.pop("h5py").seconds
    rows = [[f"h5py writes and syncs the arrays ({size:.0f} MB)", f"{writing:.2f} s"]]
    rows += [[f"the run, {name}", *at_most(it.seconds / writing, 2)] for name, it in timed.items()]
    report("`--record all`, fleet", _HEADER, rows)


def _memory() -> None:
    rows = []
    for units, options in ((2e5, ()), (2e6, ()), (2e5, ("--record", "all"))):
        peak = fleetmc_process("run", "fleet", "--units", units, *options).megabytes
        rows.append([" ".join([f"{units:,.0f} units", *options]), *at_most(peak, 500, " MB")])
    speeds = []
    for units in (1e7, 1e8):
        done = fleetmc_process("run", "fleet", "--units", units, "--json")
        result = json.loads(done.output)
        speeds.append(units / result["seconds"]["simulate"])
        worst = max(abs(state["z"]) for state in result["states"].values())
        what = f"{result['transitions']:.1e} transitions, {result['verdict']}, max |z| {worst:.1f}"
        rows.append([f"{units:,.0f} units ({what})", *at_most(done.megabytes, 500, " MB")])
    rows.append(
        ["speed per unit, the last against the one before", *at_least(speeds[1] / speeds[0], 0.95)]
    )
    report("Peak memory of `run fleet`", _HEADER, rows)


def main() -> None:
    _start_up()
    _threads()
    _record_all()
    _memory()


if __name__ == "__main__":
    main()
