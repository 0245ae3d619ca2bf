"""Curves and contours of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fleetmc.analysis.optimisation.parameters import is_number
from fleetmc.analysis.record import known
from fleetmc.analysis.studies.sweep import Sweep
from fleetmc.analysis.studies.sweep_points import SweepPoint
from fleetmc.kernels.arrays import Floats
from fleetmc.present.plots.style import COLOURS, Axes, Figure, literal, shades, styled
from fleetmc.present.plots.surfaces import FINE, extreme, scale, surface
from fleetmc.present.wording import setting, with_unit

_MOST_PANELS = 6
_CAPACITY = "capacity (% of the free optimum's lab_load)"


def sweep_figure(sweep: Sweep) -> Figure:
    """Contours for two finely swept keys, the fleet-size experiment, or else curves."""
    keys, points = sweep.keys, sweep.results
    plain = sweep.verdict is None  # only curves can show a claim beside the simulation
    if plain and keys == ["run.units"] and any(known(point.error) is not None for point in points):
        return _fleet_size(points)
    if sweep.together or len(keys) == 1:
        return _curves(sweep, keys, {"": points})
    values = {key: [point.parameters[key] for point in points] for key in keys}
    counts = {key: len(set(map(str, values[key]))) for key in keys}
    numeric = {key: all(map(_is_finite, values[key])) for key in keys}
    if plain and len(keys) == 2 and min(counts.values()) >= FINE and all(numeric.values()):
        return _contours(sweep)
    *family, along = sorted(keys, key=lambda key: (numeric[key], counts[key]))
    lines: dict[str, list[SweepPoint]] = {}
    for point in points:
        label = ", ".join(f"{key} = {_text(point.parameters[key])}" for key in family)
        lines.setdefault(label, []).append(point)
    return _curves(sweep, [along], lines)


def _is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def _text(value: object) -> str:
    if isinstance(value, dict):
        return "\n".join(f"{key} {setting(each)}"[:24] for key, each in list(value.items())[:5])
    return setting(value)[:60]


def _label(key: str) -> str:
    return _CAPACITY if key == "capacity" else literal(key)


def _column(points: Sequence[SweepPoint], part: str, name: str) -> Floats:
    """NaN where a point has no such value, which leaves a gap in the plot."""
    return np.array([(getattr(point, part) or {}).get(name) for point in points], dtype=float)


def _curves(sweep: Sweep, keys: list[str], lines: Mapping[str, Sequence[SweepPoint]]) -> Figure:
    optimised = next((list(point.optimum) for point in sweep.results if point.optimum), [])
    panels = [("measures", name) for name in sweep.shown[: 2 if optimised else None]]
    panels = [*panels, *(("optimum", key) for key in optimised)][:_MOST_PANELS]
    columns = 1 if len(panels) == 1 else 2 if len(panels) in (2, 4) else 3
    rows = -(-len(panels) // columns)
    with styled(max(7.0, 3.8 * columns), 1 + 2.9 * rows) as figure:
        for place, (part, name) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, place)
            if len(lines) > len(COLOURS):
                axes.set_prop_cycle(color=shades("viridis", np.linspace(0, 0.9, len(lines))))
            for label, points in lines.items():
                _curve(axes, keys, points, (part, name), label, bool(sweep.verdict))
            axes.set_xlabel(", ".join(map(_label, keys)), wrap=True)
            title = f"best {name}" if part == "optimum" else with_unit(name, sweep.time_unit)
            axes.set_ylabel(literal(title))
        drawn = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
        handles = {label: handle for each in drawn for handle, label in each}
        if 1 < len(handles) <= 24:
            figure.legend(handles.values(), handles, loc="outside upper center", ncols=3)
        if sweep.verdict:
            key = " Lines are your formula, and dots the simulation." if len(lines) > 1 else ""
            figure.supxlabel(f"Verdict: {sweep.verdict}.{key}", fontsize=10)
    return figure


def _curve(
    axes: Axes,
    keys: list[str],
    points: Sequence[SweepPoint],
    panel: tuple[str, str],
    label: str,
    against: bool,
) -> None:
    (part, name), settings = panel, [[point.parameters[key] for key in keys] for point in points]
    numeric = len(keys) == 1 and all(_is_finite(value) for (value,) in settings)
    if numeric:
        points = sorted(points, key=lambda point: point.parameters[keys[0]])
        along = _column(points, "parameters", keys[0])
        axes.set_xscale(scale(along))
    else:
        along = np.arange(len(points), dtype=float)
        axes.set_xticks(along, [literal("\n".join(map(_text, each))) for each in settings])
        axes.set_xlim(-0.5, len(points) - 0.5)
    values, exact = _column(points, part, name), _column(points, "exact", name)
    errors = _column(points, "stderr", name)
    claims = [(point.claims or {}).get(name) for point in points]
    if against:
        exact = np.array([claim and claim.claimed for claim in claims], dtype=float)
    simulated, checked = np.isfinite(errors).any(), np.isfinite(exact).any()
    line = axes.errorbar(
        along,
        values,
        2 * errors if simulated else None,
        marker="o" if simulated or len(points) <= 30 or not numeric else "",
        markersize=4,
        linestyle="-" if numeric and not checked else "",
        label=literal(label) or "simulated, ± 2 standard errors",
    )
    if checked:
        colour = COLOURS[1] if against and not label else line[0].get_color()
        title = "" if label else "your formula" if against else "exact"
        # A claim between two points that have none would not show as a line.
        form = ("-_" if against else "-") if numeric else "_"
        axes.plot(along, exact, form, color=colour, linewidth=1, label=title)
    if any(wrong := [bool(claim and claim.status == "disagree") for claim in claims]):
        ring: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 10}
        axes.plot(along[wrong], values[wrong], "o", label="disagrees", **ring)


def _contours(sweep: Sweep) -> Figure:
    keys, points, name = sweep.keys, sweep.results, sweep.shown[0]
    across, up = (_column(points, "parameters", key) for key in keys)
    values = _column(points, "measures", name)
    with styled(7.0, 5.2) as figure:
        axes = figure.add_subplot(xlabel=_label(keys[0]), ylabel=_label(keys[1]))
        if not surface(figure, axes, across, up, values, literal(name)):
            axes.set_title(literal(f"{name} does not change"))
            return figure
        for word in ("highest", "lowest"):
            extreme(axes, across, up, values, word)
        figure.legend(loc="outside upper center", ncols=2)
    return figure


def _fleet_size(points: Sequence[SweepPoint]) -> Figure:
    points = sorted((point for point in points if point.units), key=lambda point: point.units or 0)
    units, error, seconds, speed = (
        np.array([getattr(point, name) for point in points], dtype=float)
        for name in ("units", "error", "seconds", "units_per_second")
    )
    bar = 2 * _column(points, "stderr", "readiness")
    with styled(11.0, 3.7) as figure:
        accuracy, duration, throughput = figure.subplots(1, 3)
        accuracy.plot(units, bar, "-", label="2 standard errors")
        accuracy.plot(units, np.abs(error), "o", label="|simulated − exact|")
        accuracy.set(ylabel="error of readiness", yscale="log" if (bar > 0).any() else "linear")
        accuracy.legend()
        duration.plot(units, seconds, "o-")
        duration.set(ylabel="seconds to simulate", yscale="log")
        throughput.plot(units, speed / 1e6, "o-")
        throughput.set(ylabel="million units per second", ylim=(0, 1.1 * speed.max() / 1e6))
        for axes in figure.axes:
            axes.set(xlabel="units in the fleet", xscale="log")
    return figure
