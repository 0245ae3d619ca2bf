"""What goes into the report of each kind of result."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fleetmc.display.compare import print_comparison
from fleetmc.display.fit import print_fit
from fleetmc.display.optimize import print_optimum
from fleetmc.display.run import print_estimates, print_exact
from fleetmc.display.sections import sections_of
from fleetmc.display.sweep import print_sweep
from fleetmc.display.terminal import captured
from fleetmc.evaluating import Evaluator
from fleetmc.kernels.arrays import Floats
from fleetmc.present import answers
from fleetmc.present.document import Block, Document, Listing, Picture, Table
from fleetmc.present.plots import runs
from fleetmc.present.plots.diagram import state_diagram
from fleetmc.present.plots.fits import fit_figure
from fleetmc.present.plots.forecasts import forecast_figure, queues_figure
from fleetmc.present.plots.optima import Profile, optimum_figure
from fleetmc.present.plots.sweeps import sweep_figure
from fleetmc.results import Result
from fleetmc.sim.errors import InputError
from fleetmc.sim.files.stored import StoredResult
from fleetmc.sim.scenario import Scenario
from fleetmc.sim.version import VERSION
from fleetmc.solving import solve

Summary = Mapping[str, Any]
_REPEAT = "To repeat this"
_PROFILE_POINTS = 31
_TIMELINES = 12
_LONGEST_LISTING = 200_000


def _picture(name: str, content: Figure | str | None, caption: str) -> list[Block]:
    return [] if content is None else [Picture(name, content, caption)]


def _printed(show: Callable[[Summary], None], summary: Summary) -> list[Block]:
    """The terminal's tables, less the notes, with which the page opens."""
    with captured() as blocks:
        show({**summary, "notes": []})
    return list(blocks)


def _diagram(scenario: Scenario | None, states: Summary) -> list[Block]:
    if scenario is None:
        return []
    shares = {name: answers.best_known(entry) for name, entry in states.items()}
    caption = "The states that a unit passes through, each with its share of the time."
    return _picture("model", state_diagram(scenario.process, shares), caption)


def _inputs(
    scenario_text: str | None, command: str | None, versions: Summary | None = None
) -> list[Block]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    versions = versions or {"fleetmc": VERSION} | libraries
    blocks: list[Block] = [Listing("The command", command)] if command else []
    if scenario_text and len(scenario_text) > _LONGEST_LISTING:
        blocks.append("The scenario is too long to show; a result file keeps it as /scenario.")
    elif scenario_text:
        blocks.append(Listing("The scenario, to save as a .toml file", scenario_text))
    return [*blocks, Table(["component", "version"], [[k, str(v)] for k, v in versions.items()], 2)]


def of_result(result: Result, command: str | None) -> Document:
    """Of a run, with or without its file, or of `solve`."""
    summary, stored = result.to_dict(), StoredResult(result.path) if result.path else None
    try:
        scenario = result.scenario
    except InputError:  # a law that exists only in the Python that ran it
        scenario = None
    sections = {"The model": _diagram(scenario, summary["states"])}
    if result.verdict is None:
        sections["Exact shares"] = _printed(print_exact, summary)
    else:
        caption = (
            "The verdict rests on the differences: all must lie in the band that chance allows."
        )
        heading = (
            "Shares and measures" if result.verdict == "unchecked" else "Simulated against exact"
        )
        sections[heading] = [
            *_picture("check", runs.check_figure(summary), caption),
            *_printed(print_estimates, summary),
        ]
        if summary.get("warm_up", True):  # under a plan, the forecast shows it better
            curve = runs.curve_figure(summary, *result.curve)
            sections["Over time"] = _picture("curve", curve, "The fleet from its first day on.")
        timelines = runs.timeline_figure(summary, _first_units(stored))
        sections["Some units"] = _picture("timelines", timelines, "Grey is time in an up state.")
    for key, heading, show in sections_of(summary):
        sections[heading] = [*_section_pictures(key, summary), *_printed(show, summary)]
    if not summary.get("warm_up", True):  # under a plan, the years ahead are the answer
        sections = {
            key: sections[key] for key in ("Forecast", "Queues") if key in sections
        } | sections

    text = stored.scenario_text if stored else result.scenario.to_toml()
    written = stored.attributes.items() if stored else ()
    versions = {name.removesuffix("_version"): it for name, it in written if "_version" in name}
    sections[_REPEAT] = _inputs(text, command, versions)
    name = result.path.name if result.path else result.scenario.source
    return Document(f"fleetmc report: {name}", answers.of_run(summary), sections)


