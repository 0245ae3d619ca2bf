"""The best inspection schedule over a finite period."""

from collections.abc import Mapping
from typing import Any

from fleetmc.cli.terminal import number, print_table, say


def show(summary: Mapping[str, Any]) -> None:
    schedule = summary["schedule"]
    say("The best schedule: after each renewal, look up the time left in the period.")
    rows = (
        [
            *map(number, row["time_left"][::-1]),
            number(row["interval"]) if row["interval"] else "none",
        ]
        for row in schedule["intervals"]
    )
    print_table(["time left, from", "down to", "next check after"], rows, left=0)
    fixed = schedule["best_fixed"]
    say(
        f"Up time in a period: {schedule['up_time']:.6g} on this schedule, {fixed['up_time']:.6g} "
        f"at a fixed interval of {fixed['interval']:g}, and {schedule['unchecked_up_time']:.6g} "
        "with no checks."
    )
