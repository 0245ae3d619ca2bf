"""From a list of scenarios and results to their comparison."""

import os

from fleetmc.analysis.estimation.estimator import RunOptions
from fleetmc.analysis.results import Summary
from fleetmc.analysis.studies.run import simulate
from fleetmc.analysis.studies.side_by_side import side_by_side
from fleetmc.api.scenarios import Source, load
from fleetmc.present.views.result import Result
from fleetmc.present.views.side_by_side import SideBySide
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import Tables
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario

Several = list[Source | Result] | list[str] | tuple[Source | Result, ...]


def several_compared(sources: Several, values: Tables | None, progress: Progress) -> SideBySide:
    """All are read before any is run, so that a fault in the last costs no time."""
    if len(sources) < 2:
        raise InputError("a list needs two scenarios or more; give one alone to rank its policies")
    read = [_read(source, values) for source in sources]
    names = [
        it.source if isinstance(it, Scenario) else str(it.path or it.scenario.source) for it in read
    ]
    results: dict[str, Summary] = {}
    with Workers() as workers:
        for place, (name, it) in enumerate(zip(names, read, strict=True), 1):
            found = (
                it if isinstance(it, Result) else simulate(it, RunOptions(), workers, progress)[0]
            )
            results[f"{name} ({place})" if names.count(name) > 1 else name] = found
    return SideBySide.of(side_by_side(results))


def _read(source: Source | Result, values: Tables | None) -> Scenario | Result:
    if isinstance(source, str | os.PathLike) and str(source).lower().endswith((".h5", ".hdf5")):
        source = Result.from_file(source)
    if not isinstance(source, Result):
        return load(source, values)
    if values:
        problem = f"the keys of a result cannot be set ({next(iter(values))}); give its scenario"
        raise InputError(problem, source=str(source.path or ""))
    return source
