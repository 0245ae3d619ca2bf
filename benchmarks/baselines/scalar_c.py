"""Builds and calls `scalar.c`."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baselines.parameters import KINDS, Fleet


def build(folder: Path) -> Callable[[Fleet, int, float], Any] | None:
    """A function that gives the time per state over whole cycles; None without a compiler."""
    compiler = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    if compiler is None:
        return None
    source, built = Path(__file__).with_name("scalar.c"), folder / "scalar.so"
    processor = os.environ.get("NUMBA_CPU_NAME", "native")
    flags = ["-O3", f"-march={processor}", "-fno-math-errno", "-shared", "-fPIC"]
    subprocess.run([compiler, *flags, source, "-o", built, "-lm"], check=True)
    library = ctypes.CDLL(str(built))

    def fleet(model: Fleet, units: int, horizon: float) -> Any:
        tallies = np.zeros((2, model.interval.size * KINDS))
        arrays = [ctypes.c_void_p(array.ctypes.data) for array in (*model, *tallies)]
        library.fleet(*arrays[:-2], ctypes.c_int64(units), ctypes.c_double(horizon), *arrays[-2:])
        return tallies[1]

    return fleet
