"""Questions that take many evaluations of a scenario."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import overload

from fleetmc.analysis.optimisation.goals import Goal
from fleetmc.analysis.optimisation.parameters import Ranges
from fleetmc.analysis.studies import compare as comparing
from fleetmc.analysis.studies import optimize as optimizing
from fleetmc.analysis.studies import sensitivity as sensitivities
from fleetmc.analysis.studies import sweep as sweeping
from fleetmc.analysis.studies.evaluator import Evaluator
from fleetmc.analysis.studies.formula import Function, read_formula
from fleetmc.analysis.studies.sweep_points import SweepGrid
from fleetmc.api.scenarios import Source, by_key, load_sized, read_tables
from fleetmc.api.several import Several, several_compared
from fleetmc.present.outputs import outputs
from fleetmc.present.progress_bars import ProgressBars
from fleetmc.present.views.comparison import Comparison
from fleetmc.present.views.optimum import Optimum
from fleetmc.present.views.sensitivity import Sensitivity
from fleetmc.present.views.side_by_side import SideBySide
from fleetmc.present.views.sweep import Sweep
from fleetmc.sim.errors import InputError
from fleetmc.sim.files.drafts import File
from fleetmc.sim.keys import Tables
from fleetmc.sim.scenario_text import to_toml
from fleetmc.sim.tables import Data, Dialect


def optimize(
    scenario: Source,
    vary: Ranges,
    *,
    maximize: str | None = None,
    minimize: str | None = None,
    require: Iterable[str] | str = (),
    loss: float | str = "0.1%",
    confirm: bool = False,
    mission: float | None = None,
    simulate: bool = False,
    units: float | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    save: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Optimum:
    """Find the best values of some of a scenario's keys.

    Requirements that cannot be met raise an InputError, which gives the best that can be reached.

    Args:
        scenario: Anything that `load` takes.
        vary: Each key's lowest and highest value, as in {"interval": (10, 200)}. The highest may
            be `math.inf`, and "group.*.interval" stands for every group's.
        maximize: A measure, a state or a varied key to make largest; readiness by default.
        minimize: One to make least instead, such as "cost_rate".
        require: Limits such as "readiness>=0.9". "lab_load<=75%" means 75 % of its value at the
            optimum without that limit.
        loss: How much of the objective the flat ranges may give up: an amount, or a percentage.
        confirm: Also simulate an exact optimum, and give the verdict.
        mission: A mission's length, for `mission_readiness`.
        simulate: Simulate even where there is an exact solution.
        units: For a simulation, the fleet's size, in place of the scenario's `run.units`.
        horizon: For a simulation, the time to simulate, in place of `run.horizon`.
        seed: In place of `run.seed`. All points share it, which gives common random numbers.
        threads: How many to use; by default one for each core.
        save: A TOML file to write the best scenario to.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    loaded = load_sized(scenario, units, horizon, seed)
    evaluator = Evaluator(loaded, (), mission, simulate, threads)
    goal = Goal.parse(maximize, minimize, require)
    with outputs(force, save=save, report=report) as write:
        found = optimizing.optimize(evaluator, vary, goal, loss, confirm, ProgressBars(progress))
        write(result := Optimum.of(found, file=save and str(save)), found.scenario.to_toml)
    return result


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    together: bool = False,
    measures: Iterable[str] | str = (),
    against: Data | Function | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    optimize: Ranges | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    require: Iterable[str] | str = (),
    capacity: Iterable[float] = (),
    mission: float | None = None,
    simulate: bool = False,
    units: float | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    processes: int = 1,
    cluster: str | None = None,
    csv: File | None = None,
    plot: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sweep:
    """Evaluate a scenario over lists of values: exactly where possible, and else by simulation.

    An invalid point is reported in the result, and raises no error.

    Args:
        scenario: Anything that `load` takes.
        vary: Each key's values, as in {"interval": [20, 40, 60]}. They may be words or laws too.
        together: Step through the lists side by side, and not through every combination.
        measures: The measures or states to show; by default the usual ones.
        against: Your own formula, to check against simulation at every point; see `verdict` in the
            result. It is a table (a file, a DataFrame or a dictionary of columns) with a column for
            each varied key and for each state or measure claimed, and then `vary` may be left out.
            Or it is a function such as `lambda interval: {"readiness": ...}`, which takes the keys
            by name, or else one dictionary of them.
        decimal: "point" or "comma", where that file's decimal mark could be either.
        sheet: That workbook's sheet.
        optimize: Keys to optimise anew at each point, each with its lowest and highest value.
        maximize: What those should make largest; readiness by default.
        minimize: What they should make least instead.
        require: Limits that they must keep, such as "readiness>=0.9".
        capacity: Percentages of the free optimum's `lab_load`. The intervals, or the keys in
            `optimize`, are optimised within each.
        mission: A mission's length, for `mission_readiness`.
        simulate: Simulate even where there is an exact solution.
        units: For a simulation, the fleet's size, in place of the scenario's `run.units`.
        horizon: For a simulation, the time to simulate, in place of `run.horizon`.
        seed: In place of `run.seed`. All points share it, which gives common random numbers.
        threads: How many to use; by default one for each core.
        processes: How many share a large exact sweep. Above 1, a script needs
            `if __name__ == "__main__":`.
        cluster: A Dask scheduler's address, or "local:N" to start N workers.
        csv: A CSV file to write every figure to.
        plot: A .png, .svg or .pdf file to draw in, for one or two keys.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    loaded = load_sized(scenario, units, horizon, seed)
    grid, goal = SweepGrid(loaded, by_key(vary), together), Goal.parse(maximize, minimize, require)
    formula = None
    if against is not None:
        grid, formula = read_formula(against, loaded, grid, Dialect(decimal, sheet=sheet))
    elif decimal or sheet:
        raise InputError("missing; decimal and sheet describe its file, so name one", "against")
    asked = (measures,) if isinstance(measures, str) else tuple(measures)
    evaluator = Evaluator(loaded, asked, mission, simulate, threads)
    task = sweeping.sweep_task(evaluator, grid, optimize, goal, capacity, formula)
    if plot and len(task.keys) > 2 and (task.capacity or not (grid.together or formula)):
        raise InputError("a plot shows at most two keys; vary fewer, or write a CSV file", "plot")
    files = {name: str(path) for name, path in (("csv", csv), ("plot", plot)) if path}
    with outputs(force, csv=csv, plot=plot, report=report) as write:
        found = sweeping.sweep(task, evaluator.names, processes, cluster, ProgressBars(progress))
        write(result := Sweep.of(found, files=files))
    return result


@overload
def compare(
    scenario: Source,
    values: Tables | None = None,
    *,
    by: str = "readiness",
    mission: float | None = None,
    save: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Comparison: ...


@overload
def compare(
    scenario: Several,
    values: Tables | None = None,
    *,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> SideBySide: ...


def compare(
    scenario: Source | Several,
    values: Tables | None = None,
    *,
    by: str = "readiness",
    mission: float | None = None,
    save: File | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Comparison | SideBySide:
    """Rank the maintenance policies for one scenario, or set several scenarios side by side.

    Each policy that applies is optimised, and ranked against running to failure.

    Args:
        scenario: Anything that `load` takes, with one life, the times of the work, and any costs.
            Or a list of scenarios, results and result files, to set against the first of them.
        values: Dotted keys to set. They need not belong to the scenario's own model, and so can
            bring in more policies, as {"verification": 1} does.
        by: "readiness", "mission_readiness", "cost" (per unit of up time) or "profit".
        mission: A mission's length, for `mission_readiness`.
        save: A TOML file to write the best policy's scenario to.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    if isinstance(scenario, list | tuple):
        for key, used in (("by", by != "readiness"), ("mission", mission), ("save", save)):
            if used:
                raise InputError("applies to one scenario's policies only; leave it out", key)
        with outputs(force, report=report) as write:
            write(beside := several_compared(scenario, values, ProgressBars(progress)))
        return beside
    given = {**(values or {})} | ({} if mission is None else {"mission": mission})
    tables, source, _, remarks = read_tables(scenario, given)
    with outputs(force, save=save, report=report) as write:
        found = comparing.compare(tables, source, by, ProgressBars(progress))
        result = Comparison.of(
            found, file=save and str(save), notes=[*chain(*remarks.values()), *found.notes]
        )
        write(result, lambda: to_toml(found.ranking[0].scenario.tables))
    return result


def sensitivity(
    scenario: Source,
    measure: str = "readiness",
    *,
    mission: float | None = None,
    simulate: bool = False,
    units: float | None = None,
    horizon: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    report: File | None = None,
    force: bool = False,
    progress: bool = False,
) -> Sensitivity:
    """The derivative and the elasticity of a measure with respect to every number in a scenario.

    Args:
        scenario: Anything that `load` takes.
        measure: A measure or a state.
        mission: A mission's length, for `mission_readiness`.
        simulate: Simulate even where there is an exact solution.
        units: For a simulation, the fleet's size, in place of the scenario's `run.units`.
        horizon: For a simulation, the time to simulate, in place of `run.horizon`.
        seed: In place of `run.seed`. All points share it, which gives common random numbers.
        threads: How many to use; by default one for each core.
        report: An HTML report to write.
        force: Replace files that exist.
        progress: Show progress on standard error.
    """
    loaded = load_sized(scenario, units, horizon, seed)
    evaluator = Evaluator(loaded, (measure,), mission, simulate, threads)
    with outputs(force, report=report) as write:
        found = sensitivities.sensitivity(evaluator, ProgressBars(progress))
        write(result := Sensitivity.of(found))
    return result
