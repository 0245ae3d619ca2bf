"""The points of a sweep: which there are, and what is found at each."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any, NamedTuple

from fleetmc.analysis.estimation.claims import Claim
from fleetmc.analysis.optimisation.goals import Amount, Goal, Requirement
from fleetmc.analysis.optimisation.parameters import Axis, is_number, is_whole
from fleetmc.analysis.record import Record
from fleetmc.analysis.results import Verdict
from fleetmc.analysis.studies.best import find_optimum
from fleetmc.analysis.studies.evaluator import CheckedClaim, Evaluation, Evaluator
from fleetmc.analysis.studies.trials import Trials
from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.keys import expanded, leaves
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
    claims: dict[str, CheckedClaim] | None = None
    """The user's own values, in a sweep against them. `verdict` is then about those."""
    critical_z: float | None = None
    optimum: dict[str, float] | None = None
    """The best values of the keys that are optimised anew at each point."""
    notes: Sequence[str] = field(default=(), repr=False)


def point_key(settings: Settings) -> str:
    """Equal for the same point, whether a number is written 0.3 or comes to 0.1 + 0.2."""
    values = sorted(leaves(as_written(settings)), key=lambda pair: pair[0])
    return repr([(key, f"{float(x):.12g}" if is_number(x) else x) for key, x in values])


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


class Formula(NamedTuple):
    """What the user claims over a sweep."""

    source: str
    names: list[str]
    """The states and measures that are claimed anywhere."""
    claims: dict[str, Claim]
    """By `point_key`, for the valid points that have one."""
    notes: list[str]


@dataclass(frozen=True)
class SweepTask:
    """What to do at each point. It is sent to a cluster's workers whole."""

    evaluator: Evaluator
    grid: SweepGrid
    axes: Sequence[Axis] = ()
    """The keys that are optimised anew at each point."""
    goal: Goal | None = None
    capacity: Sequence[float] = ()
    formula: Formula | None = None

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
                yield self._evaluated(settings, workers)
        elif remote:
            size = 1 if self.evaluator.simulate or self.axes else _EXACT_BATCH
            rest = iter(self.grid)
            task = replace(self, evaluator=replace(self.evaluator, threads=1))
            for batch in workers.map(_batch, task, iter(lambda: list(islice(rest, size)), [])):
                yield from batch
        else:
            for settings in self.grid:
                yield from self.at(settings)

    def _evaluated(self, settings: Settings, workers: Workers | None = None) -> SweepPoint:
        changes = self.grid.changes(settings)
        claim = self.formula.claims.get(point_key(settings)) if self.formula else None
        evaluator = replace(self.evaluator, claim=claim) if claim else self.evaluator
        found = evaluator(changes, workers)
        if not (found.solved or found.invalid or self.evaluator.simulate):
            found = replace(self.evaluator, simulate=True)(changes)
        point = _point(settings, found)
        # Agreement with the exact solution must not pass for agreement with the formula.
        unclaimed = self.formula and not claim and not point.invalid
        return replace(point, verdict="unchecked") if unclaimed else point

    def at(self, settings: Settings) -> Iterator[SweepPoint]:
        if self.goal is None:
            yield self._evaluated(settings)
            return
        trials = Trials(self.evaluator, list(self.axes), held=self.grid.changes(settings))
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
