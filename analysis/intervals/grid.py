"""The life laws that a model may follow, as a grid of family × spread × age, and their likelihood.

The age is that by which a quarter of new units have failed, which records settle nearly apart from
the spread. The spread is about the deviation of ln life. Both are held as logarithms.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fitting.families import FAMILIES
from fleetmc.kernels.arrays import Bools, Floats
from fleetmc.sim.laws import Law

LAWS = {"weibull": 0.8, "dn": 1.0, "lognormal": 1.0}
"""Each family, with its own spread as a multiple of the grid's."""
SPREADS = (-2.25, 1.25)
Ends = tuple[float, float]
_AGES, _MOST_SPREADS, _LATTICE = 48, 15, 64
_TIMES = np.arange(-18, 12, 0.02)
"""ln time, at which laws of scale 1 are tabulated."""
_NEGLIGIBLE, _MOST_ZOOMS = 14.0, 7


def life(family: int, spread: float, scale: float = 1.0) -> Law:
    name, factor = list(LAWS.items())[family]
    return FAMILIES[name].build(scale, factor * math.exp(spread))


@lru_cache(maxsize=1024)
def tabulated(family: int, spread: float) -> tuple[Floats, float]:
    """The survival of the law of scale 1 at _TIMES, and its age."""
    table = life(family, spread).survival(np.exp(_TIMES))
    return table, float(np.interp(-0.75, -table, _TIMES))


def survival(family: int, spread: float, relative: Floats) -> Floats:
    """At times whose logarithms lie so far beyond the law's age."""
    table, age = tabulated(family, spread)
    return np.interp(relative + age, _TIMES, table)


class Grid(NamedTuple):
    spreads: Floats
    ages: Floats

    @classmethod
    def over(cls, spreads: Ends, ages: Ends) -> "Grid":
        """Spreads lie on one lattice for all grids, so that they can share their tables."""
        low, high = math.floor(spreads[0] * _LATTICE), math.ceil(spreads[1] * _LATTICE)
        step = math.ceil((high - low) / (_MOST_SPREADS - 1))
        return cls(np.arange(low, high + 1, step) / _LATTICE, np.linspace(*ages, _AGES))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(LAWS), self.spreads.size, self.ages.size

    def survival(self, times: Floats) -> Floats:
        """Time × law, with the laws in the grid's flat order."""
        relative = np.log(times) - self.ages[:, None]
        out = np.empty((*self.shape, times.size))
        for family, place in np.ndindex(self.shape[:2]):
            out[family, place] = survival(family, float(self.spreads[place]), relative)
        return np.ascontiguousarray(out.reshape(-1, times.size).T)


class Likelihood(NamedTuple):
    grid: Grid
    relative: Floats
    """Family × spread × age, as a share of the greatest."""
    endless: bool
    """Whether the records would suit a model that never fails."""
    instant: bool
    """Whether they would suit one that fails at once."""


def likelihood(log_likelihood: Callable[[Grid], Floats], ages: Ends) -> Likelihood:
    """On a grid that is narrowed to where the likelihood counts, the ages first."""
    spans, open_ends = [SPREADS, ages], None
    for _ in range(_MOST_ZOOMS):
        grid = Grid.over(*spans)
        log = log_likelihood(grid).reshape(grid.shape)
        relative = np.exp(log - log.max())
        open_ends = open_ends or [bool(relative[..., end].max() > 0.1) for end in (-1, 0)]
        counts = relative > math.exp(-_NEGLIGIBLE)
        new_ages = _narrowed(grid.ages, counts.any(axis=(0, 1)), spans[1], ages)
        new_spreads = _narrowed(grid.spreads, counts.any(axis=(0, 2)), spans[0], SPREADS)
        if not (new_ages or new_spreads):
            break
        spans = [spans[0], new_ages] if new_ages else [new_spreads or spans[0], spans[1]]
    assert open_ends
    return Likelihood(grid, relative, *open_ends)


def _narrowed(points: Floats, counts: Bools, span: Ends, widest: Ends) -> Ends | None:
    """A better span for an axis; None if this one will do. It grows where it cuts off a part."""
    step, width = points[1] - points[0], span[1] - span[0]
    low = max(points[counts][0] - (width / 2 if counts[0] else step), widest[0])
    high = min(points[counts][-1] + (width / 2 if counts[-1] else step), widest[1])
    grows = (counts[0] and low < span[0]) or (counts[-1] and high > span[1] + step / 2)
    return (float(low), float(high)) if grows or high - low < 0.45 * width else None
