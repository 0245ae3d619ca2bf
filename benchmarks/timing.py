"""Measuring calls and whole processes, and printing the comparison."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fleetmc.present.document import Table
from fleetmc.present.terminal import print_block

ROOT = Path(__file__).resolve().parent.parent


class Timed(NamedTuple):
    seconds: float
    value: Any


def fastest(
    calls: Mapping[str, Callable[[], Any]],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
    tidy: Callable[[], Any] = lambda: None,
) -> dict[str, Timed]:
    """Each call's best time. They take turns, so that a busy spell hits all alike.

    `tidy` is called before each, and is not timed.
    """
    best: dict[str, Timed] = {}
    for _ in range(rounds):
        for name, call in calls.items():
            tidy()
            began = clock()
            value = call()
            seconds = clock() - began
            if name not in best or seconds < best[name].seconds:
                best[name] = Timed(seconds, value)
    return best


class Process(NamedTuple):
    seconds: float
    megabytes: float
    """Peak resident memory."""
    output: str


# A child's peak memory starts at its parent's, so a small process stands in between.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
code = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"\\n{time.perf_counter() - began} {peak * (1 if sys.platform == 'darwin' else 1024)}")
sys.exit(code)
"""


def python_process(*arguments: object, environment: Mapping[str, str] | None = None) -> Process:
    """Run Python with these arguments in an empty folder, which is then removed."""
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.run(
            [sys.executable, "-c", _METER, sys.executable, *map(str, arguments)],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(ROOT), **(environment or {})},
            stdout=subprocess.PIPE,
            text=True,
            check=True,
        ).stdout
    printed, _, meter = output.rstrip().rpartition("\n")
    seconds, peak = map(float, meter.split())
    return Process(seconds, peak / 1e6, printed)


def fleetmc_process(*arguments: object, environment: Mapping[str, str] | None = None) -> Process:
    """Run a fleetmc command, as a whole process."""
    return python_process(ROOT / "simulate.py", *arguments, "--quiet", environment=environment)


def at_least(measured: float, target: float, unit: str = "×") -> list[str]:
    """Table cells: the figure, the target, and whether it is met."""
    return [f"{measured:,.2f}{unit}", f"≥ {target:g}{unit}", _met(measured >= target)]


def at_most(measured: float, target: float, unit: str = "×") -> list[str]:
    return [f"{measured:,.2f}{unit}", f"≤ {target:g}{unit}", _met(measured <= target)]


def _met(met: bool) -> str:
    return "met" if met else "MISSED"


def report(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    print_block(Table(header, [[*row, *[""] * (len(header) - len(row))] for row in rows]))
    sys.stdout.flush()
