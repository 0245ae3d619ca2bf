"""The exact shares over time, or a run's check against them."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_table, say

_MOST_ROWS = 60
_COLUMNS = 6


def show(summary: Mapping[str, Any]) -> None:
    section = summary["transient"]
    if "verdict" in section:
        _show_check(section)
        return
    states = section["states"]
    kept = set(sorted(states, key=lambda name: -max(states[name]))[:_MOST_ROWS])
    rows = [(name, shares, ".7f") for name, shares in states.items() if name in kept]
    rows += [
        ("readiness", section["readiness"], ".7f"),
        ("readiness, averaged from 0", section["average_readiness"], ".7f"),
        ("estimated error", section["error"], ".0e"),
    ]
    for first in range(0, len(section["time"]), _COLUMNS):
        span = slice(first, first + _COLUMNS)
        if first:
            say()
        print_table(
            ["share of a new fleet at time", *(f"{time:g}" for time in section["time"][span])],
            ([name, *(number(it, form) for it in values[span])] for name, values, form in rows),
        )
    if len(states) > _MOST_ROWS:
        say(f"These are the fullest {_MOST_ROWS} of {len(states):,} states; --json gives all.")


def _show_check(section: Mapping[str, Any]) -> None:
    say(
        f"Transient check: {section['verdict']} ({section['tests']:,} tests of the curve and the "
        f"horizon shares, with {section['false_alarm_rate']:.1%} false alarms in all)"
    )
    say(
        f"Largest |z|: {section['largest_curve_z']:.1f} on the curve and "
        f"{number(section['largest_horizon_z'], '.1f')} to the horizon, against a limit of about "
        f"{section['critical_z']:.1f}. The exact curve is within {max(section['error']):.0e}."
    )
