"""A mixed-integer linear problem, built term by term and solved by SciPy's `milp`."""

import ctypes
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from fleetmc.kernels.arrays import Floats
from fleetmc.sim.errors import InputError

Terms = Mapping[int, float]
"""The factor of each variable."""
ONE = 0
"""The variable that is always 1, and so carries constants."""
GAP = 2e-5
_NODES, _SECONDS = 500, 60
_FEW, _NEARBY, _LARGE = 64, 8, 100
"""A count with few values is always whole; with no large one, all whole values are tried."""
_INFEASIBLE = 2


def combined(*parts: tuple[float, Terms]) -> dict[int, float]:
    total: dict[int, float] = defaultdict(float)
    for factor, terms in parts:
        for variable, value in terms.items():
            total[variable] += factor * value
    return total


def value_of(terms: Terms, values: Floats) -> float:
    return math.fsum(factor * values[variable] for variable, factor in terms.items())


class Solution(NamedTuple):
    values: Floats
    least: float
    bound: float
    """What no solution can beat."""


class Problem:
    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = [(1.0, 1.0, False)]
        self._rows: list[tuple[Terms, bool]] = []

    def variable(self, high: float = math.inf, low: float = 0.0, whole: bool = False) -> int:
        self._variables.append((low, high, whole))
        return len(self._variables) - 1

    def not_negative(self, *parts: tuple[float, Terms]) -> None:
        self._rows.append((combined(*parts), False))

    def zero(self, *parts: tuple[float, Terms]) -> None:
        self._rows.append((combined(*parts), True))

    def solve(self, cost: Terms, rows: list[Terms]) -> Solution | None:
        """With these further `rows` not negative. None if nothing is feasible.

        Branching on counts of thousands takes minutes and gains nothing. So they are first taken
        as real numbers, and then only the whole ones nearby are tried.
        """
        every = [*self._rows, *((it, False) for it in rows)]
        tops = [0 if equal else np.inf for _, equal in every]
        constraints = LinearConstraint(self._matrix([terms for terms, _ in every]), 0, tops)
        solver = partial(_solved, self._matrix([cost]).toarray()[0], constraints)
        low, high, whole = np.array(self._variables).T
        few = whole * (high - low <= _FEW)
        if not (real := solver(low, high, few)) or (few == whole).all():
            return real
        below, above, near = np.floor(real.values + 1e-6), np.ceil(real.values - 1e-6), None
        for held, reach in ((whole * (high - low > 1), 0), (whole - few, _NEARBY)):
            least, most = np.maximum(below - reach, low), np.minimum(above + reach, high)
            near = near or solver(np.where(held, least, low), np.where(held, most, high), whole)
        small = np.abs(real.values[whole > 0]).max() <= _LARGE
        if near and (near.least - real.least <= GAP * abs(real.least) or not small):
            return near._replace(bound=real.bound)
        best = solver(low, high, whole)
        return (
            near._replace(bound=best.bound) if near and best and near.least < best.least else best
        )

    def _matrix(self, rows: list[Terms]) -> sparse.csc_matrix:
        places = np.repeat(np.arange(len(rows)), list(map(len, rows)))
        columns = np.array([variable for row in rows for variable in row], int)
        factors = [factor for row in rows for factor in row.values()]
        return sparse.csc_matrix((factors, (places, columns)), (len(rows), len(self._variables)))


def _solved(
    cost: Floats, constraints: LinearConstraint, low: Floats, high: Floats, whole: Floats
) -> Solution | None:
    solve = partial(
        milp, cost, constraints=constraints, integrality=whole, bounds=Bounds(low, high)
    )
    options = {"mip_rel_gap": GAP, "time_limit": _SECONDS}
    with _muted():
        found = solve(options=options | {"node_limit": _NODES})
        if found.x is None and found.status != _INFEASIBLE:
            found = solve(options=options | {"mip_rel_gap": 100 * GAP})
    if found.status == _INFEASIBLE:
        return None
    if found.x is None:
        problem = f"no programme was found among {whole.sum():,.0f} whole-number choices"
        raise InputError(f"{problem}; offer fewer options or years, and give each its `most`")
    bound = found.fun if found.mip_dual_bound is None else found.mip_dual_bound
    return Solution(np.where(whole, found.x.round(), found.x), float(found.fun), float(bound))


@contextmanager
def _muted() -> Iterator[None]:
    """HiGHS prints a line of its own at times, which would spoil JSON on standard output."""
    with ExitStack() as undo:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            undo.callback(os.close, kept := os.dup(1))
            undo.callback(os.dup2, kept, 1)
            undo.callback(ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush, None)
            os.dup2(nowhere.fileno(), 1)
        yield
