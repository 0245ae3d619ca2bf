"""Piecewise polynomials of a stage's coordinate, held as values at Chebyshev points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from fleetmc.analysis.exact.pieces import parts, pieces
from fleetmc.analysis.exact.stages import Stage
from fleetmc.kernels.arrays import Bools, Floats, Ints
from fleetmc.sim.laws import Law
from fleetmc.sim.process import Process

POINTS = 12
_UNIT = -np.cos(np.linspace(0, np.pi, POINTS))
_TO_SERIES = np.linalg.inv(chebvander(_UNIT, POINTS - 1))
_INSET = 1e-13
"""End points sit this far inside their panel, so that each is on its own side of a jump."""
_NARROWEST = 1e-11
_MOST_BREAKS = 300


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Floats
    bounded: bool
    """Whether the coordinate never passes the last edge."""
    breaks: Mapping[float, int]
    """The edges at which a derivative may jump, with its order."""

    @cached_property
    def _frames(self) -> tuple[Floats, Floats]:
        low, high = self.edges[:-1], self.edges[1:]
        return (low + high) / 2, (high - low) / 2 - _INSET * high

    @cached_property
    def points(self) -> Floats:
        middle, half = self._frames
        return (middle[:, None] + half[:, None] * _UNIT).ravel()

    def spread(self, x: Floats, chance: Floats) -> tuple[Ints, Floats]:
        """Share out chances among points. Each row of `x` must lie within one panel."""
        x = np.clip(x, 0.0, self.edges[-1])
        panel = np.searchsorted(self.edges[1:-1], x[:, x.shape[1] // 2], side="right")
        middle, half = (each[panel, None] for each in self._frames)
        series = np.einsum("pq,pqk->pk", chance, chebvander((x - middle) / half, POINTS - 1))
        return panel[:, None] * POINTS + np.arange(POINTS), series @ _TO_SERIES

    def with_breaks(self, breaks: Mapping[float, int]) -> "Mesh":
        """This very mesh if the breaks are nothing new."""
        known, top = dict(self.breaks), self.edges[-1]
        for place, order in sorted(breaks.items(), key=lambda it: it[1]):
            if _NARROWEST * top < place < top * (1 - _NARROWEST) and len(known) < _MOST_BREAKS:
                twin = next((it for it in known if abs(it - place) < _NARROWEST * place), place)
                known[twin] = min(order, known.get(twin, order))
        if known == self.breaks:
            return self
        return replace(self, edges=_merged(np.array([*known, top]), self.edges), breaks=known)

    def refined(self, rough: Bools, depth: int) -> "Mesh":
        """Halve the rough panels, and cut them `depth` more times towards a break."""
        low, high = self.edges[:-1][rough], self.edges[1:][rough]
        singular = [0.0, *self.breaks, *self.edges[-1:][: self.bounded]]
        steps = (high - low)[:, None] * 0.5 * 0.25 ** np.arange(1, depth + 1)
        rising = (low[:, None] + steps)[np.isin(low, singular)]
        falling = (high[:, None] - steps)[np.isin(high, singular)]
        cuts = np.concatenate([(low + high) / 2, rising.ravel(), falling.ravel()])
        return replace(self, edges=_merged(self.edges, cuts))

    def extended(self) -> "Mesh":
        return replace(self, edges=np.append(self.edges, self.edges[-1] * np.array([1.5, 2.5, 4])))


def roughness(values: Floats) -> Floats:
    """Panel × column: the last terms of the series, which bound what it leaves out."""
    return np.abs(_TO_SERIES[-2:] @ values.reshape(-1, POINTS, values.shape[1])).sum(axis=1)


def _merged(kept: Floats, more: Floats) -> Floats:
    """The edges `kept`, and those of `more` that leave no panel too narrow."""
    edges = np.union1d(kept, more)
    narrow = np.diff(edges) < _NARROWEST * edges[1:]
    return edges[np.isin(edges, kept) | ~(np.append(narrow, False) | np.append(False, narrow))]


@lru_cache(maxsize=4096)
def _landmarks(law: Law) -> tuple[Floats, float]:
    """Ages that outline a law, and the age that it never passes."""
    *ages, last = law.time_at_hazard([0.02, 0.3, 1.5, 5, 15, 40, 700]).tolist()
    ends = last < math.inf and law.log_survival(last * (1 + 1e-9)) == -np.inf
    return np.array([age for age in ages if age < math.inf]), last if ends else math.inf


def first_mesh(process: Process, stage: Stage) -> Mesh:
    top, marks, jumps = math.inf, np.empty(0), dict[float, int]()
    for timer, offset in stage.floating:
        for law in parts(process.timers[timer].law):
            ages, last = _landmarks(law)
            top, marks = min(top, last - offset), np.append(marks, ages - offset)
            jumps |= {time - offset: 0 for time, _ in pieces(law)[0]}
    marks = np.unique(marks[(marks > 0) & (marks < top)])
    if bounded := top < math.inf:
        # A stage past its last age has no chance, but needs a panel like any other.
        marks = np.append(marks, max(top, 1e-100))
    elif not marks.size:
        marks = np.array([max(1.0, *(offset for _, offset in stage.floating))])
    steps = marks[0] * 4.0 ** np.arange(1, math.log(marks[-1] / marks[0], 4) - 0.5)
    return Mesh(
        _merged(np.array([0.0, marks[-1]]), np.append(marks, steps)), bounded, {}
    ).with_breaks(jumps)
