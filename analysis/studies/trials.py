"""The points that an optimisation has evaluated, and the best of them for a goal."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fleetmc.analysis.optimisation.goals import Goal, Requirement, Values
from fleetmc.analysis.optimisation.landscape import INVALID, Landscape, Point
from fleetmc.analysis.optimisation.margins import settled
from fleetmc.analysis.optimisation.parameters import Axis, settings_text
from fleetmc.analysis.optimisation.search import scattered, search
from fleetmc.analysis.record import Record
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator
from fleetmc.sim.errors import InputError, listed
from fleetmc.sim.keys import Tables

_TOLERANCE_NOTE = (
    "A tolerance changes the chances of a false and of an undetected failure (α and β), but not "
    "the life law. If a wider tolerance would lengthen your units' life, this optimum misses that."
)


class Trials:
    """Each point is evaluated once, however many searches ask for it."""

    def __init__(
        self,
        evaluator: Evaluator,
        axes: list[Axis],
        advanced: Callable[[], object] = lambda: None,
        held: Tables | None = None,
    ) -> None:
        self.axes, self._advanced, self._held = axes, advanced, held or {}
        self.evaluations: dict[Point, Evaluation] = {}
        self.evaluator = evaluator.exact_if_possible(map(self._changes, scattered(axes, 100)))
        self._names_checked = False

    def _changes(self, point: Point) -> Tables:
        return {**self._held, **self.settings(point)}

    def settings(self, point: Point) -> dict[str, float]:
        return {axis.key: value for axis, value in zip(self.axes, point, strict=True)}

    def values_at(self, point: Point) -> Values | None:
        """The measures and the varied keys, or None at an invalid point."""
        if point not in self.evaluations:
            self.evaluations[point] = self.evaluator(self._changes(point))
            self._advanced()
        evaluation = self.evaluations[point]
        if evaluation.invalid:
            return None
        if not self._names_checked and any(map(math.isfinite, evaluation.measures.values())):
            self.evaluator.check_names(evaluation.measures)
            self._names_checked = True
        return evaluation.measures | self.settings(point)

    def searched(self, goal: Goal) -> Landscape:
        """The goal's landscape, with its best point found. Refuses a goal that cannot be met."""
        land = self._search(goal)
        if land.best_score == INVALID:
            raise self._nowhere_valid(goal)
        if land.best_score.violation:
            raise InputError(self._unreachable(land), source=self.evaluator.scenario.source)
        return land

    def _search(self, goal: Goal) -> Landscape:
        land = Landscape(self.axes, goal, self.values_at, self.evaluator.simulate)
        if not land.noisy:
            # What earlier searches have seen is free, and often holds a good start.
            for point in list(self.evaluations):
                land.score(point)
        search(land)
        return land

    def _nowhere_valid(self, goal: Goal) -> InputError:
        source = self.evaluator.scenario.source
        for point, evaluation in self.evaluations.items():
            if not evaluation.invalid:
                values = evaluation.measures | self.settings(point)
                name = next(n for n in goal.names if not math.isfinite(values.get(n, math.nan)))
                return InputError(f"{name} has no value in these ranges; use another", "", source)
        error = next(tried.invalid for tried in self.evaluations.values() if tried.invalid)
        return InputError(f"{error.problem} (no point in the ranges is valid)", error.key, source)

    def _unreachable(self, land: Landscape) -> str:
        """The best that can be reached, where the requirements cannot."""
        requirements = land.goal.requirements
        for requirement in requirements:
            alone = land if len(requirements) == 1 else self._pursued(requirement)
            if requirement.excess(values := self.values_at(alone.best) or {}) > 0:
                best, where = values[requirement.measure], settings_text(self.settings(alone.best))
                return (
                    f"{requirement} cannot be met: the best that can be reached in these ranges is "
                    f"{best:.7g}, at {where}; relax it, widen the ranges, or vary more keys"
                )
        values = self.values_at(land.best) or {}
        nearest = settings_text({need.measure: values[need.measure] for need in requirements})
        return (
            f"{' and '.join(map(str, requirements))} cannot be met together: the best that can be "
            f"reached is {nearest}, at {settings_text(self.settings(land.best))}; relax one"
        )

    def _pursued(self, requirement: Requirement) -> Landscape:
        return self._search(Goal(requirement.measure, not requirement.at_most))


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
    notes = [*trials.evaluations[point].notes, *notes]
    notes += _bound_notes(trials, land, point, bounds, idle)
    if any(axis.key.rpartition(".")[2] == "tolerance" for axis in trials.axes):
        notes.append(_TOLERANCE_NOTE)
    return Best(land, point, trials.settings(point) | infinite, bounds, met, notes)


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
    if here[1 + which] > -1e-7:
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
            yield (
                f"The optimum of {axis.key} is at infinity: nothing is better than the largest "
                f"value tried, {axis.high:.3g}, at which the measures are given."
            )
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
