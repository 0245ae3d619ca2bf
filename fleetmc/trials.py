"""The points that an optimisation has evaluated, and the best of them for a goal."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from fleetmc.analysis.optimisation.goals import Goal, Requirement, Values
from fleetmc.analysis.optimisation.landscape import INVALID, Landscape, Point
from fleetmc.analysis.optimisation.parameters import Axis, settings_text
from fleetmc.analysis.optimisation.search import scattered, search
from fleetmc.evaluating import Evaluator, Outcome
from fleetmc.sim.errors import InputError


class Trials:
    """Each point is evaluated once, however many searches ask for it."""

    def __init__(
        self,
        evaluator: Evaluator,
        axes: list[Axis],
        advanced: Callable[[], object] = lambda: None,
        held: Mapping[str, Any] | None = None,
    ) -> None:
        self.axes, self._advanced, self._held = axes, advanced, held or {}
        self.outcomes: dict[Point, Outcome] = {}
        self.evaluator = evaluator.exact_if_possible(map(self._changes, scattered(axes, 100)))
        self._names_checked = False

    def _changes(self, point: Point) -> dict[str, Any]:
        return {**self._held, **self.settings(point)}

    def settings(self, point: Point) -> dict[str, float]:
        return {axis.key: value for axis, value in zip(self.axes, point, strict=True)}

    def values_at(self, point: Point) -> Values | None:
        """The measures and the varied keys, or None at an invalid point."""
        if point not in self.outcomes:
            self.outcomes[point] = self.evaluator(self._changes(point))
            self._advanced()
        outcome = self.outcomes[point]
        if outcome.invalid:
            return None
        if not self._names_checked and any(map(math.isfinite, outcome.measures.values())):
            self.evaluator.check_names(outcome.measures)
            self._names_checked = True
        return outcome.measures | self.settings(point)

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
            for point in list(self.outcomes):
                land.score(point)
        search(land)
        return land

    def _nowhere_valid(self, goal: Goal) -> InputError:
        source = self.evaluator.scenario.source
        for point, outcome in self.outcomes.items():
            if not outcome.invalid:
                values = outcome.measures | self.settings(point)
                name = next(it for it in goal.names if not math.isfinite(values.get(it, math.nan)))
                return InputError(f"{name} has no value in these ranges; use another", "", source)
        error = next(it.invalid for it in self.outcomes.values() if it.invalid)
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
        nearest = settings_text({it.measure: values[it.measure] for it in requirements})
        return (
            f"{' and '.join(map(str, requirements))} cannot be met together: the best that can be "
            f"reached is {nearest}, at {settings_text(self.settings(land.best))}; relax one"
        )

    def _pursued(self, requirement: Requirement) -> Landscape:
        return self._search(Goal(requirement.measure, not requirement.at_most))
