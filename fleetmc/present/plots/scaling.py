"""Speed against the number of threads."""

from collections.abc import Sequence

from fleetmc.analysis.studies.bench import Scaling
from fleetmc.present.plots.style import Figure, styled


def scaling_figure(rows: Sequence[Scaling]) -> Figure:
    threads = [row.threads for row in rows]
    with styled() as figure:
        axes = figure.add_subplot(xlabel="threads", ylabel="speed-up over one thread")
        axes.plot(threads, [row.speedup for row in rows], marker="o", label="measured")
        axes.plot(threads, threads, linestyle="--", color="grey", label="in proportion")
        axes.set_xscale("log", base=2)
        axes.set_xticks(threads, list(map(str, threads)))
        axes.set_ylim(bottom=0)
        axes.legend()
    return figure
