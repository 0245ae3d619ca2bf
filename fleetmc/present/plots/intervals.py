"""A lab's intervals against its present ones, and its work by month."""

import numpy as np

from fleetmc.analysis.intervals.results import Intervals
from fleetmc.present.plots.style import COLOURS, Figure, short, styled
from fleetmc.present.wording import counted

_MOST_MODELS = 40


def intervals_figure(found: Intervals) -> Figure:
    """Of the models with most units."""
    models = sorted(found.models, key=lambda it: -it.units)[:_MOST_MODELS]
    rows = np.arange(len(models))
    low, best, high, present, new = np.array(
        [
            [it.low_days, it.best_days, it.high_days, it.current_days, it.recommended_days]
            for it in models
        ],
        float,
    ).T
    ends = min(present.min(), new.min()) / 2, max(present.max(), new.max()) * 4
    with styled(9.0, 1.4 + 0.24 * len(models)) as figure:
        axes = figure.add_subplot(xscale="log", xlim=ends, ylim=(len(models) - 0.5, -0.5))
        limits = f"{100 * found.confidence:g} % limits"
        axes.hlines(rows, low, np.fmin(high, ends[1]), color=COLOURS[5], lw=4, label=limits)
        axes.plot(best, rows, "|", color=COLOURS[0], ms=10, mew=2, label="meets the target")
        axes.plot(present, rows, "o", color=COLOURS[6], mfc="none", ms=8, label="present")
        axes.plot(new, rows, "D", color=COLOURS[1], ms=5, label="recommended")
        ticks = [
            it for it in (7, 14, 30, 61, 91, 183, 365, 730, 1461, 2922) if ends[0] <= it <= ends[1]
        ]
        axes.set_xticks(ticks, list(map(str, ticks)))
        axes.minorticks_off()
        axes.set_xlabel("interval, days")
        axes.set_yticks(rows, [short(it.model) for it in models])
        figure.legend(loc="outside upper center", ncols=4)
    return figure


def workload_figure(found: Intervals) -> Figure:
    unit = "checks" if found.technicians is None else "hours"
    months = np.arange(len(found.workload))
    new, present = (
        [getattr(it, key) for it in found.workload] for key in (unit, f"current_{unit}")
    )
    with styled(9.0, 3.6) as figure:
        axes = figure.add_subplot(ylabel=f"{unit} in the month")
        axes.bar(months, new, color=COLOURS[0], label="recommended intervals")
        axes.plot(months, present, "o-", color=COLOURS[6], ms=4, label="present intervals")
        if found.technicians:
            staff = found.technicians * found.technician_hours / 12
            axes.axhline(staff, color=COLOURS[1], label=counted(found.technicians, "technician"))
        axes.set_xticks(months[::3], [it.period for it in found.workload[::3]])
        figure.legend(loc="outside upper center", ncols=3)
    return figure
