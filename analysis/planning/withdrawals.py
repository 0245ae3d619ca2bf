"""Taking units out of their vintages, the oldest first, as a plan's lots do."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.planning.linear import ONE, Problem, Terms, combined
from fleetmc.analysis.planning.vintages import Quantity, Vintage, Vintages
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.equipment import AGE_GRACE

_NONE_LEFT = 1e-3


class Stock(NamedTuple):
    variable: int
    """The number of units that are born in the vintage."""
    vintage: Vintage
    year: int
    """Of their birth; −1 for those of the first day."""
    rank: int
    """Lower for older units."""
    most: float


class Withdrawal(NamedTuple):
    wanted: Terms
    found: int
    """The variable for those of them that there are. Only a given entry may find too few."""
    year: int
    type: str
    up_to_age: float
    times: Floats
    shares: Floats
    """Of the count, at each time."""
    sold: bool


Taken = tuple[int, Stock, dict[Quantity, Floats]]
"""A variable for the units that leave a stock, and what each of them changes."""


def withdraw(
    problem: Problem, stocks: Sequence[Stock], lots: Sequence[Withdrawal], vintages: Vintages
) -> Iterator[Taken]:
    """`stocks` have the oldest first. Units do not leave in the year of their birth."""
    left: dict[int, dict[int, float]] = {it.variable: {it.variable: 1.0} for it in stocks}
    for (year, kind, age), group in groupby(sorted(lots, key=_when), _when):
        own, taken = list(group), defaultdict[int, dict[int, float]](dict)
        older_gone: Terms = {ONE: 1.0}
        earliest = own[0].times.mean() - (age + AGE_GRACE) * vintages.year_length
        there = (
            it
            for it in stocks
            if it.vintage.kind.name == kind
            and it.year < year
            and it.vintage.born.mean() >= earliest
        )
        for _, alike in groupby(there, lambda it: it.rank):
            leaving, staying, most = {}, [], 0.0
            for stock in alike:
                share, most = 0.0, max(most, stock.most)
                for lot in own:
                    alive, change = _change(stock.vintage, lot, vintages)
                    if alive > _NONE_LEFT:
                        variable = problem.variable(stock.most)
                        leaving[variable] = taken[lot.found][variable] = 1.0
                        left[stock.variable][variable], share = -1 / alive, max(share, alive)
                        yield variable, stock, change
                staying.append((-share, left[stock.variable]))
            if leaving:
                problem.not_negative((most, older_gone), (-1, leaving))
                gone = {problem.variable(1, whole=True): 1.0}
                problem.not_negative((1, older_gone), (-1, gone))
                problem.not_negative((most, {ONE: 1}), (-most, gone), *staying)
                older_gone = gone
        for lot in own:
            problem.zero((1, taken[lot.found]), (-1, {lot.found: 1}))
            missing = combined((1, lot.wanted), (-1, {lot.found: 1}))
            problem.not_negative((1, missing))
            problem.not_negative((lot.wanted.get(ONE, 0.0), older_gone), (-1, missing))
    for terms in left.values():
        if len(terms) > 1:
            problem.not_negative((1, terms))


def _when(lot: Withdrawal) -> tuple[int, str, float]:
    return lot.year, lot.type, lot.up_to_age


def _change(
    vintage: Vintage, lot: Withdrawal, vintages: Vintages
) -> tuple[float, dict[Quantity, Floats]]:
    """The share of the vintage that is not yet renewed, and what taking one of those changes."""
    edges = vintages.edges[:-1]
    segments = np.abs(edges[:, None] - lot.times).argmin(axis=0)
    survival = vintage.survival()[segments]
    if not (alive := float(survival @ lot.shares)) > 0:
        return 0.0, {}
    gone = np.cumsum(np.bincount(segments, lot.shares, edges.size)) / alive
    change = {quantity: -gone * sums for quantity, sums in vintage.sums.items()}
    if lot.sold and vintage.kind.age_costs.resale:
        prices = [vintages.resale(vintage.kind, vintage.born, it) for it in lot.times]
        income = lot.shares * survival / alive * prices
        for name in {"", vintage.kind.name}:
            change["spend", name] -= np.bincount(segments, income, edges.size)
        present = income * vintages.discount(lot.times)
        change["cost", ""] -= np.bincount(segments, present, edges.size)
    return alive, change
