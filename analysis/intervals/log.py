"""A lab's checks and assets, as arrays. Dates are days since 1 January 1970."""

import datetime
from typing import NamedTuple

import numpy as np

from fleetmc.kernels.arrays import Bools, Floats, Ints

YEAR = 365.25


class Log(NamedTuple):
    """Visits to the lab, in order of asset and day."""

    asset: Ints
    day: Floats
    judged: Bools
    """Whether the visit says how the unit came in. If not, it only starts a new life."""
    rejected: Bools
    adjusted: Bools
    assigned: Floats
    """The interval that the row gives its asset; NaN if none."""

    def only(self, rows: Bools | slice) -> "Log":
        return Log._make(column[rows] for column in self)

    @property
    def first(self) -> Bools:
        return np.diff(self.asset, prepend=-1) != 0

    @property
    def last(self) -> Bools:
        return np.diff(self.asset, append=-1) != 0

    @property
    def renews(self) -> Bools:
        return self.rejected | self.adjusted | ~self.judged

    @property
    def gap(self) -> Floats:
        """The days since the asset's visit before; NaN at its first."""
        return np.where(self.first, np.nan, np.diff(self.day, prepend=0.0))


class Assets(NamedTuple):
    """In order of model."""

    name: list[str]
    model: Ints
    in_use: Bools
    left_failed: Bools
    """Whether its last visit left it out of tolerance."""
    current: Floats
    """Its present interval."""


class Model(NamedTuple):
    name: str
    class_name: str | None
    log: Log
    current: float
    """The present interval of its middle asset."""
    hours: float
    """Of one check; NaN if nothing says."""


def as_date(day: float) -> datetime.date:
    return datetime.date(1970, 1, 1) + datetime.timedelta(days=int(day))


def middle(values: Floats, otherwise: float = np.nan) -> float:
    """The lower median of the values that are known."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[(known.size - 1) // 2]) if known.size else otherwise
