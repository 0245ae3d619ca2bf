"""Tables of single windows' stays, which spare the leap kernel most of the work of a draw."""

import numpy as np

from fleetmc.kernels.arrays import Floats, Records
from fleetmc.kernels.leap.forest import (
    SHORTCUT_HALF,
    SHORTCUT_OCTAVES,
    SHORTCUT_ROW,
    SHORTCUTS,
    stays_at,
)
from fleetmc.kernels.machine import aligned_zeros
from fleetmc.kernels.quantiles import CELLS_PER_OCTAVE
from fleetmc.sim.engines.tabulate import CHECKS, NODES, TOLERANCE, cell_edges, quintics


def shortcuts(rows: Records, drawn: Records) -> Floats:
    """For the ways that have a draw, from their laws' `rows`."""
    windows = drawn[:SHORTCUTS]
    edges = cell_edges(-1 - SHORTCUT_OCTAVES, SHORTCUT_OCTAVES, CELLS_PER_OCTAVE)
    start, width = np.tile(edges[:-1], 2), np.tile(np.diff(edges), 2)
    chances = start[:, None] + width[:, None] * np.append(NODES, CHECKS)
    chances[SHORTCUT_HALF:] = 1 - chances[SHORTCUT_HALF:]
    stays = np.empty((windows.size, *chances.shape))
    stays_at(rows, windows, chances.ravel(), stays.reshape(windows.size, chances.size))

    fitted, checked = stays[..., : NODES.size], stays[..., NODES.size :]
    inside = windows["mass"][:, None] * chances[:, NODES.size]
    tail = np.minimum(windows["below"][:, None] + inside, windows["above"][:, None] - inside)
    with np.errstate(all="ignore"):
        coefficients = quintics(fitted)
        missed = np.abs(coefficients @ np.vander(CHECKS, 6, increasing=True).T - checked).max(-1)
        # Both sides are a time by a probability. The laws' tables leave this much of the tolerance.
        allowed = TOLERANCE / 4 * tail * np.ptp(checked, axis=-1)
        good = missed * width * windows["mass"][:, None] <= allowed
        coefficients /= width[:, None] ** np.arange(6)
    good &= np.isfinite(coefficients).all(axis=-1)
    good[:, ::SHORTCUT_HALF] = False  # these stand for all smaller tails

    tables = aligned_zeros((min(drawn.size, SHORTCUTS + 1), start.size, SHORTCUT_ROW), "f8")
    tables[: windows.size, :, :6] = np.where(good[..., None], coefficients, np.nan)
    tables[windows.size :] = np.nan
    flat: Floats = tables.ravel()
    return flat
