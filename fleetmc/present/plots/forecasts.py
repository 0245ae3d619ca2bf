"""The forecast and the queues of a coupled run."""

from collections.abc import Mapping, Sequence

import numpy as np

from fleetmc.analysis.sections import Band, Forecast, Queue
from fleetmc.present.plots.style import COLOURS, Axes, Figure, literal, short, styled

_MOST_TICKS = 5
_MOST_QUEUES = 6
_PANELS = {
    "Units": ("units", "ready"),
    "Readiness": ("readiness",),
    "Verifications": ("verifications",),
    "Repairs and renewals": ("repairs", "preventive", "overhauls", "renewals"),
    "Spend": ("spend",),
}
_FIRST_PANEL = {
    "workshop": ("utilisation", "utilisation"),
    "spares": ("stockout_risk", "stock-out risk"),
    "budget": ("wait_risk", "share that must wait"),
}


def forecast_figure(forecast: Forecast) -> Figure:
    """Units, readiness, work and money in each period, with their bands."""
    series = forecast.series
    panels = {
        title: {name.replace("_", " "): series[name] for name in names if name in series}
        for title, names in _PANELS.items()
    }
    parts = forecast.groups if len(forecast.groups) <= len(COLOURS) else forecast.types
    panels["Units by type and group"] = parts if 1 < len(parts) <= len(COLOURS) else {}
    panels = {title: lines for title, lines in panels.items() if lines}
    rows = -(-len(panels) // 2)
    with styled(9, 0.4 + 2.5 * rows) as figure:
        for place, (title, lines) in enumerate(panels.items(), 1):
            _panel(figure.add_subplot(rows, 2, place), forecast, title, lines)
        figure.suptitle(_caption("Forecast", forecast))
    return figure


def spending_figure(forecast: Forecast, accounts: Mapping[str, list[float]]) -> Figure:
    """Each period's spending by account, with income from sales below the axis."""
    with styled(9, 3.8) as figure:
        axes, tops = figure.add_subplot(), np.zeros((2, len(forecast.period)))
        places = np.arange(len(forecast.period))
        for name, money in accounts.items():
            side = np.less(money, 0).astype(int)
            axes.bar(places, money, bottom=tops[side, places], label=short(name))
            tops[side, places] += money
        _label(axes, forecast.period, 2 * _MOST_TICKS)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=9, reverse=True)
    return figure


def side_by_side_figure(
    periods: Sequence[str], lines: Mapping[str, Sequence[float]], label: str
) -> Figure:
    with styled(9, 3.4) as figure:
        axes = figure.add_subplot(ylabel=label)
        for name, values in lines.items():
            axes.plot(values, marker="." if len(periods) <= 24 else "", label=short(name))
        _label(axes, periods, 2 * _MOST_TICKS)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)
    return figure


def queues_figure(forecast: Forecast, queues: Mapping[str, Queue], time_unit: str | None) -> Figure:
    """One row for each workshop, pool and budget: its load, its queue and its waits."""
    queues = dict(list(queues.items())[:_MOST_QUEUES])
    unit = f" ({time_unit})" if time_unit else ""
    with styled(9, 0.4 + 2.3 * len(queues)) as figure:
        for row, (name, queue) in enumerate(queues.items()):
            series, (key, title) = queue.series, _FIRST_PANEL[queue.kind]
            load, length, wait = (
                figure.add_subplot(len(queues), 3, 3 * row + n) for n in (1, 2, 3)
            )
            _panel(load, forecast, f"{name}: {title}", {key: series[key]})
            _panel(length, forecast, f"{name}: queue", {"queue": series["queue"]})
            waits = {"mean": series["wait"], "95th percentile": series["wait_p95"]}
            _panel(wait, forecast, f"{name}: wait{unit}", waits)
            load.set_ylim(-0.03, 1.05)
            if (period := queue.saturates) is not None:
                place = forecast.period.index(period)
                load.axvline(place, color=COLOURS[1], ls="--", lw=1, label=f"saturates: {period}")
                load.legend(*(each[-1:] for each in load.get_legend_handles_labels()), fontsize=8)
        figure.suptitle(_caption("Queues", forecast))
    return figure


def _caption(title: str, forecast: Forecast) -> str:
    step = "period" if forecast.step == "time" else forecast.step
    return f"{title} by {step}, with {100 * forecast.band:.0f} % bands"


def _panel(axes: Axes, forecast: Forecast, title: str, lines: Mapping[str, Band]) -> None:
    places = np.arange(len(forecast.period))
    for (label, band), colour in zip(lines.items(), COLOURS, strict=False):
        marker = "." if places.size <= 24 else ""
        axes.plot(places, band.mean, marker=marker, color=colour, label=literal(label))
        if band.low and band.high:
            axes.fill_between(places, band.low, band.high, color=colour, alpha=0.2, lw=0)
    axes.set_title(literal(title), loc="left", fontsize=10)
    if title != "Readiness":
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
    _label(axes, forecast.period, _MOST_TICKS)
    if len(lines) > 1:
        axes.legend(fontsize=8, ncols=1 + (len(lines) > 3))


def _label(axes: Axes, names: Sequence[str], ticks: int) -> None:
    from matplotlib.ticker import EngFormatter

    every = -(-len(names) // (ticks - (len(names[-1]) > 5)))
    axes.set_xticks(range(0, len(names), every), names[::every], fontsize=8)
    if axes.get_ylim()[1] >= 1e4:
        axes.yaxis.set_major_formatter(EngFormatter())
