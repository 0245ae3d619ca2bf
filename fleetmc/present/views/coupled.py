"""The sections of a coupled fleet's result: its forecast and its queues."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from fleetmc.analysis.results import Summary
from fleetmc.analysis.sections import Band, Forecast, Queue
from fleetmc.present.document import Block, Picture, Sections, Table
from fleetmc.present.plots.forecasts import forecast_figure, queues_figure, spending_figure
from fleetmc.present.plots.style import COLOURS
from fleetmc.present.views import requirements
from fleetmc.present.wording import amount, number, numbers

_MOST_ROWS = 40
_MOST_COLUMNS = 10


def sections(summary: Summary) -> Sections:
    if not (forecast := summary.forecast):
        return {}
    caption, queues = f"Each period's mean, with a {forecast.band:.0%} band.", summary.queues
    # Periods that are only parts of a settled run say nothing.
    by_period = forecast.step != "time" or not summary.warm_up
    text = f"Errors and bands come from {summary.replications:,} independent replications."
    if summary.warm_up:
        text += f" The warm-up lasts to time {summary.warm_up.time:,.6g}."
    picture = Picture("forecast", lambda: forecast_figure(forecast), caption)
    blocks: list[Block] = [
        *worst_periods(summary),
        picture,
        *(_forecast(forecast) if by_period else ()),
        text,
    ]
    found: Sections = {"Forecast": blocks, **requirements.sections(summary)}
    if forecast.accounts and by_period:
        found["Spending"] = list(_spending(forecast, forecast.accounts))
    if queues:
        draw = partial(queues_figure, forecast, queues, summary.time_unit)
        picture = Picture("queues", draw, caption)
        found["Queues"] = [picture, *_queues(queues, forecast, by_period)]
    return found


def worst_periods(summary: Summary) -> Iterator[str]:
    """Of a fleet that changes over time."""
    if not (forecast := summary.forecast) or summary.warm_up or len(forecast.period) < 2:
        return
    ready, readiness = (np.array(forecast.series[it].mean) for it in ("ready", "readiness"))
    if np.isnan(readiness).all():
        return
    worst, fewest, names = np.nanargmin(readiness), ready.argmin(), forecast.period
    step = "period begins at time" if forecast.step == "time" else f"{forecast.step} is"
    text = f"The worst {step} {names[worst]}, with readiness {number(readiness[worst], '.4f')}"
    if fewest == worst:
        yield f"{text} and {amount(ready[worst])} units ready."
    else:
        yield f"{text}; fewest units are ready in {names[fewest]}: {amount(ready[fewest])}."


def _spending(forecast: Forecast, accounts: Mapping[str, list[float]]) -> Iterator[Block]:
    names = sorted(accounts, key=lambda name: -sum(map(abs, accounts[name])))
    shown = {account_words(name): accounts[name] for name in names}
    if len(names) > len(COLOURS):
        shown = dict(list(shown.items())[: len(COLOURS) - 1])
        shown["all else"] = np.sum([accounts[it] for it in names[len(shown) :]], axis=0).tolist()
    yield Picture("spending", lambda: spending_figure(forecast, shown), "All that is spent.")
    bands = {"in all": forecast.series["spend"]} | {name: Band(it) for name, it in shown.items()}
    yield from _periods(forecast, bands)
    if paid := forecast.series.get("budget_spent"):
        yield (
            f"The renewal budget pays {amount(sum(paid.mean))} of the "
            f"{amount(sum(forecast.series['spend'].mean))} in all, and does not limit the rest."
        )


def account_words(name: str) -> str:
    table, _, own = name.partition(".")
    words = {"workshop": "servers of {}", "spares": "spares {}", "plan": "planned {}", "type": "{}"}
    return words[table].format(own) if own and table in words else name


def saturation(queue: Queue, forecast: Forecast) -> str:
    when = "from time" if forecast.step == "time" else "in"
    return f"saturates {when} {queue.saturates}" if queue.saturates else "never saturates"


def _periods(forecast: Forecast, bands: Mapping[str, Band]) -> Iterator[Block]:
    """A table with one row for each period, or for every so many if they are many."""
    columns = {"from time" if forecast.step == "time" else forecast.step: forecast.period}
    for name, band in bands.items():
        if band is forecast.series["readiness"]:
            ends = zip(*(numbers(end or (), ".4f") for end in (band.low, band.high)), strict=True)
            columns[name] = numbers(band.mean, ".4f")
            columns[f"{100 * forecast.band:.0f} % band"] = ["-".join(pair) for pair in ends]
        else:
            columns[name] = list(map(amount, band.mean))
    every = -(-len(forecast.period) // _MOST_ROWS)
    yield Table(list(columns), list(zip(*columns.values(), strict=True))[::every])
    if every > 1:
        yield f"One period in {every} is shown; --json gives all."


def _spaced(series: Mapping[str, Band]) -> dict[str, Band]:
    return {name.replace("_", " "): band for name, band in series.items()}


def _forecast(forecast: Forecast) -> Iterator[Block]:
    series = {name: it for name, it in forecast.series.items() if name != "budget_spent"}
    yield from _periods(forecast, _spaced(series))
    yield "Units are means over the period; events and money are its totals."
    parts = forecast.groups if len(forecast.groups) <= _MOST_COLUMNS else forecast.types
    if 1 < len(parts) <= _MOST_COLUMNS:
        yield "Units by type and group"
        yield from _periods(forecast, parts)


def _queues(queues: Mapping[str, Queue], forecast: Forecast, by_period: bool) -> Iterator[Block]:
    for name, queue in queues.items():
        text = "Renewal budget"
        if queue.kind == "spares":
            text = f"Spares {name} (stock: {queue.stock:,})"
        if queue.kind == "workshop":
            first = " at first" if "servers" in queue.series else ""
            text = f"Workshop {name} (servers{first}: {queue.servers:,}): "
            text += saturation(queue, forecast)
        yield text + ("; its queue is still growing at the horizon" if queue.growing else "")
        waits = (f"{percent} % {amount(wait)}" for percent, wait in queue.wait_percentiles.items())
        yield f"Percentiles of the wait: {', '.join(waits)}"
        if by_period:
            yield from _periods(forecast, _spaced(queue.series))
