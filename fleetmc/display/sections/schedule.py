"""The best inspection schedule over a finite period."""

from collections.abc import Mapping, Sequence
from typing import Any

from fleetmc.display.terminal import print_table, say

Row = Mapping[str, Any]
_MOST_ROWS = 24


def show(summary: Mapping[str, Any]) -> None:
    schedule = summary["schedule"]
    rows = schedule["intervals"]
    runs = _falling_runs(rows) if len(rows) > _MOST_ROWS else [[row] for row in rows]
    say("The best schedule: after each renewal, look up the time left in the period.")
    print_table(["time left", "next check after"], map(_cells, runs), left=2)
    if len(runs) < len(rows):
        say("Within a row the interval falls with the time left; --json gives every step.")
    fixed = schedule["best_fixed"]
    say(
        f"Up time in a period: {schedule['up_time']:.6g} on this schedule, {fixed['up_time']:.6g} "
        f"at a fixed interval of {fixed['interval']:g}, and {schedule['unchecked_up_time']:.6g} "
        "with no checks."
    )


def _falling_runs(rows: Sequence[Row]) -> list[list[Row]]:
    runs: list[list[Row]] = []
    for row in rows:
        if runs and 0 < (row["interval"] or 0) < (runs[-1][-1]["interval"] or 0):
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


def _cells(run: Sequence[Row]) -> list[str]:
    def span(first: float, last: float) -> str:
        return f"{first:g}" if first == last else f"{first:g} to {last:g}"

    first, last = run[0], run[-1]
    interval = span(first["interval"], last["interval"]) if first["interval"] else "no more checks"
    return [span(first["time_left"][1], last["time_left"][0]), interval]
