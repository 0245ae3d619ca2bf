"""A small synthetic lab, which the tests of `intervals` share."""

import itertools
from functools import cache

import fleetmc
from tests.synthetic_export import (
    LAST_DAY,
    Kind,
    dn,
    export,
    weibull,
)

SMALL = [
    Kind("436.1", weibull(1.5, 1100), 60, hours=1.0),
    Kind("=87V", dn(5000, 0.7), 40, hours=3.0),
    Kind("wrench", weibull(2, 900), 30, 183),
]


@cache
def small():
    return fleetmc.intervals(export(SMALL, 1), as_of=str(LAST_DAY))


def by_name(found):
    return {it.model: it for it in found.models}


def rows_of(columns, kept):
    return {name: list(itertools.compress(cells, kept)) for name, cells in columns.items()}
