"""Run the benchmarks, one after another, each in a process of its own."""

import argparse
import os
import pkgutil
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.timing import ROOT
from fleetmc.sim.parallel.workers import available_threads

_NOT_BENCHMARKS = ("__main__", "baselines", "timing")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if module.name not in _NOT_BENCHMARKS]
    names.sort(key=lambda name: name != "kernels")
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--avx2", action="store_true", help="compile as for a CPU with no AVX-512")
    options = parser.parse_args()
    chosen = options.names or names
    if options.avx2:
        os.environ.update(NUMBA_CPU_NAME="skylake", NUMBA_CPU_FEATURES="")
    if unknown := set(chosen) - set(names):
        parser.error(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(names)}")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "h5py"))
    machine = f"{_processor()}, {available_threads()} cores"
    print(f"{machine}; Python {platform.python_version()}, {libraries}", flush=True)
    for name in chosen:
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=ROOT, check=True)


if __name__ == "__main__":
    main()