def _section_pictures(key: str, summary: Summary) -> list[Block]:
    if key == "costs":
        costs = {name: answers.best_known(entry) or 0.0 for name, entry in summary[key].items()}
        return _picture(key, runs.cost_figure(costs, summary["time_unit"]), "Costs by state.")
    if key in ("forecast", "queues"):
        draw = forecast_figure if key == "forecast" else queues_figure
        band = f"{summary['forecast']['band']:.0%}"
        return _picture(key, draw(summary), f"Each period's mean, with a {band} band.")
    return []


def _first_units(stored: StoredResult | None) -> dict[int, tuple[Floats, list[str]]]:
    if stored is None:
        return {}
    units = {}
    for part in stored.histories(range(min(_TIMELINES, stored.recorded_units))):
        for unit, start, end in zip(part.unit, part.offset, part.offset[1:], strict=False):
            kept = slice(start, min(end, start + runs.MOST_TIMELINE_EVENTS))
            units[int(unit)] = part.time[kept], [stored.state_names[s] for s in part.state[kept]]
    return units


def _of_optimum(optimum: Any, given: Scenario | None, command: str | None) -> Document:
    summary, best = optimum.to_dict(), optimum.scenario
    exact = summary["method"] == "exact"
    figure = optimum_figure(summary, _profiles(summary, best) if exact else {})
    states = solve(best).to_dict()["states"] if exact else {}
    sections = {
        "The optimum": [
            *_picture("optimum", figure, "What is lost by moving one key away from its optimum."),
            *_printed(print_optimum, summary),
        ],
        "The model at the optimum": _diagram(best, states),
        _REPEAT: _inputs((given or best).to_toml(), command),
    }
    return Document(f"fleetmc optimum: {best.source}", answers.of_optimum(summary), sections)


def _profiles(summary: Summary, best: Scenario) -> dict[str, Profile]:
    """The objective along each key that is neither whole nor infinite, around the optimum."""
    name = summary["objective"]["measure"]
    if name not in summary["measures"] or (
        name == "mission_readiness" and "mission" not in best.data
    ):
        return {}
    profiles: dict[str, Profile] = {}
    evaluate = Evaluator(best, (name,))
    for key, value in summary["parameters"].items():
        if isinstance(value, float) and value > 0:
            values = (value * np.geomspace(1 / 3, 3, _PROFILE_POINTS)).tolist()
            profiles[key] = values, [evaluate({key: it}).measures.get(name) for it in values]
    return profiles


def _of_sweep(sweep: Any, scenario: Scenario | None, command: str | None) -> Document:
    summary = sweep.to_dict()
    figure = sweep_figure(summary) if summary["together"] or len(summary["keys"]) <= 2 else None
    sections = {
        "The sweep": [
            *_picture("sweep", figure, ""),
            *_printed(print_sweep, summary | {"files": {}}),
        ],
        _REPEAT: _inputs(scenario.to_toml() if scenario else None, command),
    }
    return Document("fleetmc sweep", answers.of_sweep(summary), sections)


def _of_fit(fits: Any, scenario: Scenario | None, command: str | None) -> Document:
    summary = fits.to_dict()
    caption = "The fitted laws against what the records show."
    sections = {
        "The fit": [*_picture("fit", fit_figure(summary), caption), *_printed(print_fit, summary)],
        _REPEAT: _inputs(scenario.to_toml() if scenario else None, command),
    }
    return Document(f"fleetmc fit: {summary['file']}", answers.of_fit(summary), sections)


def _of_comparison(comparison: Any, scenario: Scenario | None, command: str | None) -> Document:
    summary, best = comparison.to_dict(), comparison.ranking[0].scenario
    sections = {
        "The policies": _printed(print_comparison, summary),
        "The best policy": _diagram(best, solve(best).to_dict()["states"]),
        _REPEAT: _inputs((scenario or best).to_toml(), command),
    }
    return Document(f"fleetmc comparison: {best.source}", answers.of_comparison(summary), sections)


BY_KIND: dict[str, Callable[[Any, Scenario | None, str | None], Document]] = {
    "Optimum": _of_optimum,
    "Sweep": _of_sweep,
    "Fits": _of_fit,
    "Comparison": _of_comparison,
}
"""By the name of the result's class, so that a report does not load every command's modules."""
