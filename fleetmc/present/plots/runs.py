"""Figures of one run."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from fleetmc.analysis.results import Summary
from fleetmc.analysis.studies.replay import History
from fleetmc.kernels.arrays import Floats
from fleetmc.present.plots.style import COLOURS, Figure, literal, shades, short, styled

_MOST_STATES = 40
_MOST_POINTS = 2000
_MOST_EVENTS = 70
_GROUP = re.compile(r"(?:.*\.)?g\d+(?=\.)")


def _time_label(time_unit: str | None) -> str:
    return literal(f"time ({time_unit})" if time_unit else "time")


def check_figure(summary: Summary) -> Figure | None:
    """Each state's simulated and exact share, and their difference in standard errors."""
    states = summary.states
    shares = {name: state.long_run for name, state in states.items() if state.long_run}
    shown = sorted(shares, key=lambda name: (states[name].status != "disagree", -shares[name]))
    names = [name for name in shares if name in shown[:_MOST_STATES]]
    if not names:
        return None
    estimates = (states[name] for name in names)
    columns = [(state.long_run, state.stderr, state.exact, state.z) for state in estimates]
    value, stderr, exact, z = np.array(columns, float).T
    rows, checked = np.arange(len(names)), bool(np.isfinite(z).any())
    with styled(9.0, 1.5 + 0.22 * len(names)) as figure:
        left, *right = figure.subplots(1, 1 + checked, sharey=True, squeeze=False)[0]
        left.errorbar(
            value, rows, xerr=2 * stderr, fmt="o", ms=4, label="simulated, ± 2 standard errors"
        )
        if np.isfinite(exact).any():
            label = "yours" if summary.checked_against == "user" else "exact"
            left.plot(exact, rows, "|", ms=11, color="black", label=label)
        left.set(xscale="log", xlabel="long-run share of time", ylim=(len(names) - 0.5, -0.5))
        left.set_yticks(rows, [short(name) for name in names])
        for axes in right:
            critical = summary.critical_z or 4.0
            failed = np.array([states[name].status == "disagree" for name in names])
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
    up = np.array([state.up for state in summary.states.values()])
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(summary.states):
        groups.setdefault(match[0] if (match := _GROUP.match(name)) else "other", []).append(column)
    grouped = 1 < len(groups) <= 12
    with styled(9.0, 5.6 if grouped else 3.3) as figure:
        top, *below = figure.subplots(1 + grouped, sharex=True, squeeze=False)[:, 0]
        label = "simulated, from the start" if summary.verdict else "exact, from the start"
        top.plot(time, share[:, up].sum(axis=1), label=label)
        readiness = summary.readiness
        exact = readiness.built_in if summary.checked_against == "user" else readiness.exact
        if exact is not None:
            top.axhline(exact, color="black", linewidth=1, linestyle="--", label="exact long run")
        top.set_ylabel("share of units ready")
        top.legend(loc="upper left", bbox_to_anchor=(1, 1))
        for axes in below:
            sizes = [share[:, columns].sum(axis=1) for columns in groups.values()]
            axes.stackplot(
                time, sizes, labels=map(short, groups), colors=_palette(len(groups)), alpha=0.85
            )
            axes.set(ylabel="share of units by group", ylim=(0, 1))
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
        figure.axes[-1].set(xlabel=_time_label(summary.time_unit), xlim=(0, time[-1]))
    return figure


def _palette(count: int) -> Sequence[Any]:
    return COLOURS if count <= len(COLOURS) else shades("tab20", np.arange(count) % 20)


def timeline_figure(
    histories: Sequence[History], up: Collection[str], time_unit: str | None
) -> Figure | None:
    """The first stays of a few units, with the `up` states in grey."""
    from matplotlib.patches import Patch

    if not histories:
        return None
    cuts = [unit.time[_MOST_EVENTS] for unit in histories if unit.time.size > _MOST_EVENTS]
    end = min([histories[0].horizon, *(cut for cut in cuts if cut > 0)])
    stays: dict[str, dict[int, list[tuple[float, float]]]] = {}
    for row, unit in enumerate(histories):
        time = np.append(unit.time[unit.time < end], end)
        for start, length, state in zip(time, np.diff(time), unit.state, strict=False):
            # Groups share their colours, except for the up states, which show the ageing.
            kind = state if state in up else _GROUP.sub("", state).lstrip(".")
            stays.setdefault(kind or state, {}).setdefault(row, []).append((start, length))
    ups = sorted(kind for kind in stays if kind in up)
    downs = sorted(stays.keys() - ups)
    greys = shades("Greys", np.linspace(0.14, 0.45, len(ups)))
    colours = dict(zip([*ups, *downs], [*greys, *_palette(len(downs))], strict=False))
    with styled(9.0, 1.9 + 0.28 * len(histories)) as figure:
        axes = figure.add_subplot(xlim=(0, end), ylim=(len(histories) - 0.5, -0.5))
        for kind, colour in colours.items():
            for row, spans in stays[kind].items():
                # An outline keeps a stay visible when it is shorter than a pixel.
                outline = {"edgecolor": colour, "linewidth": 0 if kind in ups else 0.9}
                axes.broken_barh(spans, (row - 0.35, 0.7), facecolor=colour, **outline)
        axes.set_yticks(range(len(histories)), [f"unit {each.unit}" for each in histories])
        whole = histories[0].horizon
        part = f"; the first stays only, of a horizon of {whole:,g}" if end < whole else ""
        axes.set_xlabel(_time_label(time_unit) + part)
        axes.grid(False)
        keys = [Patch(color=colour, label=short(kind)) for kind, colour in colours.items()]
        figure.legend(handles=keys[:20], loc="outside lower center", ncols=5)
    return figure
