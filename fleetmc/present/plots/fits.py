"""Fitted laws against the survival that the records show."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fleetmc.present.plots.style import COLOURS, literal, styled
from fleetmc.sim.laws import parse_law

Summary = Mapping[str, Any]
_MOST_LAWS, _MOST_GROUPS = 4, 12
_LINES = ("-", "--", "-.", ":")


def fit_figure(summary: Summary) -> Figure:
    """A panel for each group, with one for its degradation paths before it."""
    groups = [each for each in summary.get("groups", {"": summary}).items() if "plot" in each[1]]
    panels = [
        (name, draw, group)
        for name, group in groups[:_MOST_GROUPS]
        for draw in ([_paths] if "paths" in group["plot"] else []) + [_survival]
    ]
    across = min(len(panels), 2)
    down = math.ceil(len(panels) / across)
    unit = f" ({summary['time_unit']})" if summary["time_unit"] else ""
    with styled(*((7.0, 4.2) if across == 1 else (10.0, 3.7 * down))) as figure:
        for place, (name, draw, group) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, place)
            draw(axes, group, summary)
            axes.set(xlabel=literal(f"age{unit}"), title=literal(name))
        if len(groups) > _MOST_GROUPS:
            figure.suptitle(f"The first {_MOST_GROUPS} of {len(groups)} groups")
    return figure


def _survival(axes: Axes, group: Summary, summary: Summary) -> None:
    observed, band = group["plot"]["observed"], group["plot"].get("band")
    points = observed["time"], observed["survival"]
    if observed["method"] == "Turnbull" and len(observed["time"]) < 40:
        # Between inspections the records say nothing, so no line is drawn there.
        axes.plot(*points, "o", color="black", markersize=4, label="Turnbull", zorder=3)
    else:
        axes.step(*points, where="post", color="black", linewidth=1, label=observed["method"])
    if band:
        time = np.linspace(0, band["time"][-1], 400)
        fits = [fit for fit in group["fits"] if fit["parameters"]][:_MOST_LAWS]
        for fit, line, colour in zip(fits, _LINES, COLOURS, strict=False):
            law = parse_law({"law": fit["law"], **fit["parameters"]})
            axes.plot(time, law.survival(time), line, color=colour, label=fit["law"])
        label = f"{100 * summary['confidence']:g} % interval of {fits[0]['law']}"
        axes.fill_between(
            band["time"], band["low"], band["high"], color=COLOURS[0], alpha=0.15, lw=0, label=label
        )
    axes.set(ylabel="share surviving", xlim=(0, None))
    axes.legend(fontsize="small")


def _paths(axes: Axes, group: Summary, summary: Summary) -> None:
    for path in group["plot"]["paths"]:
        axes.plot(path["time"], path["reading"], color=COLOURS[0], linewidth=0.8, alpha=0.7)
    axes.axhline(group["plot"]["limit"], color=COLOURS[1], linestyle="--", label="limit")
    axes.set(ylabel=literal(summary["read"]["columns"]["reading"]))
    axes.legend(fontsize="small")
