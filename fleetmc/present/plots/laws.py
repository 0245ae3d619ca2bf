"""Laws side by side, and the paths that lead to them."""

from collections.abc import Mapping

import numpy as np

from fleetmc.analysis.studies.laws import sample_paths
from fleetmc.kernels.arrays import Floats
from fleetmc.present.plots.style import COLOURS, Figure, literal, styled
from fleetmc.sim.laws import Law

_POINTS, _PATHS, _LONGEST_NAME = 1000, 20, 110


def _times(laws: Mapping[str, Law]) -> Floats:
    """Up to where nearly all failures have come, unless a heavy tail would hide the rest."""
    ends = []
    for law in laws.values():
        middle, late = law.quantile(np.array([0.5, 0.99]) * (1 - law.never()))
        ends.append(min(1.15 * late, 8 * middle) or late)
    return np.linspace(0, max(ends) or 1.0, _POINTS + 1)


def _name(name: str) -> str:
    return literal(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def law_figure(laws: Mapping[str, Law], label: str) -> Figure:
    times = _times(laws)[1:]
    with styled(10.0, 3.2 + 0.22 * len(laws)) as figure:
        for axes, title in zip(
            figure.subplots(1, 3), ("density", "hazard", "survival"), strict=True
        ):
            curves = [getattr(law, title)(times) for law in laws.values()]
            for curve, law in zip(curves, laws.values(), strict=True) if title == "hazard" else ():
                curve[law.survival(times) < 1e-3] = np.nan  # where next to no unit is left
            lines = [axes.plot(times, curve)[0] for curve in curves]
            # A pole at 0 must not flatten all else.
            later = np.nan_to_num(np.array(curves)[:, _POINTS // 100 :], posinf=0.0).max()
            axes.set(title=title, xlabel=literal(label), xlim=(0, times[-1]))
            axes.set_ylim(0, 1.05 * (1.0 if title == "survival" else later or 1.0))
            axes.locator_params("x", nbins=4)
        figure.legend(lines, list(map(_name, laws)), loc="outside lower left")
    return figure


def path_figure(laws: Mapping[str, Law], label: str, seed: int) -> Figure | None:
    """A panel for each law of degradation."""
    colours = dict(zip(laws, COLOURS * len(laws), strict=False))
    if not (laws := {name: law for name, law in laws.items() if law.path(np.zeros(1))}):
        return None
    times = _times(laws)
    with styled(9.0, 0.6 + 2.4 * len(laws)) as figure:
        panels = figure.subplots(len(laws), sharex=True, squeeze=False)[:, 0]
        for axes, (name, law) in zip(panels, laws.items(), strict=True):
            paths, moments = sample_paths(law, times, _PATHS, seed), law.path(times)
            assert paths is not None and moments
            axes.plot(times, paths.T, color=colours[name], linewidth=0.7, alpha=0.7)
            axes.plot(times, moments.mean, "k--")
            axes.axhline(1, color="k")
            axes.set(ylim=(max(np.nanmin(paths), -1.5) - 0.05, 1.1), xlim=(0, times[-1]))
            axes.set_title(_name(name), loc="left")
            axes.set_ylabel("share of the limit")
        panels[-1].set_xlabel(literal(label))
    return figure
