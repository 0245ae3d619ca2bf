"""A scenario's measures over lists of values."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from fleetmc.analysis.estimation.summary import Summary
from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.parameters import (
    Axis,
    Ranges,
    axes_for,
    is_number,
    settings_text,
)
from fleetmc.evaluating import Evaluator
from fleetmc.loading import Source, load
from fleetmc.present.csv_text import csv_file
from fleetmc.progress import progress_bar
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.files.drafts import Draft
from fleetmc.sim.keys import leaves
from fleetmc.sim.parallel.cluster import open_workers
from fleetmc.sim.parallel.processes import ProcessWorkers
from fleetmc.sim.scenario import Scenario
from fleetmc.sweep_points import Grid, Job

_MOST_NOTES = 8
_USUAL = ("lab_load", "hidden_failure", "cost_rate")


@dataclass(frozen=True)
class Sweep:
    """What `sweep` returns."""

    points: list[Summary] = field(repr=False)
    """Each has `parameters` and `measures`, or says why it is `invalid`."""
    notes: list[str]
    _summary: Summary = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command line."""
        return copy.deepcopy(self._summary | {"notes": self.notes, "points": self.points})

    def rows(self) -> list[dict[str, Any]]:
        """One flat row for each point, as in the CSV file; `pandas.DataFrame` takes them."""
        rows = [_flat(point) for point in self.points]
        columns = list(dict.fromkeys(name for row in rows for name in row))
        columns.sort(key=lambda name: name == "invalid")
        return [{name: row.get(name) for name in columns} for row in rows]


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    together: bool = False,
    measures: Iterable[str] | str = (),
    mission: float | None = None,
    simulate: bool = False,
    optimize: Ranges | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    require: Iterable[str] | str = (),
    capacity: Iterable[float] = (),
    csv: str | Path | None = None,
    plot: str | Path | None = None,
    force: bool = False,
    threads: int | None = None,
    processes: int = 1,
    cluster: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Evaluate a scenario over the values in `vary`, such as {"interval": [20, 40, 60]}.

    The arguments are the options of `fleetmc sweep`. An invalid point is reported, not raised.
    Large exact sweeps use `processes`; above 1, a script needs `if __name__ == "__main__":`.
    """
    scenario, capacity = load(scenario), _percentages(capacity)
    grid, goal = Grid(scenario, vary or {}, together), Goal.parse(maximize, minimize, require)
    axes = _optimised_axes(scenario, grid, optimize, capacity, goal)
    shown_names = [measures] if isinstance(measures, str) else list(measures)
    wanted = [*shown_names, *(goal.names if axes else ()), *(["lab_load"] if capacity else ())]
    names = tuple(it for it in dict.fromkeys(wanted) if all(it != axis.key for axis in axes))
    simulate |= any(key.startswith("run.") for key in grid.values)
    evaluator = Evaluator(scenario, names, mission, simulate, threads)
    evaluator = evaluator.exact_if_possible(map(grid.changes, islice(grid, 10_000)))
    job = Job(evaluator, grid, axes, goal if axes else None, capacity)
    summary: Summary = {
        "keys": [*grid.values, *(["capacity"] if capacity else ())],
        "together": grid.together,
        "method": "simulated" if evaluator.simulate else "exact",
        "time_unit": scenario.time_unit,
    }
    with ExitStack() as stack:
        kind = None if plot is None else _plot_format(plot, summary)
        files = {name: it for name, it in (("csv", csv), ("plot", plot)) if it is not None}
        drafts = {name: stack.enter_context(Draft(it, force, ".csv")) for name, it in files.items()}
        points = _evaluated(job, processes, cluster, progress)
        summary["shown"] = [it for it in shown_names if it in names] or _usual(points, names)
        summary["files"] = {name: str(path) for name, path in files.items()}
        result = Sweep(points, _notes(points), summary)
        if "csv" in drafts:
            rows = result.rows()
            drafts["csv"].write(csv_file([list(rows[0]), *(list(row.values()) for row in rows)]))
        if kind:
            from fleetmc.present.plots.style import image_bytes
            from fleetmc.present.plots.sweeps import sweep_figure

            drafts["plot"].write(image_bytes(sweep_figure(summary | {"points": points}), kind))
    return result


def _percentages(capacity: Iterable[float]) -> list[float]:
    for percent in (capacity := list(capacity)):
        if not (is_number(percent) and 0 < percent < 1e6):
            problem = f"{shown(percent)} is not allowed; give percentages above 0, as in 100,90,75"
            raise InputError(problem, "capacity")
    return capacity


def _optimised_axes(
    scenario: Scenario, grid: Grid, ranges: Ranges | None, capacity: Sequence[float], goal: Goal
) -> list[Axis]:
    if not (grid.values or capacity):
        problem = "nothing is varied; give a key and its values, as in interval=20,40,60"
        raise InputError(problem, "vary")
    if capacity and not ranges:
        ranges = {
            key: (value / 10, value * 10)
            for key, value in leaves(scenario.data)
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


def _plot_format(path: str | Path, summary: Summary) -> str:
    from fleetmc.present.plots.style import image_format

    if len(summary["keys"]) > 2 and not (summary["together"] and "capacity" not in summary["keys"]):
        raise InputError("a plot shows at most two keys; vary fewer, or write a CSV file", "plot")
    return image_format(path)


def _evaluated(job: Job, processes: int, cluster: str | None, progress: bool) -> list[Summary]:
    total, source = job.grid.size * max(len(job.capacity), 1), job.evaluator.scenario.source
    points, checked = [], False
    shared_out = cluster is None and processes > 1 and job.worth_processes
    threads = job.evaluator.threads
    with (
        ProcessWorkers(processes) if shared_out else open_workers(threads, cluster) as workers,
        progress_bar(progress, "Sweeping", total, "points", delay=1, unit_scale=False) as bar,
    ):
        for point in job.points(workers, shared_out or cluster is not None):
            points.append(point)
            bar.update()
            if not checked and any(it is not None for it in point["measures"].values()):
                job.evaluator.check_names(point["measures"])
                checked = True
    if all("invalid" in point for point in points):
        where = f"at {settings_text(points[0]['parameters'])}; no point is valid"
        raise InputError(f"{points[0]['invalid']} ({where})", source=source)
    return points


def _usual(points: list[Summary], wanted: Sequence[str]) -> list[str]:
    """The measures to show when none is asked for."""
    known = {name: None for it in points for name, v in it["measures"].items() if v is not None}
    queues = [name for name in known if "." in name and not name.startswith("state.")]
    usual = dict.fromkeys(["readiness", *wanted, *queues, *_USUAL])
    return [name for name in usual if name in known][:6] or list(known)[:4] or ["readiness"]


def _notes(points: list[Summary]) -> list[str]:
    notes = dict.fromkeys(note for point in points for note in point.pop("notes", ()))
    return list(notes)[:_MOST_NOTES]


def _flat(point: Summary) -> dict[str, Any]:
    row = {
        key: str(value) if isinstance(value, dict | list) else value
        for key, value in (point["parameters"] | point.get("optimum", {})).items()
    }
    for name, value in point["measures"].items():
        row[f"state.{name}" if name in row else name] = value
        row |= {f"{name}.{it}": point[it][name] for it in ("stderr", "exact") if it in point}
    return row | {key: it for key, it in point.items() if not isinstance(it, dict)}
