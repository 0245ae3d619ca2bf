"""Quantile tables for the kernels, each accurate to 1e-10 in probability, tails included."""

from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from fleetmc.kernels import quantiles as layout
from fleetmc.kernels.arrays import Bools, Floats, Records
from fleetmc.kernels.machine import aligned
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.laws import Law
from fleetmc.sim.limits import enforce

TOLERANCE = 2e-10
"""Relative, in the cumulative hazard Λ. That is at most 2e-10·Λ·S < 1e-10 in probability."""

VERY_OLD = 36, 128
"""The cumulative hazards at which the rounding of a probability spans a whole cell."""

_WORN = 32
"""Beyond this cumulative hazard a stay is short beside a cell. The errors of the table of times
then matter, and cancel only if the hazard at an age is found from that same table."""

Argument = Literal["cdf", "survival", "hazard"]
Map = Callable[[Floats], Floats]


class _Axis(NamedTuple):
    octaves: int
    to_hazard: Map
    from_hazard: Map


_AXES: dict[Argument, _Axis] = {
    "cdf": _Axis(layout.TAIL_OCTAVES, lambda p: -np.log1p(-p), lambda h: -np.expm1(-h)),
    "survival": _Axis(layout.TAIL_OCTAVES, lambda s: -np.log(s), lambda h: np.exp(-h)),
    "hazard": _Axis(layout.HAZARD_OCTAVES, lambda h: h, lambda h: h),
}
NODES = (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6)) / 2
_TO_COEFFICIENTS = np.linalg.inv(np.vander(NODES, increasing=True)).T
CHECKS = np.array([0.0, 0.5, 1.0])


class TableSet:
    """The tables that one engine needs, in one array."""

    def __init__(self) -> None:
        self._first_row: dict[tuple[Law, object], int] = {}
        self._cells: list[Records] = []
        self._pieces: list[Records] = []
        self._size = 0

    def add(self, law: Law, *arguments: Argument) -> int:
        """The row at which the tables over these arguments follow one another."""
        if (law, arguments) not in self._first_row:
            enforce("law_shapes", len(self._first_row) + 1, "laws of different shape")
            self._first_row[law, arguments] = self._size
            for argument in arguments:
                cells, pieces = _tabulate(law, argument)
                self._cells.append(cells)
                self._pieces.append(pieces)
                self._size += len(cells)
        return self._first_row[law, arguments]

    def add_ages(self, law: Law, factor: float) -> int:
        """The row of the table of the hazard at each age, where it counts up to `factor` times."""
        if (law, factor) not in self._first_row:
            self._first_row[law, factor] = self._size
            self._cells.append(cells := _tabulate_ages(law, factor))
            self._pieces.append(cells[:0])
            self._size += len(cells)
        return self._first_row[law, factor]

    def rows(self) -> Records:
        rows = aligned(np.concatenate([np.empty(0, layout.ROW), *self._cells, *self._pieces]))
        pieces_start = self._size + np.cumsum([0, *map(len, self._pieces)], dtype=np.int32)[:-1]
        rows["first_piece"][: self._size] += np.repeat(pieces_start, list(map(len, self._cells)))
        return rows


def cell_edges(lowest: int, octaves: int, cells: int) -> Floats:
    """From 2^lowest on, with each octave cut into equal cells."""
    starts = 2.0 ** (lowest + np.arange(octaves))
    return np.append(np.outer(starts, 1 + np.arange(cells) / cells), 2 * starts[-1])


def quintics(values: Floats) -> Floats:
    """The coefficients, over a cell of width 1, that give these values at the NODES."""
    coefficients: Floats = (values - values[..., :1]) @ _TO_COEFFICIENTS
    coefficients[..., 0] += values[..., 0]
    return coefficients


