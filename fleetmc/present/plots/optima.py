"""How flat an optimum is."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fleetmc.present.plots.style import COLOURS, literal, styled

Profile = tuple[Sequence[float], Sequence[float | None]]
"""Values of one key, and the objective at each while the other keys stay at the optimum."""


def optimum_figure(summary: Mapping[str, Any], profiles: Mapping[str, Profile]) -> Figure | None:
    if not profiles:
        return None
    name, columns = summary["objective"]["measure"], min(len(profiles), 3)
    rows = -(-len(profiles) // columns)
    with styled(9.0, 0.6 + 3.0 * rows) as figure:
        for place, (key, (values, objective)) in enumerate(profiles.items(), 1):
            axes = figure.add_subplot(
                rows, columns, place, xlabel=literal(key), ylabel=literal(name)
            )
            axes.plot(values, np.array(objective, dtype=float), label="with the other keys held")
            if flat := summary["ranges"].get(key):
                ends = flat[0], values[-1] if flat[1] is None else min(flat[1], values[-1])
                axes.axvspan(*ends, color="#eaf3ea", label="flat range, within the requirements")
            best = summary["parameters"][key], summary["measures"][name]
            axes.plot(*best, "o", color=COLOURS[1], label="optimum")
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
        )
    return figure
