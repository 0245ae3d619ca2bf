"""The result of `risk`, for a reader."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.terminal import number, print_notes, print_table, say

_MEANINGS = {
    "false_failure": ("conditional, α", "P(rejected | inside)"),
    "undetected_failure": ("conditional, β", "P(accepted | outside)"),
    "outside_if_accepted": ("conditional", "P(outside | accepted)"),
    "joint_false_reject": ("joint", "P(rejected and inside)"),
    "joint_false_accept": ("joint", "P(accepted and outside)"),
    "in_tolerance": ("", "P(inside)"),
    "accepted": ("", "P(accepted)"),
}
_MAIN_RISKS = ("false_failure", "undetected_failure", "joint_false_reject", "joint_false_accept")


def _span(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"up to {high:.10g}" if low is None else f"from {low:.10g} up"
    return f"from {low:.10g} to {high:.10g}"


def print_point(summary: Mapping[str, Any]) -> None:
    if "require" in summary:
        say(f"Guard band for {summary['require']}: {summary['guard_band']:.6g}")
    if "lower" in summary:
        accepted = _span(summary["accept_lower"], summary["accept_upper"])
        say(f"Sound {_span(summary['lower'], summary['upper'])}; accepted {accepted}.")
    if "parameters" in summary:
        columns = ("count", "in_tolerance", *_MAIN_RISKS[:2])
        rows = ([it["name"], *(number(it[key]) for key in columns)] for it in summary["parameters"])
        print_table(["parameter", *columns], rows)
        say()
        say(f"The system, which needs {summary['needed']} of {summary['count']}:")
    say()
    rows = ([key, *words, number(summary[key], ".8g")] for key, words in _MEANINGS.items())
    print_table(["name", "kind", "meaning", "probability"], rows, left=3)
    say()
    say("Scenarios take the conditional α and β. Metrology standards quote the joint risks.")
    print_notes(summary["notes"])


def print_curve(summary: Mapping[str, Any]) -> None:
    found = ["guard_band"] if "require" in summary else []
    columns = list(dict.fromkeys([*summary["vary"], *found, *_MAIN_RISKS]))
    print_table(columns, ([number(row[k]) for k in columns] for row in summary["curve"]), left=0)
    say()
    say("false_failure (α) and undetected_failure (β) are conditional; the other two are joint.")
    print_notes(summary["notes"])
