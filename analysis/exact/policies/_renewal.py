"""The renewal function, on an even grid."""

import numpy as np
from scipy import fft

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Law
from fleetmc.sim.laws.numerics import gauss_panels

_LEAST_CELLS, _MOST_CELLS = 2**11, 2**15
_CELLS_PER_SPREAD = 100


def _spread(law: Law) -> float:
    return float(np.diff(np.minimum(law.quantile([0.25, 0.75]), 1e300))[0])


def cells_for(laws: list[Law], until: float) -> int:
    """The cells from 0 to `until` that resolve the narrowest of these laws."""
    spread = min(map(_spread, laws))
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


def renewals_by(life: Law, time: float) -> float | None:
    """The expected failures by a time too long for the grid; None unless the start is forgotten.

    H(t) tends to t/m − 1 + ∫₀ᵗ (m − ∫₀ˣ S) dx / m², where m is the mean life.
    """
    if not time > _spread(life) * _MOST_CELLS / _CELLS_PER_SPREAD or (mean := life.mean()) > time:
        return None
    half, whole = life.integrated_survival([time / 2, time]).tolist()
    edges = np.append(life.knots[life.knots < time], time)
    nodes, weights = gauss_panels(edges[:-1], edges[1:])
    tail = time * (mean - whole) if whole < (1 - 1e-13) * mean else 0.0
    moment = float((weights * nodes * life.survival(nodes)).sum() + tail) / mean**2
    # The swings of a narrow life die away as exp(−2π²·variance·t/m³).
    if half < (1 - 1e-4) * mean or 2 * np.pi**2 * (2 * moment - 1) * time / mean < 20:
        return None
    return time / mean - 1 + moment


def extrapolated(coarse: Floats, fine: Floats) -> Floats:
    """Richardson's rule, for a grid and one twice as fine."""
    return np.maximum(fine + (fine - coarse) / 3, 0.0)
