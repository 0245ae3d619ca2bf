"""How much a measure responds to each number in a scenario."""

import math
from dataclasses import dataclass, field, replace

from fleetmc.analysis.optimisation.goals import shortfall
from fleetmc.analysis.optimisation.parameters import is_number, is_whole
from fleetmc.analysis.optimisation.shares import partners
from fleetmc.analysis.record import Record, known
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator, Method
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import leaves
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import as_written, has_custom_law

_EXACT_STEP, _SIMULATED_STEP = 1e-4, 0.05


@dataclass(frozen=True)
class Slope(Record):
    """How the measure responds to a key that has this `value`; NaN if the key cannot move."""

    value: float
    derivative: float
    elasticity: float
    stderr: float | None = None
    """Of a simulated elasticity."""


@dataclass(frozen=True)
class Sensitivity(Record):
    measure: str
    value: float
    method: Method
    parameters: dict[str, Slope]
    """The largest elasticity first."""
    notes: list[str]
    scenario: Scenario = field(repr=False)

    @property
    def elasticities(self) -> dict[str, float | None]:
        """Per cent of change in the measure for one per cent in each key, the largest first."""
        return {key: known(slope.elasticity) for key, slope in self.parameters.items()}


def sensitivity(evaluator: Evaluator, progress: Progress) -> Sensitivity:
    """The slopes of the evaluator's one measure with respect to every number in its scenario."""
    objects = {key: law for key, law in leaves(evaluator.scenario.tables) if hasattr(law, "cdf")}
    written = {key: as_written(law) for key, law in objects.items() if not has_custom_law(law)}
    evaluator = replace(evaluator, scenario=evaluator.scenario.with_values(written))
    evaluator = evaluator.exact_if_possible([{}])
    scenario, (measure,), here = evaluator.scenario, evaluator.names, evaluator({}).valid()
    evaluator.check_names(here.measures)
    if not math.isfinite(level := here.measures[measure]):
        raise InputError(f"{measure} has no value here; use another", source=scenario.source)
    numbers = {key: x for key, x in leaves(scenario.tables) if is_number(x) and _is_parameter(key)}
    slopes = {}
    with progress.stage("Varying", len(numbers), "keys"):
        for key, value in numbers.items():
            slope, error = _slope(evaluator, numbers, key, here)
            relative = value / level if level else math.nan
            stderr = error * abs(relative) if evaluator.simulate else None
            slopes[key] = Slope(value, slope, slope * relative + 0.0, stderr)
            progress.advance()
    ranked = dict(sorted(slopes.items(), key=lambda item: -abs(known(item[1].elasticity) or 0)))
    closed = [key for key in objects if key not in written]
    notes = [f"The law of {key} has no parameters that can be varied here." for key in closed]
    return Sensitivity(measure, level, evaluator.method, ranked, here.notes + notes, scenario)


def _is_parameter(key: str) -> bool:
    """Not a setting of the run, nor one of an empirical law's observations."""
    parts = key.split(".")
    observed = parts[-2:-1] in (["times"], ["weights"]) and parts[-1].isdecimal()
    return parts[0] != "run" and not observed


def _slope(
    evaluator: Evaluator, numbers: dict[str, float], key: str, here: Evaluation
) -> tuple[float, float]:
    """A central difference, or a one-sided one at the edge of what is valid, with its error."""
    value, (measure,) = numbers[key], evaluator.names
    step = (_SIMULATED_STEP if evaluator.simulate else _EXACT_STEP) * (abs(value) or 0.01)
    if is_whole(evaluator.scenario, key):
        step = max(1, round(step))
    for others in ([], partners(numbers, key) if value < 1 else []):
        found = {value: here}
        for trial in (value - step, value + step):
            rest = {other: numbers[other] * (1 - trial) / (1 - value) for other in others}
            there = evaluator({key: trial, **rest})
            if math.isfinite(there.measures.get(measure, math.nan)):
                found[trial] = there
        if len(found) > 1:
            low, high, width = found[min(found)], found[max(found)], max(found) - min(found)
            error = math.hypot(*(end.run.stderr[measure] for end in (low, high) if end.run))
            rise = high.measures[measure] - low.measures[measure]
            if measure == "readiness":
                rise = shortfall(measure, low.measures) - shortfall(measure, high.measures)
            return rise / width, error / width
    return math.nan, math.nan
