"""One copy of any laws, whose hidden failures wait for checks on a calendar.

Time is wrapped round the interval and cut into cells. The renewal equation is then a circular
convolution, which a Fourier transform solves.
"""

import math
from collections.abc import Callable

import numpy as np

from fleetmc.analysis.exact.budget import spend
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import Exponential, Law
from fleetmc.sim.systems.part import Renewing
from fleetmc.sim.unfold import NotRegenerativeError

_LEAST_CELLS, _MOST_CELLS, _CELLS_PER_SPREAD = 2**12, 2**19, 512
_TURNS, _COARSE_CELLS = 1000, 16


class CheckedCopy:
    def __init__(self, keys: Renewing, interval: float) -> None:
        life, repair, evident = self._keys = keys
        spread = float(np.ptp(life.quantile([0.1, 0.9])))
        if life.atoms()[0].size or _CELLS_PER_SPREAD * interval > _MOST_CELLS * spread:
            raise NotRegenerativeError("a checked part's life is too sharp beside its interval")
        cells = max(_LEAST_CELLS, 2 ** math.ceil(math.log2(_CELLS_PER_SPREAD * interval / spread)))
        spend(50 * cells)
        self._edges = edges = np.linspace(0, interval, cells + 1)
        lives = _wrapped(life, life.cdf, 1.0, edges, float(life.quantile(1e-15)))
        repairing = _wrapped(repair, repair.integrated_survival, repair.mean(), edges, 0.0)
        step, first = interval / cells, np.arange(cells) == 0
        # Repairs end on the edges, shared out so that their mean is kept.
        mended = np.fft.rfft(first + (np.roll(repairing, 1) - repairing) / step)
        cycle = mended * np.fft.rfft(lives)
        to_edges = (1 + np.fft.rfft(np.roll(first, 1))) / 2
        failures = np.fft.irfft((1 - evident) * cycle / (1 - evident * to_edges * cycle)).clip(0)
        self._middles = edges[:-1] + step / 2
        self.hidden = (1 - evident) * float(failures @ (interval - self._middles))
        """The mean time for which a failure is hidden."""
        self.rate = 1 / (life.mean() + repair.mean() + self.hidden)
        """Of failures."""

        failures *= self.rate * interval
        self._density, self._found = failures / step, (1 - evident) * self.rate * interval
        in_repair = np.fft.irfft(np.fft.rfft(self._density) * np.fft.rfft(repairing)).clip(0)
        self._down = (1 - evident) * np.append(0.0, failures.cumsum())
        self._down += evident * np.append(in_repair[-1], in_repair)
        # Repairs that began at earlier checks; those of the last may end too sharply for cells.
        earlier = repairing - np.diff(repair.integrated_survival(edges))
        self._down += self._found * np.interp(edges, self._middles, earlier.clip(0) / step)

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The chance of being down so long after a check, and the rate of failures then."""
        life, repair, _ = self._keys
        down = np.interp(times, self._edges, self._down) + self._found * repair.survival(times)
        if isinstance(life, Exponential):
            return down.clip(0, 1), life.rate * (1 - down).clip(0)
        return down.clip(0, 1), np.interp(times, self._middles, self._density)


def _wrapped(
    law: Law, rising: Callable[[Floats], Floats], total: float, edges: Floats, start: float
) -> Floats:
    """What a function of the law gains in each cell, over all turns of the interval.

    It is 0 up to `start`, and rises to `total`.
    """
    from scipy import interpolate

    interval, share = edges[-1], edges / edges[-1]
    turns = interval * (start // interval + np.arange(_TURNS + 2))
    *gains, next_gain = np.diff(rising(turns))
    turns, counts = turns[:_TURNS, None], np.array(gains) > 1e-16 * total
    # Later turns that each gain little are smooth.
    fine = (np.arange(_TURNS) < 4) | (np.array(gains) > 0.02 * total)
    fine |= np.ptp(law.quantile([0.1, 0.9])) < interval and counts.sum() < 50
    few = edges[:: (edges.size - 1) // _COARSE_CELLS]
    near, far = (
        (rising(turns[chosen] + at) - rising(turns[chosen])).sum(axis=0)
        for chosen, at in ((counts & fine, edges), (counts & ~fine, few))
    )
    # The rest by Euler and Maclaurin's formula.
    rest, slope = max(total - near[-1] - far[-1], 0.0), (gains[-1] + next_gain) / 4
    beyond = rest * share + slope * share * (1 - share)
    return np.diff(near + interpolate.CubicSpline(few, far)(edges) + beyond)
