"""`fleetmc optimize`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import fleetmc
from fleetmc.cli import DISAGREE, choices
from fleetmc.cli import options as common
from fleetmc.display.terminal import number, print_json, print_notes, print_table, say

Summary = Mapping[str, Any]

_VARY = (
    "A key and its range, as in interval=10:200. HIGH may be inf, and 'group.*.interval' stands "
    "for every group's. May be repeated."
)
_LOSS = "Show the range of each key that loses at most this: an amount, or a percentage."
_CONFIRM = "Simulate the optimum; exit with 1 if that disagrees with the exact solution."
_BOUNDS = {"low": "on its low bound", "high": "on its high bound", "validity": "at its valid limit"}


def command(
    scenario: common.ScenarioName,
    vary: Annotated[list[str], Option(metavar="KEY=LOW:HIGH", help=_VARY)],
    maximize: choices.Maximize = None,
    minimize: choices.Minimize = None,
    require: choices.Require = None,
    loss: Annotated[str, Option(metavar="X|X%", help=_LOSS)] = "0.1%",
    mission: choices.Mission = None,
    confirm: Annotated[bool, Option("--confirm", help=_CONFIRM)] = False,
    simulate: choices.Simulate = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="Write the best scenario.")] = None,
    force: common.Force = False,
    settings: common.Set = None,
    units: common.Units = None,
    horizon: common.Horizon = None,
    seed: common.Seed = None,
    threads: common.Threads = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> int:
    """Find the best intervals, tolerances or other keys.

    The measures are those that `solve` and `run` list. For example:

    \b
      fleetmc optimize classical --vary interval=1:200
      fleetmc optimize fleet --vary 'group.*.interval=5:200' --require 'lab_load<=0.02'
    """
    summary = fleetmc.optimize(
        common.scenario_from(scenario, settings, units=units, horizon=horizon, seed=seed),
        choices.ranges(vary, "--vary"),
        maximize=maximize,
        minimize=minimize,
        require=require or (),
        loss=loss,
        mission=mission,
        simulate=simulate,
        confirm=confirm,
        save=save,
        force=force,
        threads=threads,
        progress=not quiet,
    ).to_dict()
    (print_json if as_json else _show)(summary)
    return DISAGREE if summary.get("confirmation", {}).get("verdict") == "disagree" else 0


def _show(summary: Summary) -> None:
    _show_parameters(summary)
    say()
    _show_measures(summary)
    say()
    for it in summary["requirements"]:
        holds = "binds" if it["binds"] else "does not bind"
        say(f"{it['requirement']} {holds}: {number(it['value'])} against {number(it['limit'])}.")
    if summary["ranges"]:
        near = "; so do the round numbers, all together" if summary["rounded"] else ""
        loss = f"{summary['loss']:.2g} of {summary['objective']['measure']}"
        say(f'Moved alone, a key anywhere in its "flat range" loses at most {loss}{near}.')
    print_notes(summary["notes"])
    say()
    _show_outcome(summary)


def _endless(value: float | None, form: str = ".6g") -> str:
    return "infinity" if value is None else format(value, "d" if isinstance(value, int) else form)


def _show_parameters(summary: Summary) -> None:
    best, ranges, near = summary["parameters"], summary["ranges"], summary["rounded"]
    columns = {
        "key": list(best),
        "as given": [number(summary["given"]["parameters"][key]) for key in best],
        "optimum": [_endless(value) for value in best.values()],
        "rounded": near and [_endless(value) for value in near["parameters"].values()],
        "flat range": [" to ".join(_endless(end, ".4g") for end in it) for it in ranges.values()],
        "": [_BOUNDS.get(summary["at_bound"].get(key), "") for key in best],
    }
    _print_columns(columns)


def _show_measures(summary: Summary) -> None:
    names = [name for name, value in summary["measures"].items() if value is not None]
    run, exact = summary.get("confirmation") or {}, summary["method"] == "exact"
    sources = {
        "as given": summary["given"]["measures"],
        "optimum": summary["measures"],
        "rounded": (summary["rounded"] or {}).get("measures"),
        "simulated": exact and run.get("measures"),
        "std error": run.get("stderr"),
    }
    columns = {
        title: it
        and [number(it.get(name), ".1e" if "error" in title else "#.7g") for name in names]
        for title, it in sources.items()
    }
    _print_columns({"measure": names} | columns)


def _print_columns(columns: Mapping[str, Any]) -> None:
    filled = {title: cells for title, cells in columns.items() if cells and any(cells)}
    print_table(list(filled), zip(*filled.values(), strict=True))


def _show_outcome(summary: Summary) -> None:
    name, gain = summary["objective"]["measure"], summary["gain"]
    best = (summary["measures"] | summary["parameters"])[name]
    line = f"Optimum:   {name} {_endless(best, '.7g')}"
    if gain is not None:
        change = (
            f"{abs(gain):.4g} {'better' if gain > 0 else 'worse'} than" if gain else "the same as"
        )
        missed = "" if summary["given"]["meets_requirements"] else ", which misses a requirement"
        line += f", {change} the scenario as given{missed}"
    say(line)
    if (run := summary.get("confirmation")) and summary["method"] == "exact":
        say(f"Verdict:   {run['verdict']} (the optimum, simulated with {run['units']:,} units)")
    elif run:
        searched = f"{summary['evaluations']} runs with common random numbers"
        say(f"Simulated: {searched}; the measures are from a fresh seed, {run['seed']}")
    if "file" in summary:
        say(f"File:      {summary['file']}")
