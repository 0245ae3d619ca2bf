"""The points of a sweep: which there are, and what is found at each."""

import json
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

from fleetmc.analysis.estimation.summary import Summary, run_summary, strict
from fleetmc.analysis.exact.solution import exact_solution
from fleetmc.analysis.optimisation.goals import Amount, Goal, Requirement
from fleetmc.analysis.optimisation.parameters import Axis, is_number, is_whole
from fleetmc.evaluating import Evaluator, Outcome
from fleetmc.sim.errors import InputError, listed, located, shown
from fleetmc.sim.keys import expanded
from fleetmc.sim.limits import enforce
from fleetmc.sim.parallel.workers import Workers
from fleetmc.sim.scenario import Scenario
from fleetmc.trials import Trials, find_optimum

Settings = dict[str, Any]
_EXACT_BATCH = 25
_MANY_POINTS = 1500


class Grid:
    """Every combination of the keys' values or, `together`, the first of each, then the second…"""

    def __init__(
        self, scenario: Scenario, vary: Mapping[str, Iterable[Any]], together: bool
    ) -> None:
        with located(source=scenario.source):
            self._keys = {key: expanded(scenario.data, key) for key in vary}
        self.values = {key: self._checked(scenario, key, it) for key, it in vary.items()}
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
        if not (values := list(values)):
            raise InputError("the list of values is empty; give at least one", key)
        if not is_whole(scenario, self._keys[key][0]):
            return values
        return [int(it) if is_number(it) and it % 1 == 0 else it for it in values]

    def __iter__(self) -> Iterator[Settings]:
        rows = (zip if self.together else product)(*self.values.values())
        return (dict(zip(self.values, row, strict=True)) for row in rows)

    def changes(self, settings: Settings) -> Settings:
        """The scenario's keys for a point; a key with `*` sets every group's."""
        return {each: value for key, value in settings.items() for each in self._keys[key]}


@dataclass(frozen=True)
class Job:
    """What to do at each point. It is sent to a cluster's workers whole."""

    evaluator: Evaluator
    grid: Grid
    axes: Sequence[Axis] = ()
    """The keys that are optimised anew at each point."""
    goal: Goal | None = None
    capacity: Sequence[float] = ()

    @property
    def worth_processes(self) -> bool:
        """Whether it is plain exact solving, and enough to repay starting other processes."""
        return not (self.evaluator.simulate or self.axes) and self.grid.size >= _MANY_POINTS

    def points(self, workers: Workers, remote: bool) -> Iterator[Summary]:
        """The points in order. Remote workers take whole points, or blocks if sizes differ."""
        if "run.units" in self.grid.values and not self.axes:
            for settings in self.grid:
                outcome = _sized(self.evaluator, self.grid.changes(settings), workers)
                yield _point(self.evaluator, settings, outcome)
        elif remote:
            size = 1 if self.evaluator.simulate or self.axes else _EXACT_BATCH
            rest = iter(self.grid)
            job = replace(self, evaluator=replace(self.evaluator, threads=1))
            for batch in workers.map(_batch, job, iter(lambda: list(islice(rest, size)), [])):
                yield from batch
        else:
            for settings in self.grid:
                yield from self.at(settings)

    def at(self, settings: Settings) -> Iterator[Summary]:
        changes = self.grid.changes(settings)
        if self.goal is None:
            yield _point(self.evaluator, settings, self.evaluator(changes))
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


def _batch(job: Job, batch: list[Settings]) -> list[Summary]:
    return [point for settings in batch for point in job.at(settings)]


def _sized(evaluator: Evaluator, changes: Settings, workers: Workers) -> Outcome:
    """A run on workers that are already open, timed without its preparation."""
    from fleetmc.sim.simulation import Simulation

    try:
        scenario = evaluator.scenario_at(changes)
        if evaluator.needs_whole_run(scenario):
            return evaluator(changes)
        simulation, began = Simulation(scenario), time.perf_counter()
        tallies = simulation.tally(workers)
        seconds = {"simulate": time.perf_counter() - began}
        summary = run_summary(scenario, exact_solution(scenario), tallies)
    except InputError as error:
        return Outcome(invalid=error)
    return evaluator.outcome_of(scenario, strict(summary) | {"seconds": seconds})


def _optimised(trials: Trials, goal: Goal, settings: Settings) -> Summary:
    try:
        _, best, summary = find_optimum(trials, goal)
    except InputError as error:
        return _point(trials.evaluator, settings, Outcome(invalid=error))
    point = _point(trials.evaluator, settings, trials.outcomes[best])
    return point | {"optimum": strict(summary["parameters"]), "notes": summary["notes"]}


def _point(evaluator: Evaluator, settings: Settings, outcome: Outcome) -> Summary:
    point: Summary = {"parameters": {key: _plain(value) for key, value in settings.items()}}
    if error := outcome.invalid:
        return point | {"measures": {}, "invalid": str(InputError(error.problem, error.key))}
    point |= {"measures": outcome.measures, "notes": outcome.notes}
    if evaluator.simulate:
        point |= {"stderr": outcome.stderr, "exact": outcome.exact, **outcome.run}
        point["error"] = outcome.measures["readiness"] - outcome.exact["readiness"]
        point["units_per_second"] = point["units"] / max(point["seconds"], 1e-9)
    return strict(point)


def _plain(value: Any) -> Any:
    """A key's value in JSON's types, though it be a law, a date or a NumPy number."""
    if isinstance(value, str | int | float):
        return strict(value)
    spec = value.spec() if hasattr(value, "spec") else value
    return json.loads(json.dumps(strict(spec), default=str))
