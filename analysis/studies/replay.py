"""Any unit's history, whether or not the run recorded it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.histories import Histories
from fleetmc.sim.revisions import rounded_its_ages
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import STREAM_VERSION

if TYPE_CHECKING:
    from fleetmc.sim.files.stored import StoredResult
    from fleetmc.sim.runner import Runner


class History(NamedTuple):
    unit: int
    recorded: bool
    horizon: float
    time: Floats
    """When each state is entered."""
    state: list[str]


def recorded_histories(stored: "StoredResult", units: range) -> Iterator[History]:
    for part in stored.histories(units):
        for unit, start, end in zip(part.unit.tolist(), part.offset, part.offset[1:], strict=False):
            names = [stored.state_names[state] for state in part.state[start:end]]
            yield History(unit, True, stored.summary["horizon"], part.time[start:end], names)


def replay(stored: "StoredResult", unit: int) -> History:
    """The history of a unit, counted from 0, as recorded or else simulated again."""
    units = stored.summary["units"]
    if not (unit == int(unit) and 0 <= unit < units):
        problem = f"there is no unit {shown(unit)}; give one from 0 to {units - 1}"
        raise InputError(problem, source=str(stored.path))
    unit = int(unit)
    if unit < stored.recorded_units:
        return next(recorded_histories(stored, range(unit, unit + 1)))
    found = _again(stored, unit)
    names = [stored.state_names[state] for state in found.state]
    return History(unit, False, stored.summary["horizon"], found.time, names)


def _again(stored: "StoredResult", unit: int) -> Histories:
    source, written = str(stored.path), stored.attributes
    problem = f"unit {unit} was not recorded, and this installation would give it another history"
    fix = "repeat the run"
    if "revision" in written:  # an earlier version's history may be one that has been corrected
        fix += f", or use fleetmc {written.get('fleetmc_version')} and the libraries in the file"
    refusal = InputError(f"{problem}; {fix}", source=source)
    if written.get("stream_version") != STREAM_VERSION:
        raise refusal
    scenario = stored.scenario()
    runner = _runner(scenario, str(written.get("kernel", "auto")))
    if runner.history_digest() != written.get("history_digest"):
        raise refusal
    if "revision" not in written and (rounded_its_ages(scenario) or runner.was_revised(unit)):
        problem = f"unit {unit} was not recorded, and the version that ran it got its history wrong"
        raise InputError(f"{problem}; repeat the run", source=source)
    found = next(runner.histories(range(unit, unit + 1)))
    return found._replace(state=scenario.process.label_of[found.state])


def _runner(scenario: Scenario, kernel: str) -> "Runner":
    """Imported here, so that a recorded unit needs no Numba."""
    from fleetmc.sim.replications import Replications
    from fleetmc.sim.simulation import Simulation

    return Replications(scenario) if scenario.coupled else Simulation(scenario, kernel)
