"""The spread of the measures across units, and of the fleet's totals."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_notes, print_table, say

_FIELDS = {"p5": "5 %", "p50": "50 %", "p95": "95 %"}


def show(summary: Mapping[str, Any]) -> None:
    spread = summary["spread"]
    tables = {"one unit, to the horizon": "unit", "the fleet's total, to the horizon": "fleet"}
    for title, key in tables.items():
        rows = [
            [name, *(number(entry[field], ",.7g") for field in _FIELDS)]
            for name, entry in spread[key].items()
        ]
        print_table([title, *_FIELDS.values()], rows)
        say()
    say(f"These percentiles come from the histories of {spread['sample']:,} units.")
    print_notes(spread["notes"])
