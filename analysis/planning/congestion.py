"""How many units wait for a resource in a year, as a convex function of what it has to spare.

With s servers, spares or renewals' worth of money to spare, W = κ(√(s² + 4v) − s)/2. Where s is far
below 0 that is the backlog which the shortage leaves; far above, it falls as 1/s. Before any
simulation v is 0, so that only a shortage makes units wait. Each simulation gives v at its own s.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Floats

_STEPS = np.array([0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 512, 4096])
_LEAST = 1e-6
_SAME = 0.2
"""In s. A simulation this near an earlier one takes its place."""


class Carry(NamedTuple):
    """How a backlog passes from year to year."""

    left_over: float = 0.0
    """The share of the first backlog that is still there at the year's end."""
    cleared: float = 0.0
    """What each 1 of s takes off it."""
    taken: float = 0.0
    """What each unit of the first backlog takes off s."""


class Congestion:
    def __init__(self, steepness: float, carry: Carry = Carry()) -> None:  # noqa: B008
        self._steepness, self.carry = steepness, carry
        self._seen: dict[float, float] = {}

    @classmethod
    def of_workshop(cls, jobs_per_server: float, jobs_per_unit: float) -> "Congestion":
        """Both in this year. Units that wait bring no further jobs, which holds a backlog down."""
        rate = max(jobs_per_unit, 1e-3)
        mean_left = -math.expm1(-rate) / rate
        steepness = jobs_per_server * (1 - mean_left) / rate
        carry = Carry(math.exp(-rate), jobs_per_server * mean_left, mean_left / steepness)
        return cls(steepness, carry)

    def learn(self, spare: float, waiting: float) -> None:
        self._seen = {at: it for at, it in self._seen.items() if abs(at - spare) > _SAME}
        self._seen[spare] = max(waiting, 0.0)

    def _curve(self, spare: Floats) -> Floats:
        seen, waiting = np.array(sorted(self._seen.items())).T
        share = waiting / self._steepness
        logs = np.log(np.maximum(share * (share + seen), _LEAST))
        scatter = np.exp(np.interp(spare, seen, logs))
        return np.asarray(self._steepness * (np.sqrt(spare**2 + 4 * scatter) - spare) / 2)

    def lines(self) -> Iterator[tuple[float, float]]:
        """Each one's height at s = 0 and its slope; W is the highest of them, or 0."""
        yield 0.0, -self._steepness
        if not self._seen:
            return
        points = np.unique(np.add.outer(list(self._seen), np.append(_STEPS, -_STEPS)).round(6))
        heights, here = self._curve(points), 0
        while here < points.size - 1 and heights[here] > _LEAST:
            slopes = (heights[here + 1 :] - heights[here]) / (points[here + 1 :] - points[here])
            step = int(slopes.argmin())
            if -self._steepness < slopes[step] < -_LEAST:
                yield float(heights[here] - slopes[step] * points[here]), float(slopes[step])
            here += step + 1

    def waiting(self, spare: float) -> float:
        return max(0.0, *(height + slope * spare for height, slope in self.lines()))


class BudgetCongestion(Congestion):
    """A renewal that finds no money waits out the year. How long that is, simulations must tell."""

    def __init__(self) -> None:
        super().__init__(0.0, Carry(1.0, 1.0, 1.0))

    def learn(self, spare: float, waiting: float) -> None:
        seen = min(max(waiting / -spare, 0.05), 1.0) if spare < -1 else None
        self._steepness = seen or self._steepness or 0.5
        super().learn(spare, waiting)
