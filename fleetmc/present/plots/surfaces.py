"""A quantity over every combination of two keys, as filled contours."""

from typing import Literal

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.present.plots.style import COLOURS, Axes, Figure, shades

FINE = 6
"""With so many values of each key, contours say more than a family of curves."""


def scale(values: Floats) -> Literal["log", "linear"]:
    """Logarithmic for values that were spaced that way."""
    values = np.unique(values)
    spread = values.size > 2 and values[0] > 0 and values[-1] > 30 * values[0]
    return "log" if spread and np.median(values) < 0.25 * values[-1] else "linear"


def surface(
    figure: Figure,
    axes: Axes,
    across: Floats,
    up: Floats,
    values: Floats,
    label: str = "",
    form: str = "%.5g",
) -> bool:
    """Draw the points' values, with grey for NaN. False if they do not change, so nothing shows."""
    (xs, column), (ys, row) = (np.unique(each, return_inverse=True) for each in (across, up))
    grid = np.full((ys.size, xs.size), np.nan)
    grid[row, column] = values
    axes.set(xscale=scale(xs), yscale=scale(ys), facecolor="#dddddd")
    axes.grid(False)
    finite = grid[np.isfinite(grid)]
    # Levels of equal area keep detail around a flat optimum.
    levels = np.unique(np.quantile(finite, np.linspace(0, 1, 13))) if finite.size else finite
    if levels.size < 2:
        return False
    colours = shades("viridis", np.linspace(0, 1, levels.size - 1))
    filled = axes.contourf(xs, ys, grid, levels, colors=colours)
    figure.colorbar(filled, label=label, ticks=levels, format=form)
    return True


def extreme(axes: Axes, across: Floats, up: Floats, values: Floats, word: str) -> None:
    """Mark the "highest" or the "lowest" point, with a label for a legend."""
    place, marker = (
        (np.nanargmax(values), "^") if word == "highest" else (np.nanargmin(values), "v")
    )
    text = f"{word}: {values[place]:.6g} at ({across[place]:.4g}, {up[place]:.4g})"
    axes.plot(across[place], up[place], marker, color=COLOURS[1], clip_on=False, label=text)
