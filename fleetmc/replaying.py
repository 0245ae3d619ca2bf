"""Any unit's history, whether or not the run recorded it."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.stored import StoredResult
from fleetmc.sim.histories import Histories
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import STREAM_VERSION


class History(NamedTuple):
    unit: int
    recorded: bool
    horizon: float
    time: Floats
    """When each state is entered."""
    state: list[str]


def replay(result: str | Path, unit: int) -> History:
    """The history of a unit, counted from 0, in the run that wrote the file `result`."""
    stored = StoredResult(result)
    units = stored.summary["units"]
    if not (unit == int(unit) and 0 <= unit < units):
        problem = f"there is no unit {shown(unit)}; give one from 0 to {units - 1}"
        raise InputError(problem, source=str(result))
    unit = int(unit)
    recorded = unit < stored.recorded_units
    found = next(stored.histories(range(unit, unit + 1))) if recorded else _again(stored, unit)
    names = [stored.state_names[state] for state in found.state]
    return History(unit, recorded, stored.summary["horizon"], found.time, names)


def _again(stored: StoredResult, unit: int) -> Histories:
    source, written = str(stored.path), stored.attributes
    refusal = InputError(
        f"unit {unit} was not recorded, and this installation would give it another history; "
        f"replay it with fleetmc {written.get('fleetmc_version')} and the libraries named in the "
        "file, or repeat the run",
        source=source,
    )
    if written.get("stream_version") != STREAM_VERSION:
        raise refusal
    scenario = stored.scenario()
    digest, trace = _tracer(scenario, written.get("kernel", "auto"))
    if digest != written.get("history_digest"):
        raise refusal
    found = next(trace(range(unit, unit + 1)))
    return found._replace(state=scenario.process.label_of[found.state])


def _tracer(scenario: Scenario, kernel: str) -> tuple[str, Callable[[range], Iterator[Histories]]]:
    """The digest of the scenario's histories, and a way to them."""
    if scenario.coupled:
        from fleetmc.sim.coupled.job import make_job
        from fleetmc.sim.coupled.replication import histories, history_digest

        assert scenario.coupling
        job = make_job(scenario.coupling, scenario.horizon, scenario.seed)
        return history_digest(job), partial(histories, job)
    from fleetmc.sim.simulation import Simulation

    simulation = Simulation(scenario, kernel)
    return simulation.history_digest(), simulation.histories
