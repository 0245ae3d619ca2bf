"""How much a measure responds to each number in a scenario."""

import copy
import math
from dataclasses import dataclass, field
from typing import Any

from fleetmc.analysis.estimation.summary import Summary, strict
from fleetmc.analysis.optimisation.parameters import is_number, is_whole
from fleetmc.evaluating import Evaluator
from fleetmc.loading import Source, load
from fleetmc.progress import progress_bar
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import leaves

_EXACT_STEP, _SIMULATED_STEP = 1e-4, 0.05


@dataclass(frozen=True)
class Sensitivity:
    """What `sensitivity` returns."""

    elasticities: dict[str, float | None]
    """Per cent of change in the measure for one per cent in each key, the largest first."""
    notes: list[str]
    _summary: Summary = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(self._summary)


def sensitivity(
    scenario: Source,
    measure: str = "readiness",
    *,
    mission: float | None = None,
    simulate: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> Sensitivity:
    """The derivative and the elasticity of a measure with respect to every number given."""
    scenario = load(scenario)
    evaluator = Evaluator(scenario, (measure,), mission, simulate, threads).exact_if_possible([{}])
    if (outcome := evaluator({})).invalid:
        raise outcome.invalid
    evaluator.check_names(outcome.measures)
    if not math.isfinite(level := outcome.measures[measure]):
        raise InputError(f"{measure} has no value here; use another", source=scenario.source)
    numbers = {key: it for key, it in leaves(scenario.data) if is_number(it) and _is_parameter(key)}
    here, rows = (level, outcome.stderr.get(measure, 0.0)), {}
    with progress_bar(progress, "Varying", len(numbers), "keys", delay=1, unit_scale=False) as bar:
        for key, value in numbers.items():
            slope, error = _slope(evaluator, numbers, key, here)
            relative = value / level if level else math.nan
            rows[key] = {"value": value, "derivative": slope, "elasticity": slope * relative + 0.0}
            if evaluator.simulate:
                rows[key]["stderr"] = error * abs(relative)
            bar.update()
    plain: Summary = strict(rows)
    ranked = {
        key: plain[key] for key in sorted(plain, key=lambda k: -abs(plain[k]["elasticity"] or 0))
    }
    summary = {
        "measure": measure,
        "value": level,
        "method": "simulated" if evaluator.simulate else "exact",
        "parameters": ranked,
        "notes": outcome.notes,
    }
    return Sensitivity(
        {key: it["elasticity"] for key, it in ranked.items()}, outcome.notes, summary
    )


def _is_parameter(key: str) -> bool:
    """Not a setting of the run, nor one of an empirical law's observations."""
    parts = key.split(".")
    observed = parts[-2:-1] in (["times"], ["weights"]) and parts[-1].isdecimal()
    return parts[0] != "run" and not observed


def _slope(
    evaluator: Evaluator, numbers: dict[str, float], key: str, here: tuple[float, float]
) -> tuple[float, float]:
    """A central difference, or a one-sided one at the edge of what is valid, with its error."""
    value, (measure,) = numbers[key], evaluator.names
    step = (_SIMULATED_STEP if evaluator.simulate else _EXACT_STEP) * (abs(value) or 0.01)
    if is_whole(evaluator.scenario, key):
        step = max(1, round(step))
    for partners in ([], _partners(numbers, key)):
        found = {value: here}
        for trial in (value - step, value + step):
            rest = {it: numbers[it] * (1 - trial) / (1 - value) for it in partners}
            outcome = evaluator({key: trial, **rest})
            if math.isfinite(level := outcome.measures.get(measure, math.nan)):
                found[trial] = level, outcome.stderr.get(measure, 0.0)
        if len(found) > 1:
            (low, low_error), (high, high_error) = found[min(found)], found[max(found)]
            width = max(found) - min(found)
            return (high - low) / width, math.hypot(low_error, high_error) / width
    return math.nan, math.nan


def _partners(numbers: dict[str, float], key: str) -> list[str]:
    """The other probabilities that sum to 1 with this one, and must give way to it."""
    parts = key.split(".")
    for place in reversed(range(len(parts))):
        head, tail = "".join(f"{it}." for it in parts[:place]), parts[place + 1 :]
        ending = "".join(f".{it}" for it in tail)
        others = [it for it in numbers if it != key and it.startswith(head) and it.endswith(ending)]
        if numbers[key] < 1 and abs(numbers[key] + sum(numbers[it] for it in others) - 1) < 1e-9:
            return others
    return []
