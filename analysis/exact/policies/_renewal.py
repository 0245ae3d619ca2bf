"""The renewal function, on an even grid."""

import numpy as np
from scipy import fft

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law

_LEAST_CELLS, _MOST_CELLS = 2**11, 2**15
_CELLS_PER_SPREAD = 100


def cells_for(laws: list[Law], until: float) -> int:
    """The cells from 0 to `until` that resolve the narrowest of these laws."""
    spread = min(float(np.diff(np.minimum(law.quantile([0.25, 0.75]), 1e300))[0]) for law in laws)
    cells = _CELLS_PER_SPREAD * until / spread if spread else _MOST_CELLS
    return int(min(max(cells, _LEAST_CELLS), _MOST_CELLS))


def renewals(life: Law, times: Floats, factor: float = 1.0) -> Floats:
    """The solution of H = F + factor·H∗F at evenly spaced `times` from 0.

    That is the expected number of failures when each counts `factor` times the one before.
    H is taken as linear between the times, so the error falls with the square of their spacing.
    """
    survival = np.diff(life.integrated_survival(np.append(times, times[-1] + times[1]))) / times[1]
    weights = -np.diff(survival, prepend=1.0)
    # A division of power series. The damping keeps the transform from wrapping round.
    size = fft.next_fast_len(4 * times.size, real=True)
    damping = np.exp(-30 / size * np.arange(times.size))
    above, below = (fft.rfft(row * damping, size) for row in (life.cdf(times), weights))
    return np.maximum(fft.irfft(above / (1 - factor * below), size)[: times.size] / damping, 0.0)


def extrapolated(coarse: Floats, fine: Floats) -> Floats:
    """Richardson's rule, for a grid and one twice as fine."""
    return np.maximum(fine + (fine - coarse) / 3, 0.0)
