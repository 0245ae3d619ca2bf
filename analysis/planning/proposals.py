"""The programme that the rows allow or, if none does, the one that comes nearest."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.planning.formulation import Formulation
from fleetmc.analysis.planning.limits import Limits, Row
from fleetmc.analysis.planning.linear import GAP, ONE, Solution, Terms, combined, value_of
from fleetmc.analysis.planning.menu import Counts
from fleetmc.sim.errors import InputError

_SLACK = 3e-4
"""A row is tight within this share of its limit, or within one unit."""
_BUSY = 0.05
_NEARLY = 0.01
"""Money is not spent to lessen a shortfall that remains by less than this share."""


class Relaxed(IntEnum):
    NOTHING = 0
    SPENDING = 1
    EVERYTHING = 2


class Proposal(NamedTuple):
    counts: Counts
    solution: Solution
    relaxed: Relaxed
    goal: float
    """What was made least first: the cost, the further money, or the units that are lacking."""
    rows: list[Row]


def is_spending(row: Row) -> bool:
    return row.need is not None and row.need.measure == "spend"


class Proposer:
    def __init__(self, model: Formulation, limits: Limits) -> None:
        self._model, self._limits, self._solve = model, limits, model.problem.solve
        self._extra = model.problem.variable()
        self._lacking = {
            (it.name, it.year): model.problem.variable() for it in limits.rows() if it.need
        }

    def proposal(self, within: Sequence[Terms] = ()) -> Proposal:
        """`within` are further rows, which never give way."""
        rows, cost = self._limits.rows(), self._model.totals.cost
        for relaxed in Relaxed:
            if relaxed == Relaxed.SPENDING and not any(map(is_spending, rows)):
                continue
            terms, goal = [*within, *(self._eased(it, relaxed) for it in rows)], self._goal(relaxed)
            if first := self._solve(goal, terms):
                leeway = _NEARLY if relaxed == Relaxed.EVERYTHING else GAP
                held = combined((first.least * (1 + leeway) + 1e-6, {ONE: 1}), (-1, goal))
                found = (relaxed and self._solve(cost, [*terms, held])) or first
                counts = self._model.programme(found.values)
                return Proposal(counts, found, relaxed, first.least, rows)
        problem = "the plan's own entries need a type before any option can develop it"
        raise InputError(f"{problem}; move them later, or the option earlier", "plan.option")

    def long_shot(self, short_by: float, cost: float, tried: Sequence[Counts]) -> Proposal | None:
        """The cheapest other programme below this cost that lacks at most so many units a year."""
        rows, total = self._limits.rows(), self._model.totals.cost
        terms: list[Terms] = [
            combined((1, it.terms), (short_by * bool(it.need and not is_spending(it)), {ONE: 1}))
            for it in rows
        ]
        terms += [combined((cost, {ONE: 1}), (-1, total))] if math.isfinite(cost) else []
        terms += [row for counts in tried for row in self._model.other_than(counts)]
        if not (found := self._solve(total, terms)):
            return None
        return Proposal(
            self._model.programme(found.values), found, Relaxed.NOTHING, found.least, rows
        )

    def _goal(self, relaxed: Relaxed) -> Terms:
        lacking = dict.fromkeys(self._lacking.values(), 1.0)
        return (self._model.totals.cost, {self._extra: 1.0}, lacking)[relaxed]

    def _eased(self, row: Row, relaxed: Relaxed) -> Terms:
        if relaxed and is_spending(row):
            return {**row.terms, self._extra: 1.0}
        if relaxed == Relaxed.EVERYTHING and row.need:
            return {**row.terms, self._lacking[row.name, row.year]: 1.0}
        return row.terms

    def first_failing_year(self, rows: list[Row]) -> int | None:
        """The first up to which no programme keeps the requirements."""
        for year in range(len(self._model.menu.years)):
            if not self._solve({}, [it.terms for it in rows if not it.need or it.year <= year]):
                return year
        return None

    def binding(self, proposal: Proposal) -> Iterator[tuple[str, list[int]]]:
        """The limits without which the programme would be cheaper, each with its tight years."""
        # The proposal itself may have been held near another, or let fall short.
        whole = self._solve(self._model.totals.cost, [it.terms for it in proposal.rows])
        least = whole.least if whole else math.inf
        for name in dict.fromkeys(it.name for it in proposal.rows):
            slack = self._slack(name, proposal)
            if name.endswith(".most") and min(slack.values()) > 1:
                continue
            free = self._solve(
                self._model.totals.cost, [it.terms for it in proposal.rows if it.name != name]
            )
            if free and free.least + 2 * GAP * abs(free.least) + 1e-6 < least:
                tight = max(min(slack.values()), 1.0)
                yield name, [year for year, it in slack.items() if it <= tight]

    def _slack(self, name: str, proposal: Proposal) -> dict[int, float]:
        """By year, on a scale on which up to 1 is tight."""
        values, totals = proposal.solution.values, self._model.totals
        slack = {}
        for queue in (it for it in self._limits.queues if it.resource.key == name):
            terms = (totals[it, queue.resource.name][queue.year] for it in ("busy", "capacity"))
            busy, capacity = (value_of(it, values) for it in terms)
            slack[queue.year] = (1 - busy / max(capacity, 1e-9)) / _BUSY
        if slack:
            return slack
        for row in (it for it in proposal.rows if it.name == name):
            step = 0.5
            if row.need:
                size = totals["spend" if is_spending(row) else "ready", row.need.type][row.year]
                length = 1.0 if is_spending(row) else np.ptp(self._model.menu.years[row.year])
                step = max(0.99, _SLACK * abs(value_of(size, values)) / float(length))
            slack[row.year] = value_of(row.terms, values) / step
        return slack
