"""The points that an optimisation has evaluated, and its searches among them."""

import math
from collections.abc import Callable
from dataclasses import replace

from fleetmc.analysis.digits import with_digits
from fleetmc.analysis.optimisation.goals import Goal, Requirement, Values
from fleetmc.analysis.optimisation.landscape import INVALID, Landscape, Point
from fleetmc.analysis.optimisation.parameters import Axis, settings_text
from fleetmc.analysis.optimisation.search import scattered, search
from fleetmc.analysis.optimisation.shares import tie_shares
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator
from fleetmc.analysis.studies.infinity import at_infinity
from fleetmc.sim.errors import InputError
from fleetmc.sim.keys import Tables


class Trials:
    """Each point is evaluated once, however many searches ask for it.

    The evaluator's `names` must hold the measures of every goal.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        axes: list[Axis],
        advanced: Callable[[], object] = lambda: None,
        held: Tables | None = None,
    ) -> None:
        self.axes, self._shares = tie_shares(evaluator.scenario, axes)
        self._keys = [axis.key for axis in axes]
        self._advanced, self._held = advanced, held or {}
        self.evaluations: dict[Point, Evaluation] = {}
        self.evaluator = evaluator.exact_if_possible(map(self._changes, scattered(self.axes, 100)))
        self._names_checked = False

    def _changes(self, point: Point) -> Tables:
        return {**self._held, **self.settings(point)}

    def settings(self, point: Point) -> dict[str, float]:
        """The varied keys, and the shares that give way to them."""
        values = {axis.key: value for axis, value in zip(self.axes, point, strict=True)}
        for shares in self._shares:
            values |= shares.rest(values)
        return {key: values[key] for key in self._keys} | values

    def _evaluated(self, point: Point, brief: bool) -> Evaluation:
        try:
            for shares in self._shares:
                shares.check(self.settings(point))
        except InputError as error:
            return Evaluation(invalid=error.with_traceback(None))
        evaluator = replace(self.evaluator, brief=brief)
        ends = zip(self.axes, point, strict=True)
        if endless := [axis.key for axis, value in ends if axis.unbounded and value == axis.high]:
            return at_infinity(evaluator, self._changes(point), endless)
        return evaluator(self._changes(point))

    def in_full(self, point: Point) -> Evaluation:
        """A point that has been tried, with the measures that the search had no use for."""
        if not self.evaluator.simulate:
            self.evaluations[point] = self._evaluated(point, brief=False)
        return self.evaluations[point]

    def values_at(self, point: Point) -> Values | None:
        """The measures and the varied keys, or None at an invalid point."""
        if point not in self.evaluations:
            self.evaluations[point] = self._evaluated(point, brief=self._names_checked)
            self._advanced()
        evaluation = self.evaluations[point]
        if evaluation.invalid:
            return None
        if not self._names_checked and evaluation.solved:
            self.evaluator.check_names(evaluation.measures)
            self._names_checked = True
        # A search cannot compare limits that are infinite.
        far = (evaluation.stand_in or {}).items()
        large = {name: x for name, x in far if not math.isfinite(evaluation.measures[name])}
        return evaluation.measures | large | self.settings(point)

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
                fix = "use another" if evaluation.solved else " ".join(evaluation.notes[-1:])
                return InputError(f"{name} has no value in these ranges; {fix}", "", source)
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
                    f"{with_digits(best, '.7g')}, at {where}; "
                    "relax it, widen the ranges, or vary more keys"
                )
        values = self.values_at(land.best) or {}
        nearest = settings_text({need.measure: values[need.measure] for need in requirements})
        return (
            f"{' and '.join(map(str, requirements))} cannot be met together: the best that can be "
            f"reached is {nearest}, at {settings_text(self.settings(land.best))}; relax one"
        )

    def _pursued(self, requirement: Requirement) -> Landscape:
        return self._search(Goal(requirement.measure, not requirement.at_most))
