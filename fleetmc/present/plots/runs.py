"""Figures of one run."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fleetmc.kernels.arrays import Floats
from fleetmc.present.plots.style import COLOURS, literal, styled

Summary = Mapping[str, Any]
_MOST_STATES = 40
_MOST_POINTS = 2000
_MOST_EVENTS = 70
MOST_TIMELINE_EVENTS = _MOST_EVENTS + 1
"""A timeline needs no more of a unit's events than these."""
_GROUP = re.compile(r"(?:.*\.)?g\d+(?=\.)")


def _name(state: str) -> str:
    return literal(state if len(state) <= 32 else state[:31] + "…")


def _time_label(summary: Summary) -> str:
    return literal(f"time ({summary['time_unit']})" if summary["time_unit"] else "time")


def check_figure(summary: Summary) -> Figure | None:
    """Each state's simulated and exact share, and their difference in standard errors."""
    states = {name: it for name, it in summary["states"].items() if it.get("long_run")}
    shown = sorted(
        states, key=lambda it: (states[it].get("status") != "disagree", -states[it]["long_run"])
    )
    names = [name for name in states if name in shown[:_MOST_STATES]]
    if not names:
        return None
    value, stderr, exact, z = (
        np.array([states[name].get(field) for name in names], dtype=float)
        for field in ("long_run", "stderr", "exact", "z")
    )
    rows, checked = np.arange(len(names)), bool(np.isfinite(z).any())
    with styled(9.0, 1.5 + 0.22 * len(names)) as figure:
        left, *right = figure.subplots(1, 1 + checked, sharey=True, squeeze=False)[0]
        left.errorbar(
            value, rows, xerr=2 * stderr, fmt="o", ms=4, label="simulated, ± 2 standard errors"
        )
        if np.isfinite(exact).any():
            label = "yours" if summary.get("checked_against") == "user" else "exact"
            left.plot(exact, rows, "|", ms=11, color="black", label=label)
        left.set(xscale="log", xlabel="long-run share of time", ylim=(len(names) - 0.5, -0.5))
        left.set_yticks(rows, [_name(name) for name in names])
        for axes in right:
            critical = summary.get("critical_z") or 4.0
            failed = np.array([states[name].get("status") == "disagree" for name in names])
            axes.axvspan(-critical, critical, color="#eaf3ea", label="within chance")
            axes.axvline(0, color="black", linewidth=0.8)
            for which, colour in ((~failed, COLOURS[0]), (failed, COLOURS[1])):
                axes.errorbar(z[which], rows[which], xerr=2, fmt="o", ms=4, color=colour)
            axes.set_xlabel(f"simulated − {label}, in standard errors")
        figure.legend(loc="outside upper center", ncols=3)
    return figure


def curve_figure(summary: Summary, time: Floats, share: Floats) -> Figure | None:
    """Readiness over time and, if the model has groups, the share of units in each."""
    if time.size < 2:
        return None
    every = -(-time.size // _MOST_POINTS)
    time, share = time[::every], share[::every]
    up = np.array([state["up"] for state in summary["states"].values()])
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(summary["states"]):
        groups.setdefault(match[0] if (match := _GROUP.match(name)) else "other", []).append(column)
    grouped = 1 < len(groups) <= 12
    with styled(9.0, 5.6 if grouped else 3.3) as figure:
        top, *below = figure.subplots(1 + grouped, sharex=True, squeeze=False)[:, 0]
        top.plot(time, share[:, up].sum(axis=1), label="simulated, from the start")
        readiness = summary["readiness"]
        if (exact := readiness.get("built_in", readiness["exact"])) is not None:
            top.axhline(exact, color="black", linewidth=1, linestyle="--", label="exact long run")
        top.set_ylabel("share of units ready")
        top.legend(loc="upper left", bbox_to_anchor=(1, 1))
        for axes in below:
            sizes = [share[:, columns].sum(axis=1) for columns in groups.values()]
            axes.stackplot(
                time, sizes, labels=map(_name, groups), colors=_palette(len(groups)), alpha=0.85
            )
            axes.set(ylabel="share of units by group", ylim=(0, 1))
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
        figure.axes[-1].set(xlabel=_time_label(summary), xlim=(0, time[-1]))
    return figure


def _palette(count: int) -> Sequence[Any]:
    return COLOURS if count <= len(COLOURS) else colormaps["tab20"](np.arange(count) % 20).tolist()


def timeline_figure(
    summary: Summary, units: Mapping[int, tuple[Floats, Sequence[str]]]
) -> Figure | None:
    """The first stays of a few units, from each one's entry times and states."""
    if not units:
        return None
    cuts = [time[_MOST_EVENTS] for time, _ in units.values() if time.size > _MOST_EVENTS]
    end = min([summary["horizon"], *(cut for cut in cuts if cut > 0)])
    stays: dict[str, dict[int, list[tuple[float, float]]]] = {}
    for row, (time, states) in enumerate(units.values()):
        time = np.append(time[time < end], end)
        for start, length, state in zip(time, np.diff(time), states, strict=False):
            # Groups share their colours, except for the up states, which show the ageing.
            kind = state if summary["states"][state]["up"] else _GROUP.sub("", state).lstrip(".")
            stays.setdefault(kind or state, {}).setdefault(row, []).append((start, length))
    ups = sorted(kind for kind in stays if summary["states"].get(kind, {}).get("up"))
    downs = sorted(stays.keys() - ups)
    greys = colormaps["Greys"](np.linspace(0.14, 0.45, len(ups))).tolist()
    colours = dict(zip([*ups, *downs], [*greys, *_palette(len(downs))], strict=False))
    with styled(9.0, 1.9 + 0.28 * len(units)) as figure:
        axes = figure.add_subplot(xlim=(0, end), ylim=(len(units) - 0.5, -0.5))
        for kind, colour in colours.items():
            for row, spans in stays[kind].items():
                # An outline keeps a stay visible when it is shorter than a pixel.
                outline = {"edgecolor": colour, "linewidth": 0 if kind in ups else 0.9}
                axes.broken_barh(spans, (row - 0.35, 0.7), facecolor=colour, **outline)
        axes.set_yticks(range(len(units)), [f"unit {unit}" for unit in units])
        axes.set_xlabel(_time_label(summary))
        axes.grid(False)
        keys = [Patch(color=colour, label=_name(kind)) for kind, colour in colours.items()]
        figure.legend(handles=keys[:20], loc="outside lower center", ncols=5)
    return figure


def cost_figure(costs: Mapping[str, float], time_unit: str | None) -> Figure | None:
    """The dearest states."""
    names = sorted(costs, key=lambda name: -abs(costs[name]))[:15]
    if not names:
        return None
    with styled(9.0, 1.0 + 0.28 * len(names)) as figure:
        axes = figure.add_subplot(ylim=(len(names) - 0.5, -0.5))
        axes.barh(range(len(names)), [costs[name] for name in names], height=0.7)
        axes.set_yticks(range(len(names)), [_name(name) for name in names])
        axes.set_xlabel(literal(f"cost of one unit per {time_unit or 'unit of time'}"))
    return figure
