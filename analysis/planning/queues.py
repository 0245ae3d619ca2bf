"""The waiting for each workshop, pool and budget in each year, as variables of the programme."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.planning.congestion import BudgetCongestion, Congestion
from fleetmc.analysis.planning.formulation import Formulation
from fleetmc.analysis.planning.linear import Terms, combined, value_of
from fleetmc.analysis.planning.vintages import Vintages
from fleetmc.analysis.planning.withdrawals import Stock
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.network import Network, Resource

Rivals = frozenset[str] | None
"""The types whose units a queue counts; None for all."""


def rivals_of(network: Network, resource: Resource, kind: str) -> Rivals:
    """Those that are never served after this type's last job; the others hardly hold it up."""
    number, last = network.resources.index(resource), dict[str, int]()
    for place in (it for it in network.places.values() if it.waits_for == number and it.names):
        last[place.type] = max(last.get(place.type, 0), place.lane)
    rivals = frozenset(name for name, lane in last.items() if lane <= last.get(kind, math.inf))
    return None if not kind or len(rivals) == len(last) else rivals


def total(model: Formulation, what: str, name: str, rivals: Rivals, year: int) -> Terms:
    """The time that these types keep a resource "busy", or are "waiting" while it is closed."""
    keys = (
        [(what, name)] if rivals is None else [(f"{what} at {name}", it) for it in sorted(rivals)]
    )
    return combined(*((1, model.totals[it][year]) for it in keys))


class Queue(NamedTuple):
    resource: Resource
    rivals: Rivals
    year: int
    congestion: Congestion
    readiness: float
    """That which the units would have if they did not wait."""
    waiting: int
    """The variable for the mean number of units that wait for want of the resource."""
    spare: int
    """That for s, after the last year's backlog. One variable keeps the curve's rows sparse."""
    backlog: int
    """That for the units that still wait at the year's end; below 0 for money that is saved."""
    spare_terms: Terms
    backlog_terms: Terms

    def settle(self, values: Floats) -> None:
        """Make the queue no longer than it must be; a solver is free to leave it so."""
        values[self.spare] = value_of(self.spare_terms, values)
        values[self.backlog] = max(value_of(self.backlog_terms, values), _least(self.resource))
        values[self.waiting] = self.congestion.waiting(values[self.spare])


def _least(resource: Resource) -> float:
    return -math.inf if getattr(resource.keys, "carry_over", False) else 0.0


def queues(
    model: Formulation, vintages: Vintages, resource: Resource, rivals: Rivals
) -> Iterator[Queue]:
    problem, name, before = model.problem, resource.name, dict[int, float]()
    stocks = [it for it in model.stocks if rivals is None or it.vintage.kind.name in rivals]
    if not (stocks and (users := _Users.of(stocks, name))):
        return
    for year, size, congestion in _curves(users, vintages, resource):
        capacity, busy = (
            model.totals["capacity", name][year],
            total(model, "busy", name, rivals, year),
        )
        free, carry = combined((1 / size, capacity), (-1 / size, busy)), congestion.carry
        left = combined((carry.left_over, before), (-carry.cleared, free))
        net = combined((1, free), (-carry.taken, before))
        spare, backlog = problem.variable(low=-math.inf), problem.variable(low=_least(resource))
        problem.zero((1, net), (-1, {spare: 1}))
        problem.not_negative((1, before := {backlog: 1}), (-1, left))
        yield Queue(
            resource,
            rivals,
            year,
            congestion,
            users.readiness,
            problem.variable(),
            spare,
            backlog,
            net,
            left,
        )


class _Users(NamedTuple):
    """The units that ask for a resource. Each counts as often as it asks, as it does in a queue."""

    job: float
    """What one request takes: open time, time away, or money."""
    rate: float
    """A unit's requests in a unit of time."""
    readiness: float

    @classmethod
    def of(cls, stocks: Sequence[Stock], name: str) -> "_Users | None":
        keys = ("jobs", name), ("busy", name), ("present", ""), ("ready", "")
        sums = np.array([[it.vintage.sums[key].sum() for key in keys] for it in stocks])
        sizes = np.array([it.most if it.year < 0 else 1.0 for it in stocks])
        jobs, busy, present, ready = sums[asking := sums[:, :2].min(axis=1) > 0].T
        if not jobs.size:
            return None
        each = busy / jobs, jobs / present, ready / present
        return cls(*np.average(each, axis=1, weights=sizes[asking] * jobs).tolist())


def _curves(
    users: _Users, vintages: Vintages, resource: Resource
) -> Iterator[tuple[int, float, Congestion]]:
    """Each year, how much of its capacity makes 1 of s, and its curve."""
    for year, (start, end) in enumerate(vintages.years):
        if resource.kind == "budget":
            yield year, users.job, BudgetCongestion()
        elif resource.kind == "spares":
            # Each spare that is lacking holds up a unit, which then asks for no other.
            yield year, end - start, Congestion(1 / (1 + users.job * users.rate))
        elif open_time := vintages.by_year(vintages.open_time[resource.name])[year]:
            rates = open_time / users.job, (end - start) * users.rate
            yield year, open_time, Congestion.of_workshop(*rates)
