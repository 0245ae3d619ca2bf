"""The workshops, spares and budget of a coupled fleet."""

from collections.abc import Mapping
from typing import Any

from fleetmc.display.sections.forecast import amount, print_periods
from fleetmc.display.terminal import say


def show(summary: Mapping[str, Any]) -> None:
    forecast = summary["forecast"]
    for place, (name, queue) in enumerate(summary["queues"].items()):
        if place:
            say()
        say(_headline(name, queue, "from time" if forecast["step"] == "time" else "in"))
        waits = (f"{key} % {amount(it)}" for key, it in queue["wait_percentiles"].items())
        say(f"Percentiles of the wait: {', '.join(waits)}")
        if forecast["step"] != "time" or not summary["warm_up"]:
            columns = {
                key.replace("_", " "): [amount(value) for value in band["mean"]]
                for key, band in queue["series"].items()
            }
            print_periods(forecast, columns)


def _headline(name: str, queue: Mapping[str, Any], when: str) -> str:
    if queue["kind"] == "workshop":
        saturates = f"saturates {when} {queue['saturates']}"
        text = f"Workshop {name} (servers: {queue['servers']:,}): "
        text += "never saturates" if queue["saturates"] is None else saturates
    elif queue["kind"] == "spares":
        text = f"Spares {name} (stock: {queue['stock']:,})"
    else:
        text = "Renewal budget"
    return text + ("; its queue is still growing at the horizon" if queue["growing"] else "")
