"""Curves and surfaces of a check's risks."""

import numpy as np

from fleetmc.analysis.studies.risk import Row
from fleetmc.present.plots.style import COLOURS, Axes, Figure, literal, styled
from fleetmc.present.plots.surfaces import FINE, extreme, surface

_PANELS = {
    "false_failure": "False failure α = P(rejected | inside)",
    "undetected_failure": "Undetected failure β = P(accepted | outside)",
    "joint_false_reject": "Joint false reject = P(rejected and inside)",
    "joint_false_accept": "Joint false accept = P(accepted and outside)",
    "alpha_plus_beta": "α + β",
}
_AXES = {"tolerance": "tolerance δ", "error_ratio": "error ratio z"}
_DASHES = ("-", "--", ":", "-.")


def risk_curves(rows: list[Row], keys: list[str], require: str | None) -> Figure:
    """Each risk as a surface over two finely varied keys, or else as curves."""
    counts = {key: len({row[key] for row in rows}) for key in keys}
    panels, fine = _panels(rows, require), len(keys) == 2 and min(counts.values()) >= FINE
    across = keys[0] if fine else max(keys, key=counts.__getitem__)
    height = (len(panels) + 1) // 2
    with styled(10 if fine else 9, (3.4 if fine else 3.0) * height) as figure:
        for place, (name, title) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(height, min(len(panels), 2), place, xlabel=_label(across))
            axes.set_title(title, fontsize=10)
            if fine:
                _surface(figure, axes, rows, keys, name)
            else:
                _curves(axes, rows, across, [key for key in keys if key != across], name)
        if not fine and len(keys) > 1:
            lines = figure.axes[0].lines
            if len(lines) <= len(COLOURS) * len(_DASHES):
                figure.legend(handles=lines, loc="outside lower center", ncols=4)
    return figure


def _label(key: str) -> str:
    return literal(_AXES.get(key, key))


def _panels(rows: list[Row], require: str | None) -> dict[str, str]:
    panels = dict(_PANELS)
    if require:
        panels |= {"guard_band": f"Guard band for {require}", "accepted": "P(accepted)"}
    if "reading" in rows[0] or rows[0]["in_tolerance"] is None:
        panels["specific_risk"] = "P(outside | read at the acceptance limit)"
        panels["reading_outside"] = "P(outside | the reading)"
    return {key: it for key, it in panels.items() if any(row.get(key) is not None for row in rows)}


def _curves(axes: Axes, rows: list[Row], across: str, family: list[str], name: str) -> None:
    lines: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[across]):
        lines.setdefault(", ".join(f"{key} = {row[key]:g}" for key in family), []).append(row)
    for place, (label, line) in enumerate(lines.items()):
        axes.plot(
            [row[across] for row in line],
            [row[name] for row in line],
            _DASHES[place // len(COLOURS) % len(_DASHES)],
            marker="o" if len(line) < 12 else None,
            markersize=3,
            label=literal(label),
        )


def _surface(figure: Figure, axes: Axes, rows: list[Row], keys: list[str], name: str) -> None:
    across, up, values = (np.array([row[key] for row in rows], float) for key in (*keys, name))
    axes.set_ylabel(_label(keys[1]))
    if not surface(figure, axes, across, up, values, form="%.3g"):
        axes.text(0.5, 0.5, "does not change", ha="center", transform=axes.transAxes)
    elif name == "alpha_plus_beta":
        extreme(axes, across, up, values, "lowest")
        axes.legend(loc="upper center", frameon=True, fontsize=9)
