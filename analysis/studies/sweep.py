"""A scenario's measures over lists of values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from fleetmc.analysis.estimation.verdict import decide
from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.parameters import (
    Axis,
    Ranges,
    axes_for,
    is_number,
    settings_text,
)
from fleetmc.analysis.record import Json, Record, plain
from fleetmc.analysis.results import Verdict
from fleetmc.analysis.studies.evaluator import Evaluator, Method
from fleetmc.analysis.studies.sweep_points import Formula, SweepGrid, SweepPoint, SweepTask
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.keys import leaves
from fleetmc.sim.parallel.cluster import open_workers
from fleetmc.sim.parallel.processes import ProcessWorkers
from fleetmc.sim.progress import Progress
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.scenario_text import copied

_MOST_NOTES, _MOST_SHOWN = 8, 6
_ALL_SIMULATED = 60
"""In a sweep up to this size, if one point must be simulated then all are, to be alike."""
_USUAL = ("lab_load", "hidden_failure", "cost_rate")


@dataclass(frozen=True, kw_only=True)
class Sweep(Record):
    keys: list[str]
    together: bool
    method: Method
    time_unit: str | None
    shown: list[str]
    """The measures that were asked for, or else the usual ones."""
    against: str | None = None
    """Where the user's own values came from, if the sweep checks any."""
    verdict: Verdict | None = None
    """On those values, as one test over all points."""
    files: dict[str, str] = field(default_factory=dict)
    notes: list[str]
    results: list[SweepPoint] = field(repr=False)
    """One for each point. A measure that has no value there is NaN."""
    scenario: Scenario = field(repr=False)

    def extremes(self) -> tuple[SweepPoint, SweepPoint] | None:
        """The points at which the first measure shown is lowest and highest, if any has it."""
        name = self.shown[0]
        valid = [p for p in self.results if math.isfinite(p.measures.get(name, math.nan))]
        ranked = sorted(valid, key=lambda point: point.measures[name])
        return (ranked[0], ranked[-1]) if ranked else None

    def to_dict(self) -> Json:
        return super().to_dict() | {"points": plain(self.results)}


def sweep_task(
    evaluator: Evaluator,
    grid: SweepGrid,
    ranges: Ranges | None,
    goal: Goal,
    capacity: Iterable[float],
    formula: Formula | None = None,
) -> SweepTask:
    """What to do at each point: evaluate it or, over `ranges`, optimise it for each `capacity`."""
    capacity = _percentages(capacity)
    if formula:
        if ranges or capacity:
            problem = "a formula is checked at given points; leave out optimize and capacity"
            raise InputError(problem, "against")
        evaluator = replace(evaluator, names=(*evaluator.names, *formula.names), simulate=True)
    axes = _optimised_axes(evaluator.scenario, grid, ranges, capacity, goal)
    wanted = [*evaluator.names, *(goal.names if axes else ()), *(["lab_load"] if capacity else ())]
    names = tuple(name for name in dict.fromkeys(wanted) if all(name != axis.key for axis in axes))
    simulate = evaluator.simulate or any(key.startswith("run.") for key in grid.values)
    evaluator = replace(evaluator, names=names, simulate=simulate)
    evaluator = evaluator.exact_if_possible(map(grid.changes, islice(grid, 10_000)))
    return SweepTask(evaluator, grid, axes, goal if axes else None, capacity, formula)


def sweep(
    task: SweepTask, asked: Sequence[str], processes: int, cluster: str | None, progress: Progress
) -> Sweep:
    """Do the task at every point. `asked` are the measures to show."""
    points = _evaluated(task, processes, cluster, progress)
    simulated = [point.stderr is not None for point in points if not point.invalid]
    if any(simulated) and not task.evaluator.simulate and len(points) <= _ALL_SIMULATED:
        task = replace(task, evaluator=replace(task.evaluator, simulate=True))
        points = _evaluated(task, processes, cluster, progress)
    evaluator, formula = task.evaluator, task.formula
    notes = list(dict.fromkeys(note for point in points for note in point.notes))[:_MOST_NOTES]
    verdicts = {point.verdict for point in points}
    if formula:
        wrong = {k for p in points for k, it in (p.claims or {}).items() if it.status == "disagree"}
        claimed = sorted(formula.names, key=lambda name: name not in wrong)[:_MOST_SHOWN]
        asked, notes = list(dict.fromkeys([*asked, *claimed])), formula.notes + notes
    return Sweep(
        keys=task.keys,
        together=task.grid.together,
        method=evaluator.method,
        time_unit=evaluator.scenario.time_unit,
        shown=[name for name in asked if name in evaluator.names]
        or _usual(points, evaluator.names),
        against=formula.source if formula else None,
        verdict=decide("disagree" in verdicts, verdicts == {"agree"}) if formula else None,
        notes=notes,
        results=points,
        scenario=evaluator.scenario,
    )


def _percentages(capacity: Iterable[float]) -> list[float]:
    for percent in (capacity := copied(list(capacity))):
        if not (is_number(percent) and 0 < percent < 1e6):
            problem = f"{shown(percent)} is not allowed; give percentages above 0, as in 100,90,75"
            raise InputError(problem, "capacity")
    return capacity


def _optimised_axes(
    scenario: Scenario,
    grid: SweepGrid,
    ranges: Ranges | None,
    capacity: Sequence[float],
    goal: Goal,
) -> list[Axis]:
    if not (grid.values or capacity):
        problem = "nothing is varied; give a key and its values, as in interval=20,40,60"
        raise InputError(problem, "vary")
    if capacity and not ranges:
        ranges = {
            key: (value / 10, value * 10)
            for key, value in leaves(scenario.tables)
            if key.rpartition(".")[2] == "interval" and is_number(value)
        }
    if not ranges:
        if capacity or goal != Goal("readiness", True):
            problem = "missing; name the keys to optimise at each point, as in interval=10:200"
            raise InputError(problem, "optimize")
        return []
    axes = axes_for(scenario, ranges)
    for axis in axes:
        if axis.key in grid.changes(next(iter(grid))):
            raise InputError("is both swept and optimised; choose one", axis.key)
    return axes


def _evaluated(
    task: SweepTask, processes: int, cluster: str | None, progress: Progress
) -> list[SweepPoint]:
    points, checked, threads = [], False, task.evaluator.threads
    shared_out = cluster is None and processes > 1 and task.worth_processes
    with (
        ProcessWorkers(processes) if shared_out else open_workers(threads, cluster) as workers,
        progress.stage("Sweeping", task.grid.size * max(len(task.capacity), 1), "points"),
    ):
        for point in task.points(workers, shared_out or cluster is not None):
            points.append(point)
            progress.advance()
            if not checked and any(map(math.isfinite, point.measures.values())):
                task.evaluator.check_names(point.measures)
                checked = True
    if all(point.invalid for point in points):
        where = f"at {settings_text(points[0].parameters)}; no point is valid"
        raise InputError(f"{points[0].invalid} ({where})", source=task.evaluator.scenario.source)
    return points


def _usual(points: list[SweepPoint], wanted: Sequence[str]) -> list[str]:
    """The measures to show when none is asked for."""
    known = {name: None for p in points for name, x in p.measures.items() if math.isfinite(x)}
    queues = [name for name in known if "." in name and not name.startswith("state.")]
    usual = dict.fromkeys(["readiness", *wanted, *queues, *_USUAL])
    return (
        [name for name in usual if name in known][:_MOST_SHOWN] or list(known)[:4] or ["readiness"]
    )
