"""The worst laws behind a guaranteed readiness, as lines to paste into a scenario."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import say


def show(summary: Mapping[str, Any]) -> None:
    guarantee = summary["guarantee"]
    say(f"Guaranteed readiness: {guarantee['readiness']:.7f}. To simulate the worst case, use:")
    for key, law in guarantee["worst_laws"].items():
        say(f'{key} = {{ law = "empirical", times = {law["times"]}, weights = {law["weights"]} }}')
