"""The best degree of repair at each virtual age, and how the fixed rules compare."""

from collections.abc import Iterator, Mapping
from typing import Any

from fleetmc.display.terminal import number, print_table, say

_WORDS = {"minimal": "minimal repair", "replace": "replace"}
_PARTIAL_ROWS = 8


def show(summary: Mapping[str, Any]) -> None:
    section = summary["repair_degree"]
    rows = (row for action in section["actions"] for row in _rows(action))
    print_table(["age at failure", "best action"], rows, left=2)
    say()
    rules = (
        [it["rule"], number(it["setting"], ".4g"), number(it["cost"], "#.6g")]
        for it in sorted(section["rules"], key=lambda it: it["cost"])
    )
    print_table(["rule", "best threshold or degree", f"{section['criterion']} of [price]"], rules)


def _rows(action: Mapping[str, Any]) -> Iterator[list[str]]:
    low, high = action["ages"]
    if action["action"] in _WORDS:
        ages = f"beyond {low:.4g}" if high is None else f"{low:.4g} to {high:.4g}"
        yield [ages, _WORDS[action["action"]]]
        return
    last = len(action["age"]) - 1
    for place in sorted({last * row // (_PARTIAL_ROWS - 1) for row in range(_PARTIAL_ROWS)}):
        yield [f"{action['age'][place]:.4g}", f"remove {action['removed'][place]:.4g} of it"]
