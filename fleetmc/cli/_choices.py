"""Options and their parsing for the commands that vary a scenario's keys."""

import math
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fleetmc.cli._options import assignments
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.keys import expanded, parse_value
from fleetmc.sim.limits import enforce

if TYPE_CHECKING:
    from fleetmc.sim.scenario import Scenario

_MAXIMIZE = "A measure, a state or a varied key to make largest; readiness by default."
_REQUIRE = (
    "A limit, in quotes, such as 'readiness>=0.9'. 'lab_load<=75%' means 75 % of its value at the "
    "optimum without that limit. May be repeated."
)
_SIMULATE = "Simulate even where there is an exact solution."

Maximize = Annotated[str | None, Option(metavar="M", help=_MAXIMIZE)]
Minimize = Annotated[str | None, Option(metavar="M", help="One to make least, such as cost_rate.")]
Require = Annotated[list[str] | None, Option(metavar="'M<=X'", help=_REQUIRE)]
Mission = Annotated[
    float | None, Option(metavar="TIME", help="The mission's length, for mission_readiness.")
]
Simulate = Annotated[bool, Option("--simulate", help=_SIMULATE)]


def ranges(texts: list[str] | None, option: str) -> dict[str, tuple[float, float]]:
    """KEY=LOW:HIGH arguments."""
    found = {}
    for key, text in assignments(texts, option, "interval=10:200").items():
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            problem = f"{shown(text)} is not LOW:HIGH; write it as in {key}=10:200 or {key}=10:inf"
            raise InputError(problem, option) from None
        found[key] = low, high
    return found


def value_lists(scenario: "Scenario", texts: list[str] | None) -> dict[str, list[Any]]:
    """KEY=V1,V2,… and KEY=LOW:HIGH:N arguments. A range over a whole key is rounded."""
    from fleetmc.analysis.optimisation.parameters import is_whole

    lists = {}
    for key, text in assignments(texts, "--vary", "interval=20,40,60").items():
        lists[key] = values(text, "--vary")
        if _is_range(text) and is_whole(scenario, expanded(scenario.tables, key)[0]):
            lists[key] = list(dict.fromkeys(map(round, lists[key])))
    return lists


def _is_range(text: str) -> bool:
    return ":" in text and not any(mark in text for mark in "{[\"'")


def values(text: str, option: str) -> list[Any]:
    if not _is_range(text):
        listed = parse_value(f"[{text}]")
        return listed if isinstance(listed, list) else [parse_value(x) for x in text.split(",")]
    spread, logarithmic = text.strip().removesuffix(":log"), text.strip().endswith(":log")
    try:
        low, high, count = map(float, spread.split(":"))
    except ValueError:
        low = high = count = math.nan
    if not (math.isfinite(high - low) and count >= 2 and count.is_integer()):
        fix = "write N evenly spaced values as in 10:200:20, with N from 2 up, or 10:200:20:log"
        raise InputError(f"{shown(text)} is not LOW:HIGH:N; {fix}", option)
    if logarithmic and min(low, high) <= 0:
        raise InputError(f"{shown(text)} has no logarithmic scale; give ends above 0", option)
    enforce("sweep_points", count, "points", "give fewer values")
    shares = (step / (count - 1) for step in range(int(count)))
    exact = (low ** (1 - s) * high**s if logarithmic else low + (high - low) * s for s in shares)
    return [float(f"{value:.12g}") for value in exact]
