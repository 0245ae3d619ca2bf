"""Simulating a scenario, solving it exactly, and reading a run's file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, SupportsIndex, cast

from fleetmc.analysis.estimation.estimator import RunOptions
from fleetmc.analysis.studies import replay as replaying
from fleetmc.analysis.studies import solve as solving
from fleetmc.analysis.studies.cautions import with_other_clock
from fleetmc.api.scenarios import Source, by_key, load, load_sized
from fleetmc.present.outputs import outputs
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.views.history import History
from fleetmc.present.views.result import Result
from fleetmc.sim.errors import InputError
from fleetmc.sim.files.drafts import File
from fleetmc.sim.keys import Tables


def run(
    scenario: Source = "fleet",
    *,
    units: float | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    out: File | None = None,
    report: File | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    cluster: str | None = None,
    record: int | Literal["all"] = 10_000,
    curve: int = 100,
    compress: bool = False,
    against: Tables | File | None = None,
    precision: float | None = None,
    kernel: Literal["auto", "leap", "lanes", "step"] = "auto",
    transient: bool = False,
    spread: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a fleet, and check the states' shares against the exact solution.

    Args:
        scenario: Anything that `load` takes.
        units: The fleet's size, in place of the scenario's `run.units`.
        horizon: The time to simulate, in place of `run.horizon`.
        seed: In place of `run.seed`. It gives the same bits on any number of threads.
        out: The HDF5 file to write. Without one, no trajectories are kept.
        report: An HTML report to write.
        force: Replace files that exist.
        resume: Go on with an interrupted run that had the same `out`.
        threads: How many to use; by default one for each core.
        cluster: A Dask scheduler's address, or "local:N" to start N workers.
        record: How many units' trajectories go into `out`, or "all".
        curve: How many points of the shares over time to keep.
        compress: Compress the trajectories.
        against: Your own shares, to check in place of the exact ones: by state, or in a JSON or
            CSV file.
        precision: Simulate more until the 95 % half-width of readiness is at most this.
        kernel: "leap" is fastest, "lanes" takes races too, and "step" any graph; "auto" chooses.
        transient: Also check the shares over time against the exact transient solution.
        spread: Also give the measures' percentiles across units, as a run with costs does.
        progress: Show progress on standard error.
    """
    from fleetmc.api.run_file import RunFile  # here, so that `solve` loads no HDF5

    loaded = load_sized(scenario, units, horizon, seed)
    against = against if against is None or isinstance(against, File) else by_key(against)
    options = RunOptions(curve, precision, kernel, transient, spread, against)
    file = RunFile(out, force, resume, record, compress)
    with outputs(force, report=report) as write:
        write(result := file.run(loaded, options, threads, cluster, ProgressBars(progress)))
    return result


def solve(
    scenario: Source,
    *,
    at: float | Iterable[float] | None = None,
    mission: float | None = None,
    report: File | None = None,
    force: bool = False,
) -> Result:
    """The exact long-run shares and measures, with no simulation.

    Args:
        scenario: Anything that `load` takes.
        at: Times at which to give a new fleet's shares too, as the result's `transient`.
        mission: A mission's length, for the measure `mission_readiness`.
        report: An HTML report to write.
        force: Replace that file if it exists.
    """
    loaded = load(scenario)
    with outputs(force, report=report) as write:
        solution = solving.solve(loaded, at, mission)
        solution = replace(solution, notes=with_other_clock(solution.notes, loaded))
        write(result := Result(solution, loaded))
    return result


def open_result(path: File) -> Result:
    """Open a result file. The curve and the trajectories are read only when asked for.

    Args:
        path: A file that `run` wrote.
    """
    return Result.from_file(path)


def replay(result: Result | File, unit: SupportsIndex) -> History:
    """Any unit's history: as recorded or, if it was not, simulated again from the seed.

    Args:
        result: A file that `run` wrote, or the result that has it.
        unit: The unit's number, counted from 0.
    """
    from fleetmc.sim.files.stored import StoredResult

    if (path := result.path if isinstance(result, Result) else result) is None:
        raise InputError("this result has no file; get it from `run`, with `out`")
    return History(*replaying.replay(StoredResult(path), cast(int, unit)))
