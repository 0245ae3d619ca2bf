"""Vectorised inversion and quadrature, kept free of scipy.optimize for a quick start."""

from collections.abc import Callable

import numpy as np

from fleetmc.kernels.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_GRID = np.concatenate([[0.0], 2.0 ** np.arange(-1000, -60, 4), 2.0 ** np.arange(-60, 60, 0.125)])
_GRID = np.concatenate([_GRID, 2.0 ** np.arange(60, 400, 4)])


def gauss_panels(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights for each panel, along a new last axis."""
    half = np.asarray((end - start) / 2)[..., None]
    return np.asarray(start)[..., None] + half * (_NODES + 1), half * _WEIGHTS


def invert(rising: Callable[[Floats], Floats], levels: Floats) -> Floats:
    """The least t ≥ 0 at which a non-decreasing, non-negative function reaches each level.

    Secant steps on the function's logarithm, with bisection to fall back on, so jumps are found
    to the last bit. A level that is never reached gives inf.
    """
    heights = np.maximum.accumulate(rising(_GRID))
    above = np.searchsorted(heights, levels.ravel())
    result = np.where(above == 0, 0.0, np.inf)
    todo = np.flatnonzero((above > 0) & (above < _GRID.size))
    level, above = levels.ravel()[todo], above[todo]
    low, high = _GRID[above - 1], _GRID[above]
    previous, last = low, high
    previous_miss, miss = np.log(heights[above - 1] / level), np.log(heights[above] / level)
    for step in range(200):
        if not todo.size:
            break
        guess = last - miss * (last - previous) / (miss - previous_miss)
        usable = (guess > low) & (guess < high) & (step < 10 or step % 2 == 0)
        guess = np.where(usable, guess, (low + high) / 2)
        previous, previous_miss, last = last, miss, guess
        height = rising(guess)
        miss = np.log(height / level)
        low, high = np.where(height < level, guess, low), np.where(height < level, high, guess)
        close = np.abs(miss) < 1e-13
        result[todo] = np.where(close, guess, high)
        going = ~close & (np.nextafter(low, np.inf) < high)
        if not going.all():
            todo, level, low, high, previous, previous_miss, last, miss = (
                each[going]
                for each in (todo, level, low, high, previous, previous_miss, last, miss)
            )
    return result.reshape(levels.shape)