@lru_cache(maxsize=64)
def _tabulate(law: Law, argument: Argument) -> tuple[Records, Records]:
    """One row per cell, and the further rows of the cells that had to be divided."""
    axis = _AXES[argument]
    edges = cell_edges(layout.LOWEST_OCTAVE, axis.octaves, layout.CELLS_PER_OCTAVE)
    atoms = law.atoms()[0]
    jumps = axis.from_hazard(law.cumulative_hazard(np.append(atoms, np.nextafter(atoms, -np.inf))))
    knots = np.union1d(edges, jumps[(jumps > edges[0]) & (jumps < edges[-1])])

    start, end, fitted = knots[:-1], knots[1:], []
    while start.size:
        if start.size > 500_000 + 2 * atoms.size:
            problem = f"the law {shown(law.spec())} is too rough to tabulate"
            raise InputError(f"{problem}; give a smoother one, or an empirical law")
        with np.errstate(all="ignore"):
            rows, good = _fit(law, axis, start, end)
        fitted.append(rows[good])
        start, end = start[~good], end[~good]
        middle = (start + end) / 2
        start, end = np.append(start, middle), np.append(middle, end)

    rows = np.concatenate(fitted)
    rows = rows[np.argsort(rows["start"])]
    counts = np.diff(np.searchsorted(rows["start"], edges))
    cells, divided = rows[np.cumsum(counts) - counts], counts > 1
    cells["pieces"][divided] = counts[divided]
    cells["first_piece"][divided] = np.cumsum(counts[divided]) - counts[divided]
    return cells, rows[np.repeat(divided, counts)]


@lru_cache(maxsize=16)
def _tabulate_ages(law: Law, factor: float) -> Records:
    edges = cell_edges(-layout.AGE_OCTAVES, 2 * layout.AGE_OCTAVES, 2**layout.AGE_BITS)
    start, width = edges[:-1, None], np.diff(edges)[:, None]
    checks = np.linspace(0, 1, 5)
    with np.errstate(all="ignore"):
        fitted, checked = (law.cumulative_hazard(start + width * at) for at in (NODES, checks))
        coefficients = quintics(fitted)
        error = np.abs(coefficients @ np.vander(checks, 6, increasing=True).T - checked).max(axis=1)
        good = (factor * error <= TOLERANCE / 4) & (factor * checked[:, -1] <= _WORN)
    good[[0, -1]] = False  # these stand for all ages beyond the table
    rows = np.zeros(start.size, layout.ROW)
    rows["start"], rows["pieces"] = start[:, 0], ~good
    rows["coefficients"][good] = (coefficients / width ** np.arange(6))[good]
    return rows


def _fit(law: Law, axis: _Axis, start: Floats, end: Floats) -> tuple[Records, Bools]:
    """A quintic for each span, and whether the law itself confirms it."""
    width = (end - start)[:, None]
    times = law.time_at_hazard(axis.to_hazard(start[:, None] + width * NODES))
    coefficients = quintics(times)

    hazard = axis.to_hazard(start[:, None] + width * CHECKS)
    # The floor is the rounding of a probability, which is all that some laws can offer.
    allowed = TOLERANCE * hazard + 1e-15 * np.exp(np.minimum(hazard, VERY_OLD[0]))
    narrow = np.ptp(hazard, axis=1) <= allowed.min(axis=1)
    if axis is _AXES["hazard"]:
        # That floor would let whole cells pass as constant, and so freeze a very old unit's life.
        narrow &= (start < VERY_OLD[0]) | (start >= VERY_OLD[1]) | (width[:, 0] < 0.5)
    constant = narrow | (times[:, 0] == times[:, -1])
    coefficients[constant] = 0
    coefficients[constant, 0] = times[constant, 2]

    values = coefficients @ np.vander(CHECKS, 6, increasing=True).T
    slack = 1e-13 * np.abs(coefficients[:, :1]) + 1e-300
    not_late = law.cumulative_hazard(np.minimum(values - slack, 1e300)) <= hazard + allowed
    not_early = law.cumulative_hazard(values + slack) >= hazard - allowed
    endless = np.isinf(coefficients[:, 0]) & constant
    coefficients /= width ** np.arange(6)
    confirmed = (not_late & not_early).all(axis=1) & np.isfinite(coefficients).all(axis=1)
    coefficients[constant, 1:] = 0
    rows = np.zeros(start.size, layout.ROW)
    rows["start"], rows["coefficients"] = start, coefficients
    beyond = endless & (hazard.min(axis=1) + allowed.min(axis=1) >= law.cumulative_hazard(2.0**396))
    return rows, narrow | confirmed | beyond


def frozen_when_very_old(rows: Records) -> Records:
    """These tables, with each cell in the `VERY_OLD` range held at the value of one node."""
    rows = rows.copy()
    old = (VERY_OLD[0] <= rows["start"]) & (rows["start"] < VERY_OLD[1])
    node = NODES[2] * 2.0 ** np.floor(np.log2(rows["start"][old])) / layout.CELLS_PER_OCTAVE
    held = (rows["coefficients"][old] * node[:, None] ** np.arange(6)).sum(axis=1)
    rows["coefficients"][old] = held[:, None] * np.eye(6)[0]
    return rows
