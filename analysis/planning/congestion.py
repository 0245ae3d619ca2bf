"""How many units wait at a workshop in a year, as a convex function of its spare servers.

With s servers to spare, W = κ(√(s² + 4v) − s)/2. Where s is far below 0 that is the backlog which
the missing servers leave; far above, it falls as 1/s. Before any simulation v is 0, so that only
an overload makes units wait. Each simulation then gives v at its own s.
"""

import math
from collections.abc import Iterator

import numpy as np

from fleetmc.kernels.arrays import Floats

_STEPS = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 512, 4096])
_LEAST = 1e-6
_SAME = 0.2
"""Of a server. A simulation this near an earlier one takes its place."""


class Congestion:
    def __init__(self, jobs_per_server: float, jobs_per_unit: float) -> None:
        """Both in this year. Units that wait bring no further jobs, which holds a backlog down."""
        rate = max(jobs_per_unit, 1e-3)
        mean_left = -math.expm1(-rate) / rate
        self.left_over, self.cleared = math.exp(-rate), jobs_per_server * mean_left
        """At the year's end: the share of its first backlog, and what a spare server takes off."""
        self._per_server = jobs_per_server * (1 - mean_left) / rate
        self.servers_for_backlog = mean_left / self._per_server
        """What each unit of the first backlog takes off s."""
        self._seen: dict[float, float] = {}

    def learn(self, spare: float, waiting: float) -> None:
        share = max(waiting, 0.0) / self._per_server
        self._seen = {at: it for at, it in self._seen.items() if abs(at - spare) > _SAME}
        self._seen[spare] = math.log(max(share * (share + spare), _LEAST))

    def _curve(self, spare: Floats) -> Floats:
        seen, logs = np.array(sorted(self._seen.items())).T
        scatter = np.exp(np.interp(spare, seen, logs))
        return np.asarray(self._per_server * (np.sqrt(spare**2 + 4 * scatter) - spare) / 2)

    def lines(self) -> Iterator[tuple[float, float]]:
        """Each one's height at s = 0 and its slope; W is the highest of them, or 0."""
        yield 0.0, -self._per_server
        if not self._seen:
            return
        points = np.unique(np.add.outer(list(self._seen), np.append(_STEPS, -_STEPS)).round(6))
        heights, here = self._curve(points), 0
        while here < points.size - 1 and heights[here] > _LEAST:
            slopes = (heights[here + 1 :] - heights[here]) / (points[here + 1 :] - points[here])
            step = int(slopes.argmin())
            if -self._per_server < slopes[step] < -_LEAST:
                yield float(heights[here] - slopes[step] * points[here]), float(slopes[step])
            here += step + 1

    def waiting(self, spare: float) -> float:
        return max(0.0, *(height + slope * spare for height, slope in self.lines()))
