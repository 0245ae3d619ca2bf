"""Fitted laws against the survival that the records show."""

import math

import numpy as np

from fleetmc.analysis.fitting.results import FitCurves, Fits
from fleetmc.present.plots.style import COLOURS, Axes, Figure, literal, styled
from fleetmc.sim.laws import parse_law

_MOST_GROUPS = 12
_LINES = ("-", "--", "-.", ":")


def fit_figure(fits: Fits) -> Figure:
    """A panel for each group, with another for its degradation paths or its repeated failures."""
    named = (fits.groups or {"": fits}).items()
    groups = [(name, group, group.curves) for name, group in named if group.curves]
    panels = [
        (name, draw, group, curves)
        for name, group, curves in groups[:_MOST_GROUPS]
        for draw in [
            *([_paths] if curves.paths else []),
            _survival,
            *([_count] if group.repeats else []),
        ]
    ]
    across = min(len(panels), 2) or 1
    down = math.ceil(len(panels) / across)
    unit = f" ({fits.time_unit})" if fits.time_unit else ""
    with styled(*((7.0, 4.2) if across == 1 else (10.0, 3.7 * down))) as figure:
        for place, (name, draw, group, curves) in enumerate(panels, 1):
            axes = figure.add_subplot(down, across, place)
            draw(axes, group, curves)
            axes.set(xlabel=literal(f"age{unit}"), title=literal(name))
            axes.legend(fontsize="small")
        if len(groups) > _MOST_GROUPS:
            figure.suptitle(f"The first {_MOST_GROUPS} of {len(groups)} groups")
    return figure


def _survival(axes: Axes, fits: Fits, curves: FitCurves) -> None:
    observed, band = curves.observed, curves.band
    points = observed.time, observed.survival
    if observed.method == "Turnbull" and len(observed.time) < 40:
        # Between inspections the records say nothing, so no line is drawn there.
        axes.plot(*points, "o", color="black", markersize=4, label="Turnbull", zorder=3)
    else:
        axes.step(*points, where="post", color="black", linewidth=1, label=observed.method)
    if band:
        time = np.linspace(0, band.time[-1], 400)
        for fit, line, colour in zip(fits.laws, _LINES, COLOURS, strict=False):
            law = parse_law({"law": fit.law, **fit.parameters})
            axes.plot(time, law.survival(time), line, color=colour, label=fit.law)
        label = f"{100 * fits.confidence:g} % interval of {fits.laws[0].law}"
        axes.fill_between(
            band.time, band.low, band.high, color=COLOURS[0], alpha=0.15, lw=0, label=label
        )
    axes.set(ylabel="share surviving", xlim=(0, None))


def _count(axes: Axes, fits: Fits, curves: FitCurves) -> None:
    assert fits.repeats
    count = fits.repeats.mean_cumulative_count
    time, mean, error = (
        np.append(0.0, it) for it in (count.time, count.mean, count.standard_error)
    )
    axes.step(time, mean, where="post", color="black", linewidth=1, label="mean cumulative count")
    if np.isfinite(error).all():
        low, high, label = np.maximum(mean - 2 * error, 0), mean + 2 * error, "two standard errors"
        axes.fill_between(
            time, low, high, step="post", color="black", alpha=0.12, lw=0, label=label
        )
    if fits.laws and fits.repeats.repair == "minimal" and not fits.laws[0].stress:
        ages = np.linspace(0, time[-1], 200)
        law = parse_law(fits.life)
        axes.plot(ages, law.cumulative_hazard(ages), color=COLOURS[0], label=fits.laws[0].law)
    axes.set(ylabel="failures per unit", xlim=(0, None))


def _paths(axes: Axes, fits: Fits, curves: FitCurves) -> None:
    for path in curves.paths or ():
        axes.plot(path.time, path.reading, color=COLOURS[0], linewidth=0.8, alpha=0.7)
    axes.axhline(curves.limit or 0, color=COLOURS[1], linestyle="--", label="limit")
    axes.set(ylabel=literal(fits.read.columns["reading"]))
