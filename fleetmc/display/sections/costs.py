"""The cost per unit of time, by state."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_table, say

_MOST_ROWS = 30
_COLUMNS = {
    "long_run": ("long run", "#.6g"),
    "stderr": ("std error", ".1e"),
    "exact": ("exact", "#.6g"),
    "exact_for_time": ("for time", "#.4g"),
    "exact_for_visits": ("for visits", "#.4g"),
    "horizon": ("to horizon", "#.6g"),
}


def show(summary: Mapping[str, Any]) -> None:
    costs = summary["costs"]
    known = [key for key in _COLUMNS if any(it.get(key) is not None for it in costs.values())]
    if not known:
        return
    basis = next(key for key in ("exact", "long_run", "horizon", known[0]) if key in known)
    size = {state: entry[basis] or 0.0 for state, entry in costs.items()}
    total = sum(size.values())
    rows = (
        [
            state,
            *(number(costs[state][key], _COLUMNS[key][1]) for key in known),
            number(size[state] / total if total > 0 else None, ".1%"),
        ]
        for state in sorted(size, key=lambda state: -abs(size[state]))[:_MOST_ROWS]
    )
    print_table(["cost rate by state", *(_COLUMNS[key][0] for key in known), "share"], rows)
    whole = summary["measures"].get("cost_rate", {}).get(basis) or total
    if abs(whole - total) > 1e-6 * abs(whole):
        say(f"A further {whole - total:#.4g} belongs to no state, as a plan's purchases do.")
    if len(costs) > _MOST_ROWS:
        say(f"These are the dearest {_MOST_ROWS} of {len(costs):,} states; --json gives all.")
