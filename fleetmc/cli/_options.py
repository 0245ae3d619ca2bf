"""Arguments and options that several commands take."""

import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

import fleetmc
from fleetmc.present.terminal import print_json, warn, write
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.keys import parse_value

T = TypeVar("T")
DISAGREE = 1
"""The exit code when a simulation disagrees with the analytic shares."""

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled example.")
]
ResultFile = Annotated[Path, Argument(metavar="RESULT.h5", help="A file that `run` wrote.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as in group.2.interval=40. May be repeated.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]
Force = Annotated[bool, Option("--force", help="Replace an output file that exists.")]
Report = Annotated[Path | None, Option(metavar="FILE", help="Also write an HTML report.")]
# These are keys of the scenario, whose own checks name the value and the fix.
Units = Annotated[
    float | None, Option(metavar="N", parser=parse_value, help="Units in the fleet, such as 1e6.")
]
Horizon = Annotated[
    float | None, Option(metavar="TIME", parser=parse_value, help="The time to simulate.")
]
Seed = Annotated[int | None, Option(metavar="N", parser=parse_value, help="The random seed.")]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use; all cores by default.")]
Cluster = Annotated[
    str | None,
    Option(metavar="ADDRESS|local:N", help="Join a Dask cluster, or start N local workers."),
]


def assignments(texts: Iterable[str] | None, option: str, example: str) -> dict[str, str]:
    """KEY=TEXT arguments. A later `--set` wins; any other option takes a key once."""
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not (equals and key.strip() and value.strip()):
            raise InputError(f"{shown(text)} is not KEY=VALUE; write it as in {example}", option)
        if key.strip() in pairs and option != "--set":
            raise InputError(f"{key.strip()} is given twice; keep one", option)
        pairs[key.strip()] = value
    return pairs


def set_values(settings: list[str] | None) -> dict[str, Any]:
    given = assignments(settings, "--set", "interval=40")
    return {key: parse_value(text) for key, text in given.items()}


def scenario_from(name: str, settings: list[str] | None, **run: Any) -> "fleetmc.Scenario":
    """The scenario with `--set` and then the options for keys of `[run]` applied."""
    sizes = {f"run.{key}": value for key, value in run.items() if value is not None}
    return fleetmc.load(name, set_values(settings) | sizes)


def call(function: Callable[..., T], options: dict[str, Any], /, **changed: Any) -> T:
    """Call `function` with those `options` that it has a parameter for, and show its result.

    `options` are a command's `locals()`, and `changed` are those that had to be parsed first. An
    option that is None is left to the function's default.
    """
    applied = dict.fromkeys(("units", "horizon", "seed"))  # by `scenario_from`
    given = {**options, **applied, "progress": not options["quiet"], **changed}
    names = inspect.signature(function).parameters
    result: Any = function(**{name: given[name] for name in names if given.get(name) is not None})
    if report := options.get("report"):
        warn(f"the report is in {report}")
    if options["as_json"]:
        for note in () if options["quiet"] else result.view().notes:
            warn(note)
        print_json(result.to_dict())
    else:
        write(str(result))
    return result
