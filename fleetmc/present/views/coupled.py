"""The sections of a coupled fleet's result: its forecast and its queues."""

from collections.abc import Iterator, Mapping
from functools import partial

from fleetmc.analysis.results import Summary
from fleetmc.analysis.sections import Band, Forecast, Queue
from fleetmc.present.document import Block, Picture, Sections, Table
from fleetmc.present.plots.forecasts import forecast_figure, queues_figure
from fleetmc.present.wording import number, numbers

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
    found: Sections = {"Forecast": [picture, text, *(_forecast(forecast) if by_period else ())]}
    if queues:
        draw = partial(queues_figure, forecast, queues, summary.time_unit)
        picture = Picture("queues", draw, caption)
        found["Queues"] = [picture, *_queues(queues, forecast, by_period)]
    return found


def saturation(queue: Queue, forecast: Forecast) -> str:
    when = "from time" if forecast.step == "time" else "in"
    return f"saturates {when} {queue.saturates}" if queue.saturates else "never saturates"


def _amount(value: float) -> str:
    """Three digits, or all the whole ones."""
    return number(value, ",.0f" if abs(value) >= 100 else ".3g")


def _periods(forecast: Forecast, bands: Mapping[str, Band]) -> Iterator[Block]:
    """A table with one row for each period, or for every so many if they are many."""
    columns = {"from time" if forecast.step == "time" else forecast.step: forecast.period}
    for name, band in bands.items():
        if band is forecast.series["readiness"]:
            ends = zip(*(numbers(end or (), ".4f") for end in (band.low, band.high)), strict=True)
            columns[name] = numbers(band.mean, ".4f")
            columns[f"{100 * forecast.band:.0f} % band"] = ["-".join(pair) for pair in ends]
        else:
            columns[name] = list(map(_amount, band.mean))
    every = -(-len(forecast.period) // _MOST_ROWS)
    yield Table(list(columns), list(zip(*columns.values(), strict=True))[::every])
    if every > 1:
        yield f"One period in {every} is shown; --json gives all."


def _spaced(series: Mapping[str, Band]) -> dict[str, Band]:
    return {name.replace("_", " "): band for name, band in series.items()}


def _forecast(forecast: Forecast) -> Iterator[Block]:
    yield "Units are means over the period; events and money are its totals."
    yield from _periods(forecast, _spaced(forecast.series))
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
            text = f"Workshop {name} (servers: {queue.servers:,}): {saturation(queue, forecast)}"
        yield text + ("; its queue is still growing at the horizon" if queue.growing else "")
        waits = (f"{percent} % {_amount(wait)}" for percent, wait in queue.wait_percentiles.items())
        yield f"Percentiles of the wait: {', '.join(waits)}"
        if by_period:
            yield from _periods(forecast, _spaced(queue.series))
