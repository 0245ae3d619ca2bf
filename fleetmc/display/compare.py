"""The result of `compare`, for a reader."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_notes, print_table, say


def print_comparison(summary: Mapping[str, Any]) -> None:
    measure, ranking = summary["objective"]["measure"], summary["ranking"]
    names = sorted(ranking[0]["measures"], key=lambda name: name != measure)
    rows = (
        [
            entry["policy"],
            _settings(entry["parameters"]),
            *(number(entry["measures"][name], "#.6g") for name in names),
            number(entry["gain"], "+.3g") if entry["pays"] else "none",
        ]
        for entry in ranking
    )
    print_table(["policy", "best settings", *names, "gain"], rows, left=2)
    say(f"The gain is in {measure}, over running to failure.")
    say()
    print_table(["not compared", "why"], summary["not_applicable"].items(), left=2)
    say()
    print_notes(summary["notes"])
    settings = _settings(ranking[0]["parameters"])
    unit = f" (time unit: {summary['time_unit']})" if settings and summary["time_unit"] else ""
    say(f"Best: {summary['best']}{settings and ', with '}{settings}{unit}")
    if "file" in summary:
        say(f"File: {summary['file']}")


def _settings(parameters: Mapping[str, float | None]) -> str:
    if None in parameters.values():
        return "interval = inf"
    return ", ".join(f"{key} = {value:.4g}" for key, value in parameters.items())
