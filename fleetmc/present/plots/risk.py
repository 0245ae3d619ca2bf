"""Curves of a check's risks."""

from fleetmc.analysis.studies.risk import Row
from fleetmc.present.plots.style import COLOURS, Figure, literal, styled

_PANELS = {
    "false_failure": "False failure α = P(rejected | inside)",
    "undetected_failure": "Undetected failure β = P(accepted | outside)",
    "joint_false_reject": "Joint false reject = P(rejected and inside)",
    "joint_false_accept": "Joint false accept = P(accepted and outside)",
}
_AXES = {"tolerance": "tolerance δ", "error_ratio": "error ratio z"}
_DASHES = ("-", "--", ":", "-.")


def risk_curves(rows: list[Row], keys: list[str], require: str | None) -> Figure:
    """Each risk against the varied key with most values, with a line for each value of the rest."""
    across = max(keys, key=lambda key: len({row[key] for row in rows}))
    lines: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row[across]):
        name = ", ".join(f"{key} = {row[key]:g}" for key in keys if key != across)
        lines.setdefault(name, []).append(row)
    panels = dict(_PANELS)
    if require:
        panels |= {"guard_band": f"Guard band for {require}", "accepted": "P(accepted)"}
    if "reading" in rows[0] or rows[0]["in_tolerance"] is None:
        panels["specific_risk"] = "P(outside | read at the acceptance limit)"
        panels["reading_outside"] = "P(outside | the reading)"
    panels = {
        key: it for key, it in panels.items() if any(row.get(key) is not None for row in rows)
    }
    height = (len(panels) + 1) // 2
    with styled(9, 3.0 * height) as figure:
        grid = figure.subplots(height, min(len(panels), 2), sharex=True, squeeze=False)
        for axes in grid.flat[len(panels) :]:
            axes.set_visible(False)
        for axes, (key, title) in zip(grid.flat, panels.items(), strict=False):
            axes.set_title(title, fontsize=10)
            for place, (name, line) in enumerate(lines.items()):
                axes.plot(
                    [row[across] for row in line],
                    [row[key] for row in line],
                    _DASHES[place // len(COLOURS) % len(_DASHES)],
                    marker="o" if len(line) < 12 else None,
                    markersize=3,
                    label=literal(name),
                )
        for axes in grid[-1]:
            axes.set_xlabel(literal(_AXES.get(across, across)))
        if len(keys) > 1 and len(lines) <= len(COLOURS) * len(_DASHES):
            figure.legend(handles=grid[0, 0].lines, loc="outside lower center", ncols=4)
    return figure
