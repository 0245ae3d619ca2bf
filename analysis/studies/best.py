"""The best of an optimisation's points, with the bounds and requirements that hold it there."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.landscape import Landscape, Point
from fleetmc.analysis.optimisation.margins import settled
from fleetmc.analysis.record import Record
from fleetmc.analysis.studies.close_calls import close_calls
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.errors import InputError, listed

_TOLERANCE_NOTE = (
    "A tolerance changes the chances of a false and of an undetected failure (α and β), but not "
    "the life law. If a wider tolerance would lengthen your units' life, this optimum misses that."
)


@dataclass(frozen=True)
class MetRequirement(Record):
    requirement: str
    limit: float
    value: float
    binds: bool
    """Whether it holds the optimum back."""


class Best(NamedTuple):
    land: Landscape
    point: Point
    parameters: dict[str, float]
    """The point by key, with `math.inf` where more is always better."""
    at_bound: dict[str, str]
    requirements: list[MetRequirement]
    notes: list[str]


def find_optimum(trials: Trials, goal: Goal) -> Best:
    """The best point, with the bounds and the requirements that hold it."""
    asked, notes = goal.requirements, []
    if relative := [need for need in asked if need.limit.percent]:
        if any(goal.measure == axis.key for axis in trials.axes):
            problem = f"in {relative[0]}, a percentage is taken of the free optimum's value"
            raise InputError(f"{problem}, and a key has no such optimum; give a number", "require")
        free = trials.values_at(trials.searched(goal.without_percentages()).best) or {}
        goal = goal.relative_to(free)
        notes = [
            f"100 % of {need.measure} is {free[need.measure]:.5g}, its value at the free optimum."
            for need in relative
        ]
    land = trials.searched(goal)
    point, idle = (land.best, []) if land.noisy else settled(land)
    values, bounds = trials.values_at(point) or {}, _bounds(land, point, idle)
    infinite = {key: math.inf for key, bound in bounds.items() if bound == "infinity"}
    met = []
    for place, need in enumerate(goal.requirements):
        binds = _binds(land, point, place)
        met.append(MetRequirement(str(asked[place]), need.limit.value, values[need.measure], binds))
    notes = [*trials.in_full(point).notes, *notes]
    notes += _bound_notes(trials, land, point, bounds, idle)
    notes += _uneven_notes(trials)
    notes += close_calls(trials, goal, point)
    if any(axis.key.rpartition(".")[2] == "tolerance" for axis in trials.axes):
        notes.append(_TOLERANCE_NOTE)
    return Best(land, point, trials.settings(point) | infinite, bounds, met, notes)


def _uneven_notes(trials: Trials) -> Iterator[str]:
    """What the search could not compare on equal terms."""
    valid = [each for each in trials.evaluations.values() if not each.invalid]
    if blank := sum(not each.solved for each in valid):
        lack, fix = "exact solution", "; --simulate would cover them"
        if trials.evaluator.simulate:
            lack, fix = "long-run estimate", ""
        yield f"{blank} of the {len(valid)} points tried have no {lack}, and were passed over{fix}."
    if 0 < (short := sum(bool(each.run and each.run.up_to_horizon) for each in valid)) < len(valid):
        yield (
            f"At {short} of the {len(valid)} points tried the fleet had not settled, so their "
            "figures up to the horizon were compared with long-run ones. Lengthen the horizon."
        )


def _bounds(land: Landscape, point: Point, idle: list[int]) -> dict[str, str]:
    bounds = {}
    for place, axis in enumerate(land.axes):
        if place in idle or axis.low == axis.high:
            continue
        if point[place] == axis.high:
            bounds[axis.key] = "infinity" if axis.unbounded else "high"
        elif point[place] == axis.low:
            bounds[axis.key] = "low"
        elif not land.noisy and land.invalid_neighbour(point, place):
            bounds[axis.key] = "validity"
    return bounds


def _binds(land: Landscape, point: Point, which: int) -> bool:
    """Whether the requirement is met with nothing to spare, or bars a better point next door."""
    here = land.terms(point) or []
    if here[1 + which] > -1e-6:
        return True
    for place, axis in enumerate(land.axes):
        near = land.neighbours(point, place) if axis.whole or land.noisy else []
        if land.goal.measure == axis.key:
            near = near[1:] if land.goal.maximize else near[:1]
        for there in map(land.terms, near):
            if there and there[0] < here[0] and there[1 + which] > 0:
                return True
    return False


def _bound_notes(
    trials: Trials, land: Landscape, point: Point, bounds: Mapping[str, str], idle: list[int]
) -> Iterator[str]:
    measure, states = land.goal.measure, trials.evaluator.scenario.process.graph.states.values()
    for place, axis in enumerate(land.axes):
        bound = bounds.get(axis.key)
        if bound == "infinity":
            figures = "The measures are the limits."
            if trials.evaluations[point].stand_in is None:
                figures = f"No limit was found, so the measures are those at {axis.high:.3g}."
            yield f"The optimum of {axis.key} is at infinity. {figures}"
            preventive = any(state.role == "preventive" for state in states)
            if preventive and axis.key in ("interval", "preventive_every"):
                yield "Preventive work does not pay."
        elif bound == "validity":
            beside = trials.evaluations[land.invalid_neighbour(point, place) or point].invalid
            why = f"{beside.key}: {beside.problem}" if beside else "a measure has no value"
            yield f"{axis.key} stops at the edge of what is valid. Just beyond it, {why}."
        elif bound:
            yield f"{axis.key} sits on its {bound} bound; a wider range may hold a better value."
    if idle:
        yield f"{measure} does not depend on {listed(land.axes[place].key for place in idle)} here."
