"""The guard band that just meets a required risk."""

import math
from collections.abc import Callable

from fleetmc.analysis.optimisation.goals import Requirement
from fleetmc.sim.errors import InputError, unknown
from fleetmc.sim.keys import Tables
from fleetmc.sim.metrology.tolerance import Control

_FALLING = ("undetected_failure", "joint_false_accept", "outside_if_accepted", "specific_risk")
"""The risks that a wider guard band lowers."""
_RISING = ("false_failure", "joint_false_reject")


def required_risk(text: str) -> Requirement:
    required = Requirement.parse(text)
    if required.measure not in _FALLING + _RISING:
        raise InputError(unknown("risk", required.measure, _FALLING + _RISING), "require")
    if not (required.at_most and 0 < required.limit.of(1) < 1):
        fix = "give an upper limit between 0 and 1, as in 'joint_false_accept<=0.001'"
        raise InputError(f"{text!r} is not allowed; {fix}", "require")
    return required


def guard_band_for(keys: Tables, required: Requirement) -> float | None:
    """The guard band at which the risk just keeps its limit; None if it does so at any."""
    measured = [each for each in Control(keys).parameters if each.is_measured]
    moved = {"guard_band", "accept_lower", "accept_upper"}
    if not measured or any(each.model_fields_set & moved for each in measured):
        problem = "this sets the guard band; give limits, but no guard band or acceptance limits"
        raise InputError(problem, "require")
    widest = (1 - 1e-9) * min((each.limits[1] - each.limits[0]) / 2 for each in measured)
    if required.measure != "specific_risk" and not all(each.value_law for each in measured):
        problem = f"{required.measure} depends on how the values spread"
        raise InputError(f"{problem}; give in_tolerance, cpk or value", "require")
    laws = (law for each in measured for law in (each.value_law, each.error_law))
    spreads = [law.sd for law in laws if law and 0 < law.sd < math.inf]
    step = min(spreads, default=1.0) / 4

    def risks(guard_band: float) -> dict[str, float]:
        control = Control({**keys, "guard_band": guard_band})
        if required.measure != "specific_risk":
            return control.outcomes.risks()
        return control.outcomes.risks() | {"specific_risk": control.only("require").specific_risk}

    def met(guard_band: float) -> bool:
        return not risks(guard_band)[required.measure] > required.limit.of(1)

    met_without = met(0.0)
    sign = 1 if met_without != (required.measure in _FALLING) else -1
    ladder = dict.fromkeys(min(sign * step * 2.0**power, widest) for power in range(60))
    other = next((rung for rung in ladder if met(rung) != met_without), None)
    if other is None and met_without:
        return None
    if other is not None:
        found = _edge(met, *((0.0, other) if met_without else (other, 0.0)))
        if risks(found)["accepted"] != 0:
            return found
    fix = "allow a higher risk, or measure with a smaller error"
    raise InputError(f"no guard band gives {required} and still accepts units; {fix}", "require")


def _edge(met: Callable[[float], bool], good: float, bad: float) -> float:
    """Bisection, since with samples a risk moves in steps."""
    for _ in range(45):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if met(middle) else (good, middle)
    return good
