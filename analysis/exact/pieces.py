"""A law taken apart into atoms and a continuous rest, which race as if independent."""

import math
from functools import cached_property, lru_cache

import numpy as np

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.laws import FirstOf, Law


def parts(law: Law) -> list[Law]:
    """The independent laws of which this one is the earliest."""
    return [it for each in law.laws for it in parts(each)] if isinstance(law, FirstOf) else [law]


class Continuous:
    """A law without the `drops` that its ln S takes at `times`."""

    def __init__(self, whole: Law, times: Floats, drops: Floats) -> None:
        self.whole = whole
        self._times, self._dropped = times, np.append(0.0, drops).cumsum()
        self._last = np.nextafter(times[drops == -np.inf].min(initial=np.inf), -np.inf)

    def log_survival(self, t: Floats) -> Floats:
        if not self._times.size:
            return self.whole.log_survival(t)
        t = np.minimum(t, self._last)
        passed = np.searchsorted(self._times, t, side="right")
        return self.whole.log_survival(t) - self._dropped[passed]

    def log_density(self, t: Floats) -> Floats:
        if not self._times.size:
            return self.whole.log_density(t)
        passed = np.searchsorted(self._times, np.minimum(t, self._last), side="right")
        return self.whole.log_density(t) - self._dropped[passed]

    @cached_property
    def typical(self) -> float:
        """A time by which a fair part of the law's mass has passed."""
        law = self.whole
        at_once = float(law.cumulative_hazard(0.0))
        room = -math.log(law.never()) - at_once if law.never() else math.inf
        time = float(law.time_at_hazard(at_once + min(1.0, room / 2)))
        return time if 0 < time < math.inf else 1.0


@lru_cache(maxsize=4096)
def pieces(law: Law) -> tuple[list[tuple[float, float]], Continuous | None]:
    """The times at which the law is not smooth, each with its step in ln S; and the rest."""
    times, mass = law.atoms()
    drops = law.log_survival(times) - law.log_survival(np.nextafter(times, -np.inf))
    marks = list(zip(times.tolist(), drops.tolist(), strict=True))
    if mass.sum() > 1 - 1e-13:
        return marks, None
    marks += [(time, 0.0) for time in law.corners().tolist() if 0 < time < math.inf]
    return marks, Continuous(law, times, drops)
