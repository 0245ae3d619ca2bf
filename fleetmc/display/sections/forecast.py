"""The forecast of a coupled fleet, period by period."""

from collections.abc import Mapping, Sequence
from typing import Any

from fleetmc.display.terminal import number, print_table, say

_MOST_ROWS = 40
_MOST_COLUMNS = 10


def amount(value: float | None) -> str:
    """Three digits, or all the whole ones."""
    return number(value, ",.0f" if value is not None and abs(value) >= 100 else ".3g")


def print_periods(forecast: Mapping[str, Any], columns: Mapping[str, Sequence[str]]) -> None:
    """A table with one row for each period, or for every so many if they are many."""
    rows = list(zip(forecast["period"], *columns.values(), strict=True))
    every = -(-len(rows) // _MOST_ROWS)
    title = "from time" if forecast["step"] == "time" else forecast["step"]
    print_table([title, *columns], rows[::every])
    if every > 1:
        say(f"One period in {every} is shown; --json gives all.")


def show(summary: Mapping[str, Any]) -> None:
    forecast, start_up = summary["forecast"], summary["warm_up"]
    text = f"Errors and bands come from {summary['replications']:,} independent replications."
    say(text + (f" The warm-up lasts to time {start_up['time']:,.6g}." if start_up else ""))
    if forecast["step"] == "time" and start_up:
        return
    say()
    say("Forecast (units are means over the period; events and money are its totals)")
    series, columns = forecast["series"], {}
    for name, band in series.items():
        if name == "readiness":
            columns[name] = [number(value, ".4f") for value in band["mean"]]
            limits = zip(band["low"], band["high"], strict=True)
            title = f"{100 * forecast['band']:.0f} % band"
            columns[title] = ["-".join(number(it, ".4f") for it in pair) for pair in limits]
        else:
            columns[name.replace("_", " ")] = [amount(value) for value in band["mean"]]
    print_periods(forecast, columns)
    parts = forecast["groups" if len(forecast["groups"]) <= _MOST_COLUMNS else "types"]
    if 1 < len(parts) <= _MOST_COLUMNS:
        say()
        say("Units by type and group")
        print_periods(forecast, {name: list(map(amount, it["mean"])) for name, it in parts.items()})
