"""`fleetmc sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import fleetmc
from fleetmc.cli import _choices as choices
from fleetmc.cli import _options as common
from fleetmc.cli import _tables as tables
from fleetmc.sim.files.drafts import default_name
from fleetmc.sim.parallel.workers import available_threads

_VARY = (
    "A key and its values: a list such as interval=20,40,60, or N evenly spaced ones as LOW:HIGH:N "
    "or LOW:HIGH:N:log. Repeat it for every combination of several keys."
)
_TOGETHER = "Step through the lists side by side, and not through every combination."
_MEASURE = "A measure or a state to show. May be repeated."
_AGAINST = (
    "Check your own formula against simulation: a table with a column for each varied key, and for "
    "each state or measure claimed. Without --vary, its rows are the points."
)
_OPTIMIZE = "Optimise this key anew at each point. May be repeated."
_CAPACITY = (
    "Limit lab_load to these percentages of its value at the free optimum, as in 100:75:6, and "
    "optimise the intervals, or the keys under --optimize, for each."
)
_PLOT = "The plot: .png, .svg or .pdf. By default it is named after the scenario."


def command(
    scenario: common.ScenarioName,
    vary: Annotated[list[str] | None, Option(metavar="KEY=V1,V2,…", help=_VARY)] = None,
    together: Annotated[bool, Option("--together", help=_TOGETHER)] = False,
    measure: Annotated[list[str] | None, Option(metavar="M", help=_MEASURE)] = None,
    against: Annotated[Path | None, Option(metavar="FILE", help=_AGAINST)] = None,
    decimal: tables.Decimal = None,
    sheet: tables.Sheet = None,
    mission: choices.Mission = None,
    simulate: choices.Simulate = False,
    capacity: Annotated[str | None, Option(metavar="P1,P2,…", help=_CAPACITY)] = None,
    optimize: Annotated[list[str] | None, Option(metavar="KEY=LOW:HIGH", help=_OPTIMIZE)] = None,
    maximize: choices.Maximize = None,
    minimize: choices.Minimize = None,
    require: choices.Require = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write every figure as CSV.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help=_PLOT)] = None,
    no_plot: Annotated[bool, Option("--no-plot", help="Draw no plot.")] = False,
    report: common.Report = None,
    force: common.Force = False,
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    cluster: common.Cluster = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> int:
    """Give a table and a plot of the measures over a scenario's keys.

    Points are solved exactly where that is possible, and otherwise simulated. With --against all
    are simulated, and it exits with 1 if any disagrees with your formula. For example:

    \b
      fleetmc sweep classical --vary interval=5:150:30
      fleetmc sweep fleet --vary run.units=1e3,1e4,1e5,1e6
      fleetmc sweep fleet --capacity 100:75:6
      fleetmc sweep classical --against formula.csv
    """
    loaded = common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed)
    lists = choices.value_lists(loaded, vary)
    if plot is None and (
        against or len(lists) + bool(capacity) <= 2 or (together and not capacity)
    ):
        plot = default_name(Path(f"{Path(scenario).stem}-sweep.png"), force)
    result = common.call(
        fleetmc.sweep,
        locals(),
        scenario=loaded,
        vary=lists,
        measures=measure,
        optimize=choices.ranges(optimize, "--optimize"),
        capacity=choices.values(capacity.replace("%", ""), "--capacity") if capacity else (),
        plot=None if no_plot else plot,
        processes=threads or available_threads(),
    )
    return common.DISAGREE if result.verdict == "disagree" else 0
