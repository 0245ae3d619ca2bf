"""The rows that a programme must keep, corrected by what simulations of programmes have shown."""

from typing import NamedTuple

import numpy as np

from fleetmc.analysis.fleet_measures import FleetMeasures, Totals
from fleetmc.analysis.planning.formulation import Formulation
from fleetmc.analysis.planning.linear import ONE, Terms, combined, value_of
from fleetmc.analysis.planning.queues import Rivals, queues, rivals_of, total
from fleetmc.analysis.planning.vintages import Vintages
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.requirements import Requirement


class Row(NamedTuple):
    """Its terms must not be negative."""

    name: str
    year: int
    terms: Terms
    need: Requirement | None = None


class Observed(NamedTuple):
    """Requirement × year: by how many units, or how much money, a simulation keeps each limit."""

    margin: Floats
    stderr: Floats


def margins(fleet: FleetMeasures, years: Totals) -> Observed:
    found = []
    for need in fleet.coupling.requirements:
        above, below = fleet.of_type(years, need.type)[need.measure]
        scale = 1.0 if need.measure == "spend" else years.elapsed
        allowed = need.bounds * below
        found.append(need.sign * (above - allowed) / scale)
    values = np.array(found)
    return Observed(values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]))


class Limits:
    def __init__(self, model: Formulation, vintages: Vintages) -> None:
        self._model, coupling = model, model.menu.coupling
        self._needs, self._lengths = coupling.requirements, np.diff(vintages.years).ravel()
        self._rivals = {
            (resource.name, kind): rivals_of(coupling.network, resource, kind)
            for resource in coupling.resources
            for kind in ["", *(need.type for need in self._needs)]
        }
        named = {it.name: it for it in coupling.resources}
        classes = dict.fromkeys((name, rivals) for (name, _), rivals in self._rivals.items())
        self.queues = [
            it for x, rivals in classes for it in queues(model, vintages, named[x], rivals)
        ]
        self._shares = {key: float(it == frozenset(key[1:])) for key, it in self._rivals.items()}
        """Of those that wait for a resource, the part that a type has among its rivals."""
        self.offsets = np.zeros((len(self._needs), self._lengths.size))
        """What the cohorts' margins are corrected by."""

    def _margin(self, need: Requirement, year: int) -> Terms:
        totals, kind, length = self._model.totals, need.type, self._lengths[year]
        limit = need.bounds[year]
        if need.measure == "spend":
            return combined((limit, {ONE: 1}), (-1, totals["spend", kind][year]))
        wanted = totals["present", kind][year] if need.measure == "readiness" else {ONE: length}
        waiting = {
            it.waiting: it.readiness * (self._shares[it.resource.name, kind] if kind else 1)
            for it in self.queues
            if it.year == year and it.rivals == self._rivals[it.resource.name, kind]
        }
        ready = totals["ready", kind][year]
        return combined((1 / length, ready), (-limit / length, wanted), (-1, waiting))

    def rows(self) -> list[Row]:
        model, rows = self._model, []
        for need, offsets in zip(self._needs, self.offsets, strict=True):
            for year, offset in enumerate(offsets):
                terms = combined((1, self._margin(need, year)), (offset, {ONE: 1}))
                rows.append(Row(need.name, year, terms, need))
        for queue in self.queues:
            for height, slope in queue.congestion.lines():
                terms = {queue.waiting: 1, ONE: -height, queue.spare: -slope}
                rows.append(Row(queue.resource.key, queue.year, terms))
        for (place, year), variable in model.counts.items():
            if (option := model.menu.options[place]).most is not None:
                rows.append(Row(f"{option.key}.most", year, {ONE: option.most, variable: -1}))
        return rows

    def _settled(self, values: Floats) -> Floats:
        values = values.copy()
        for queue in self.queues:
            queue.settle(values)
        return values

    def learn_queues(self, values: Floats, fleet: FleetMeasures, years: Totals) -> None:
        """From a simulation of the programme whose variables have these values."""
        numbers = {it.name: place for place, it in enumerate(fleet.coupling.resources)}
        time, values = years.time.mean(axis=0), self._settled(values)

        def waiting(name: str, rivals: Rivals, year: int) -> float:
            kinds = [""] if rivals is None else sorted(rivals)
            return sum(float(fleet.waiting(time[year], numbers[name], it)) for it in kinds)

        for queue in self.queues:
            name, rivals, year = queue.resource.name, queue.rivals, queue.year
            # Those that come while a workshop is closed would wait whatever its servers.
            anyway = value_of(total(self._model, "waiting", name, rivals, year), values)
            further = (waiting(name, rivals, year) - anyway) / self._lengths[year]
            queue.congestion.learn(values[queue.spare], further)
        for (name, kind), rivals in self._rivals.items():
            if whole := sum(waiting(name, rivals, year) for year in range(len(time))):
                self._shares[name, kind] = fleet.waiting(time, numbers[name], kind).sum() / whole

    def offsets_for(self, values: Floats, seen: Observed, errors: float) -> Floats:
        """Those that make the rows agree with a simulation, less so many standard errors."""
        values, years = self._settled(values), range(self._lengths.size)
        own = [[value_of(self._margin(need, it), values) for it in years] for need in self._needs]
        return seen.margin - errors * seen.stderr - np.array(own)
