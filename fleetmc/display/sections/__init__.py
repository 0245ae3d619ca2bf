"""Further parts of a result. Module `x` has `show(summary)` for the JSON key `x`."""

import importlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Summary = Mapping[str, Any]

_TITLES = {
    "transient": "The exact transient solution",
    "guarantee": "The guarantee",
    "schedule": "The inspection schedule",
    "repair_degree": "The degree of repair",
    "costs": "Costs",
    "spread": "The spread across units",
    "forecast": "Forecast",
    "queues": "Queues",
}


def sections_of(summary: Summary) -> Iterator[tuple[str, str, Callable[[Summary], None]]]:
    """The key, the title and the printer of each part that this result has."""
    for key, title in _TITLES.items():
        if summary.get(key):
            yield key, title, importlib.import_module(f"{__name__}.{key}").show
