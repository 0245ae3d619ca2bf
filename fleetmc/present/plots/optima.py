"""How flat an optimum is."""

from fleetmc.analysis.studies.optimize import Optimum
from fleetmc.present.plots.style import COLOURS, Figure, literal, styled
from fleetmc.present.wording import with_unit


def optimum_figure(optimum: Optimum) -> Figure:
    columns = min(len(optimum.profiles), 3)
    rows = -(-len(optimum.profiles) // columns)
    label = literal(with_unit(optimum.profiled, optimum.scenario.time_unit))
    with styled(9.0, 0.6 + 3.0 * rows) as figure:
        for place, (key, profile) in enumerate(optimum.profiles.items(), 1):
            axes = figure.add_subplot(rows, columns, place, xlabel=literal(key), ylabel=label)
            line = "-" if optimum.method == "exact" else "."
            axes.plot(list(profile), list(profile.values()), line, label="with the other keys held")
            low, high = min(profile), max(profile)
            if flat := optimum.ranges.get(key):
                ends = max(flat[0], low), min(flat[1], high)
                axes.axvspan(*ends, color="#eaf3ea", label="flat range, within the requirements")
            best = min(optimum.parameters[key], high)
            axes.plot(best, profile[best], "o", color=COLOURS[1], label="optimum")
            axes.set_xscale("log" if 0 < 30 * low < high else "linear")
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
        )
    return figure
