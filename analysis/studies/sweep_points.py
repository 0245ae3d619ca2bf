"""The points of a sweep: which there are, and what is found at each."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any

from fleetmc.analysis.optimisation.goals import Amount, Goal, Requirement
from fleetmc.analysis.optimisation.parameters import Axis, is_number, is_whole
from fleetmc.analysis.record import Record
from fleetmc.analysis.results import Verdict
from fleetmc.analysis.studies.best import find_optimum
from fleetmc.analysis.studies.evaluator import Evaluation, Evaluator
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.keys import expanded
from fleetmc.sim.limits import enforce
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import as_written, copied

Settings = dict[str, Any]
"""The values of the varied keys at one point: numbers, words or laws."""
_EXACT_BATCH = 25
_MANY_POINTS = 1500


@dataclass(frozen=True)
class SweepPoint(Record):
    """A valid point has measures. From `stderr` to `units_per_second` is for a simulated one."""

    parameters: Settings
    measures: dict[str, float]
    invalid: str | None = None
    stderr: dict[str, float] | None = None
    exact: dict[str, float] | None = None
    units: int | None = None
    seed: int | None = None
    transitions: int | None = None
    verdict: Verdict | None = None
    seconds: float | None = None
    error: float | None = None
    """Simulated less exact readiness."""
    units_per_second: float | None = None
    up_to_horizon: bool | None = None
    optimum: dict[str, float] | None = None
    """The best values of the keys that are optimised anew at each point."""
    notes: Sequence[str] = field(default=(), repr=False)


class SweepGrid:
    """Every combination of the keys' values or, `together`, the first of each, then the second…"""

    def __init__(
        self, scenario: Scenario, vary: Mapping[str, Iterable[Any]], together: bool
    ) -> None:
        with located(source=scenario.source):
            self._keys = {key: expanded(scenario.tables, key) for key in vary}
        self.values = {key: self._checked(scenario, key, vary[key]) for key in vary}
        self.together = together and len(vary) > 1
        sizes = [len(values) for values in self.values.values()]
        if self.together and len(set(sizes)) > 1:
            problem = f"the lists hold {listed(map(str, sizes))} values; make them equally long"
            raise InputError(problem, "together")
        self.size = sizes[0] if self.together else math.prod(sizes)
        enforce("sweep_points", self.size, "points", "give fewer values")

    def _checked(self, scenario: Scenario, key: str, values: Iterable[Any]) -> list[Any]:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{shown(values)} is not a list of values; give one", key)
        if not (values := copied(list(values))):
            raise InputError("the list of values is empty; give at least one", key)
        if not is_whole(scenario, self._keys[key][0]):
            return values
        return [int(x) if is_number(x) and x % 1 == 0 else x for x in values]

    def __iter__(self) -> Iterator[Settings]:
        rows = (zip if self.together else product)(*self.values.values())
        return (dict(zip(self.values, row, strict=True)) for row in rows)

    def changes(self, settings: Settings) -> Settings:
        """The scenario's keys for a point; a key with `*` sets every group's."""
        return {each: value for key, value in settings.items() for each in self._keys[key]}


@dataclass(frozen=True)
class SweepTask:
    """What to do at each point. It is sent to a cluster's workers whole."""

    evaluator: Evaluator
    grid: SweepGrid
    axes: Sequence[Axis] = ()
    """The keys that are optimised anew at each point."""
    goal: Goal | None = None
    capacity: Sequence[float] = ()

    @property
    def keys(self) -> list[str]:
        return [*self.grid.values, *(["capacity"] if self.capacity else ())]

    @property
    def worth_processes(self) -> bool:
        """Whether it is plain exact solving, and enough to repay starting other processes."""
        return not (self.evaluator.simulate or self.axes) and self.grid.size >= _MANY_POINTS

    def points(self, workers: Workers, remote: bool) -> Iterator[SweepPoint]:
        """The points in order. Remote workers take whole points, or blocks if sizes differ."""
        if "run.units" in self.grid.values and not self.axes:
            for settings in self.grid:
                yield _point(settings, self.evaluator(self.grid.changes(settings), workers))
        elif remote:
            size = 1 if self.evaluator.simulate or self.axes else _EXACT_BATCH
            rest = iter(self.grid)
            task = replace(self, evaluator=replace(self.evaluator, threads=1))
            for batch in workers.map(_batch, task, iter(lambda: list(islice(rest, size)), [])):
                yield from batch
        else:
            for settings in self.grid:
                yield from self.at(settings)

    def at(self, settings: Settings) -> Iterator[SweepPoint]:
        changes = self.grid.changes(settings)
        if self.goal is None:
            found = self.evaluator(changes)
            if not (found.solved or found.invalid or self.evaluator.simulate):
                found = replace(self.evaluator, simulate=True)(changes)
            yield _point(settings, found)
            return
        trials = Trials(self.evaluator, list(self.axes), held=changes)
        limits: Sequence[float | None] = self.capacity or [None]
        for percent in limits:
            goal, where = self.goal, settings
            if percent is not None:
                limit = Requirement("lab_load", True, Amount(percent, percent=True))
                goal = goal._replace(requirements=(*goal.requirements, limit))
                where = settings | {"capacity": percent}
            yield _optimised(trials, goal, where)


def _batch(task: SweepTask, batch: list[Settings]) -> list[SweepPoint]:
    return [point for settings in batch for point in task.at(settings)]


def _optimised(trials: Trials, goal: Goal, settings: Settings) -> SweepPoint:
    try:
        best = find_optimum(trials, goal)
    except InputError as error:
        return _point(settings, Evaluation(invalid=error))
    point = _point(settings, trials.evaluations[best.point])
    return replace(point, optimum=best.parameters, notes=best.notes)


def _point(settings: Settings, found: Evaluation) -> SweepPoint:
    parameters = {key: as_written(value) for key, value in settings.items()}
    if error := found.invalid:
        return SweepPoint(parameters, {}, str(InputError(error.problem, error.key)))
    if (run := found.run) is None:
        return SweepPoint(parameters, found.measures, notes=found.notes)
    return SweepPoint(
        parameters,
        **vars(run),
        error=run.measures["readiness"] - run.exact["readiness"],
        units_per_second=run.units / max(run.seconds, 1e-9),
        notes=found.notes,
    )
