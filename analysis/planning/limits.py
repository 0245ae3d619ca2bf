"""The rows that a programme must keep, corrected by what simulations of programmes have shown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fleet_measures import FleetMeasures, Totals
from fleetmc.analysis.planning.congestion import Congestion
from fleetmc.analysis.planning.flows import Flows
from fleetmc.analysis.planning.linear import ONE, Terms, combined, value_of
from fleetmc.analysis.planning.vintages import Vintages
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.requirements import Requirement

_ROUNDING = 1e-9


class Row(NamedTuple):
    """Its terms must not be negative."""

    name: str
    year: int
    terms: Terms
    need: Requirement | None = None


class _Queue(NamedTuple):
    """One workshop in one year."""

    name: str
    year: int
    variable: int
    """The mean number of units that wait for want of servers."""
    backlog: int
    """The variable for those that still wait at the year's end."""
    least_backlog: Terms
    spare: Terms
    """Servers, less those that the last year's backlog takes."""
    spare_variable: int
    congestion: Congestion


class Observed(NamedTuple):
    """Requirement × year: by how many units, or how much money, a simulation keeps each limit."""

    margin: Floats
    stderr: Floats


def margins(fleet: FleetMeasures, years: Totals) -> Observed:
    found = []
    for need in fleet.coupling.requirements:
        above, below = fleet.of_type(years, need.type)[need.measure]
        scale = 1.0 if need.measure == "spend" else years.elapsed
        allowed = need.limits * below * (1 - need.sign * _ROUNDING)
        found.append(need.sign * (above - allowed) / scale)
    values = np.array(found)
    return Observed(values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]))


class Limits:
    def __init__(self, flows: Flows, vintages: Vintages) -> None:
        self._flows, self._needs = flows, flows.menu.coupling.requirements
        self._lengths = [it.end - it.start for it in flows.menu.years]
        self.queues = [it for name in vintages.open_time for it in self._queues(name, vintages)]
        self._shares: dict[tuple[str, str], float] = {}
        """Of a workshop's queue, the part that is of a type."""
        self.offsets = np.zeros((len(self._needs), len(self._lengths)))
        """What the cohorts' margins are corrected by."""

    def _queues(self, name: str, vintages: Vintages) -> Iterator[_Queue]:
        totals = self._flows.totals
        users = [it for it in self._flows.stocks if it.vintage.sums["jobs", name].any()]
        weights = [it.most if it.year < 0 else 1.0 for it in users]
        jobs, busy, present = (
            np.dot(weights, [it.vintage.sums[key].sum() for it in users])
            for key in (("jobs", name), ("busy", name), ("present", ""))
        )
        before: Terms = {}
        for year, open_time in enumerate(vintages.by_year(vintages.open_time[name])):
            if open_time and busy > 0:
                parts = (1, totals["capacity", name][year]), (-1, totals["busy", name][year])
                curve = Congestion(open_time * jobs / busy, self._lengths[year] * jobs / present)
                spare = combined((1 / open_time, combined(*parts)))
                left = combined((curve.left_over, before), (-curve.cleared, spare))
                spare = combined((1, spare), (-curve.servers_for_backlog, before))
                problem = self._flows.problem
                waiting, backlog = problem.variable(), problem.variable()
                # One variable for it keeps the many lines of the curve sparse.
                problem.zero((1, spare), (-1, {(short := problem.variable(low=-np.inf)): 1}))
                problem.not_negative((1, before := {backlog: 1}), (-1, left))
                yield _Queue(name, year, waiting, backlog, left, spare, short, curve)

    def _margin(self, need: Requirement, year: int) -> Terms:
        totals, limit, length = self._flows.totals, need.limits[year], self._lengths[year]
        limit *= 1 - need.sign * _ROUNDING
        if need.measure == "spend":
            return combined((limit, {ONE: 1}), (-1, totals["spend", need.type][year]))
        wanted = (
            totals["present", need.type][year] if need.measure == "readiness" else {ONE: length}
        )
        waiting = {
            it.variable: self._shares.get((it.name, need.type), 0.0) if need.type else 1.0
            for it in self.queues
            if it.year == year
        }
        ready = totals["ready", need.type][year]
        return combined((1 / length, ready), (-limit / length, wanted), (-1, waiting))

    def rows(self) -> list[Row]:
        flows, rows = self._flows, []
        for need, offsets in zip(self._needs, self.offsets, strict=True):
            for year, offset in enumerate(offsets):
                terms = combined((1, self._margin(need, year)), (offset, {ONE: 1}))
                rows.append(Row(need.name, year, terms, need))
        for name, year, variable, *_, spare, congestion in self.queues:
            for height, slope in congestion.lines():
                terms = {variable: 1, ONE: -height, spare: -slope}
                rows.append(Row(f"workshop.{name}", year, terms))
        for choice, variable in flows.counts.items():
            if (option := flows.menu.options[choice.option]).most is not None:
                rows.append(
                    Row(f"{option.key}.most", choice.year, {ONE: option.most, variable: -1})
                )
        return rows

    def _settled(self, values: Floats) -> Floats:
        """With the queues no longer than they must be; a solver is free to leave them so."""
        values = values.copy()
        for queue in self.queues:
            values[queue.backlog] = max(value_of(queue.least_backlog, values), 0.0)
            values[queue.variable] = queue.congestion.waiting(value_of(queue.spare, values))
        return values

    def learn_queues(self, values: Floats, fleet: FleetMeasures, years: Totals) -> None:
        """From a simulation of the programme whose variables have these values."""
        numbers = {it.name: place for place, it in enumerate(fleet.coupling.resources)}
        time, values = years.time.mean(axis=0), self._settled(values)
        for name, year, *_, spare, _, congestion in self.queues:
            # Those that come while it is closed would wait whatever the servers.
            anyway = value_of(self._flows.totals["waiting", name][year], values)
            waiting = fleet.waiting(time[year], numbers[name]) - anyway
            congestion.learn(value_of(spare, values), float(waiting) / self._lengths[year])
        for name in {it.name for it in self.queues}:
            if whole := fleet.waiting(time, numbers[name]).sum():
                for kind in {need.type for need in self._needs}:
                    self._shares[name, kind] = (
                        fleet.waiting(time, numbers[name], kind).sum() / whole
                    )

    def offsets_for(self, values: Floats, seen: Observed, errors: float) -> Floats:
        """Those that make the rows agree with a simulation, less so many standard errors."""
        values, years = self._settled(values), range(len(self._lengths))
        own = [[value_of(self._margin(need, it), values) for it in years] for need in self._needs]
        return seen.margin - errors * seen.stderr - np.array(own)
