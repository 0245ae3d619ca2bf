"""The programme that the rows allow or, if none does, the one that comes nearest."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.planning.flows import Flows
from fleetmc.analysis.planning.limits import Limits, Row
from fleetmc.analysis.planning.linear import GAP, ONE, Solution, Terms, combined, value_of
from fleetmc.analysis.planning.menu import Counts
from fleetmc.sim.errors import InputError

_SLACK = 3e-4
"""A row is tight within this share of its limit, or within one unit."""
_BUSY = 0.05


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
    def __init__(self, flows: Flows, limits: Limits) -> None:
        self._flows, self._limits, self._solve = flows, limits, flows.problem.solve
        self._extra = flows.problem.variable()
        self._lacking = {
            (it.name, it.year): flows.problem.variable() for it in limits.rows() if it.need
        }

    def proposal(self) -> Proposal:
        rows, cost = self._limits.rows(), self._flows.cost
        for relaxed in Relaxed:
            if relaxed == Relaxed.SPENDING and not any(map(is_spending, rows)):
                continue
            terms, goal = [self._eased(it, relaxed) for it in rows], self._goal(relaxed)
            if first := self._solve(goal, terms):
                held = combined((first.least * (1 + GAP) + 1e-6, {ONE: 1}), (-1, goal))
                found = (relaxed and self._solve(cost, [*terms, held])) or first
                counts = self._flows.programme(found.values)
                return Proposal(counts, found, relaxed, first.least, rows)
        problem = "the plan's own entries need a type before any option can develop it"
        raise InputError(f"{problem}; move them later, or the option earlier", "plan.option")

    def _goal(self, relaxed: Relaxed) -> Terms:
        lacking = dict.fromkeys(self._lacking.values(), 1.0)
        return (self._flows.cost, {self._extra: 1.0}, lacking)[relaxed]

    def _eased(self, row: Row, relaxed: Relaxed) -> Terms:
        if relaxed and is_spending(row):
            return {**row.terms, self._extra: 1.0}
        if relaxed == Relaxed.EVERYTHING and row.need:
            return {**row.terms, self._lacking[row.name, row.year]: 1.0}
        return row.terms

    def first_failing_year(self, rows: list[Row]) -> int | None:
        """The first up to which no programme keeps the requirements."""
        for year in range(len(self._flows.menu.years)):
            if not self._solve({}, [it.terms for it in rows if not it.need or it.year <= year]):
                return year
        return None

    def binding(self, proposal: Proposal) -> Iterator[tuple[str, list[int]]]:
        """The limits without which the programme would be cheaper, each with its tight years."""
        least = proposal.solution.least
        for name in dict.fromkeys(it.name for it in proposal.rows):
            slack = self._slack(name, proposal)
            if name.endswith(".most") and min(slack.values()) > 1:
                continue
            free = self._solve(
                self._flows.cost, [it.terms for it in proposal.rows if it.name != name]
            )
            if free and free.least < least - 2 * GAP * abs(least) - 1e-6:
                tight = max(min(slack.values()), 1.0)
                yield name, [year for year, it in slack.items() if it <= tight]

    def _slack(self, name: str, proposal: Proposal) -> dict[int, float]:
        """By year, on a scale on which up to 1 is tight."""
        values, totals = proposal.solution.values, self._flows.totals
        if queues := [it for it in self._limits.queues if f"workshop.{it.name}" == name]:
            loads = {
                it.year: [
                    value_of(totals[x, it.name][it.year], values) for x in ("busy", "capacity")
                ]
                for it in queues
            }
            return {
                year: (1 - busy / max(all_, 1e-9)) / _BUSY for year, (busy, all_) in loads.items()
            }
        slack = {}
        for row in (it for it in proposal.rows if it.name == name):
            step = 0.5
            if row.need:
                size = totals["spend" if is_spending(row) else "ready", row.need.type][row.year]
                length = 1.0 if is_spending(row) else np.ptp(self._flows.menu.years[row.year])
                step = max(0.99, _SLACK * abs(value_of(size, values)) / float(length))
            slack[row.year] = value_of(row.terms, values) / step
        return slack
