"""The measures of a coupled fleet, each a ratio of sums over its states and resources.

One definition serves every replication, every stretch of time, and the exact solution.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.measures import Sum, define_measures
from fleetmc.analysis.outlay import age_items, planned_outlay
from fleetmc.kernels.arrays import Floats
from fleetmc.kernels.workshop.layout import ASKED, DELAYED, HELD, SERVED, TAKEN, WAITED
from fleetmc.sim.coupled.coupling import Coupling
from fleetmc.sim.coupled.network import PLANNED, RETIRED, Place
from fleetmc.sim.coupled.sections import Spares, Workshop
from fleetmc.sim.scenario import Scenario

Fraction = tuple[Floats, Floats]


class Totals(NamedTuple):
    """Sums over stretches of time. The leading axes, such as replication × segment, are alike."""

    elapsed: Floats
    outlay: Floats
    """… × item: the spending that belongs to no state or spare."""
    time: Floats
    """… × the kernel's states."""
    visits: Floats
    usage: Floats
    """… × resource × usage row."""
    capacity: Floats
    """… × resource: a workshop's open time, summed over its servers."""

    def merged(self, firsts: Iterable[int]) -> "Totals":
        """The segments summed from each of these up to the next, or to the end."""
        places = list(firsts)
        return Totals(*(np.add.reduceat(each, places, axis=1) for each in self))

    def between(self, first: int, end: int | None = None) -> "Totals":
        """These segments summed into one value for each replication."""
        return Totals(*(each[:, first:end].sum(axis=1) for each in self))


class FleetMeasures:
    """Turns a coupled scenario's totals into its measures and its spending."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.coupling is not None
        self.scenario, self.process = scenario, scenario.process
        self.coupling: Coupling = scenario.coupling
        self.names = self.coupling.network.kernel_process().names
        self.places = [self.coupling.network.places[name] for name in self.names]
        self.number = {name: place for place, name in enumerate(self.names)}
        self.reported = np.array([self.number[name] for name in self.process.names])
        """The kernel's number of each state of the scenario's process."""
        self._present = ~np.isin(self.process.names, [PLANNED, RETIRED])
        self.definitions = define_measures(scenario)
        self.items = [*planned_outlay(self.coupling, np.ones(1)), *age_items(self.coupling)]
        """Of `Totals.outlay`."""
        self._pools = {
            number: (it.key, it.keys)
            for number, it in enumerate(self.coupling.resources)
            if isinstance(it.keys, Spares) and (it.keys.price or it.keys.holding_cost)
        }
        self._priced_parts = [
            state
            for state, name in enumerate(self.names)
            if self.places[state].in_system and any(self.coupling.prices[name])
        ]
        others = self.items or self._pools or self._priced_parts
        self.costed = bool("cost_rate" in self.definitions or others)
        self._type_of = np.array([self.places[it].type for it in self.reported])

    def totals(
        self, ends: Floats, time: Floats, visits: Floats, usage: Floats, aged: Floats
    ) -> Totals:
        """From the arrays of `Outcomes`, whose segments have these `ends`."""
        coupling, shape = self.coupling, time.shape[:-1]
        outlay, capacity = np.zeros((*shape, len(self.items))), np.zeros(usage.shape[:-1])
        simulated = (aged[..., row, column] for row, column in age_items(coupling).values())
        for place, money in enumerate([*planned_outlay(coupling, ends).values(), *simulated]):
            outlay[..., place] = money
        for number, resource in enumerate(coupling.resources):
            if staffing := coupling.staffing.get(resource.name):
                capacity[..., number] = staffing.server_time(ends, only_open=True)
        elapsed = np.broadcast_to(np.diff(ends, prepend=0.0), shape)
        return Totals(elapsed, outlay, time, visits, usage, capacity)

    def where(self, values: Floats, test: Callable[[Place], bool]) -> Floats:
        """Time or visits, summed over the states that pass the test."""
        return values[..., [test(place) for place in self.places]].sum(axis=-1)

    def waiting(self, time: Floats, resource: int, kind: str = "") -> Floats:
        """The time that units wait for a resource: those of one type, or with no name all."""
        return self.where(
            time, lambda it: it.waits_for == resource and bool(it.names) and kind in ("", it.type)
        )

    def by_label(self, values: Floats) -> Floats:
        return self.process.by_label(values[..., self.reported])

    def in_fleet(self, totals: Totals) -> tuple[Floats, Floats]:
        """Time and visits by the process's states, without the time outside the fleet."""
        time, visits = totals.time[..., self.reported], totals.visits[..., self.reported]
        return time * self._present, visits

    def spend(self, totals: Totals) -> Floats:
        states = Sum(self.scenario.cost_rate, self.scenario.entry_cost).of(*self.in_fleet(totals))
        return states + sum(self.other_accounts(totals).values())

    def other_accounts(self, totals: Totals) -> dict[str, Floats]:
        """The spending that belongs to no state of a unit: by its table, or by a part's state."""
        found = self._on_parts(totals)
        for place, (account, _) in enumerate(self.items):
            found[account] = found.get(account, 0.0) + totals.outlay[..., place]
        for number, (name, keys) in self._pools.items():
            ordered = keys.price * keys.order_quantity * self._orders(totals, number)
            found[name] = ordered + keys.holding_cost * totals.usage[..., number, HELD]
        return found

    def _on_parts(self, totals: Totals, kind: str = "") -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        for state in self._priced_parts:
            if kind in ("", (place := self.places[state]).type):
                rate, entry = self.coupling.prices[self.names[state]]
                money = totals.time[..., state] * rate + totals.visits[..., state] * entry
                found[place.names[0]] = found.get(place.names[0], 0.0) + money
        return found

    def accounts(self, totals: Totals) -> dict[str, Floats]:
        """All the spending, with each state's groups and types together."""
        (time, visits), found = self.in_fleet(totals), self.other_accounts(totals)
        rate, entry = self.scenario.cost_rate, self.scenario.entry_cost
        for state in np.flatnonzero(np.abs(rate) + np.abs(entry)):
            name = self.places[self.reported[state]].names[-1]
            money = time[..., state] * rate[state] + visits[..., state] * entry[state]
            found[name] = found.get(name, 0.0) + money
        return found

    def of_type(self, totals: Totals, kind: str) -> dict[str, Fraction]:
        """`ready`, `readiness` and `spend` of one type or, with no name, of the whole fleet.

        A type is not charged for servers and spares.
        """
        own = np.flatnonzero(self._present & ((self._type_of == kind) | (not kind)))
        time, visits = (it[..., self.reported[own]] for it in (totals.time, totals.visits))
        if kind:
            spend = Sum(self.scenario.cost_rate[own], self.scenario.entry_cost[own]).of(
                time, visits
            )
            spend += totals.outlay[..., [it == kind for _, it in self.items]].sum(axis=-1)
            spend += sum(self._on_parts(totals, kind).values())
        else:
            spend = self.spend(totals)
        up = time[..., self.process.up[own]].sum(axis=-1)
        return {
            "ready": (up, totals.elapsed),
            "readiness": (up, time.sum(axis=-1)),
            "spend": (spend, np.ones(spend.shape)),
        }

    def _orders(self, totals: Totals, number: int) -> Floats:
        return self.where(totals.visits, lambda place: place.supplies == number)

    def measures(self, totals: Totals) -> dict[str, Fraction]:
        time, visits = self.in_fleet(totals)
        found = {
            name: (above.of(time, visits), below.of(time, visits))
            for name, (above, below) in self.definitions.items()
        }
        if self.costed:
            spend, (up, whole) = self.spend(totals), found["readiness"]
            income = self.scenario.cost.income if self.scenario.cost else 0.0
            found["cost_rate"], found["cost_per_uptime"] = (spend, whole), (spend, up)
            found["profit_rate"] = income * up - spend, whole
            found["spend_rate"] = spend, totals.elapsed
        for number, resource in enumerate(self.coupling.resources):
            own = self.resource_measures(totals, number)
            found |= {f"{resource.name}.{name}": fraction for name, fraction in own.items()}
        return found

    def resource_measures(self, totals: Totals, number: int) -> dict[str, Fraction]:
        (name, _, keys), elapsed = self.coupling.resources[number], totals.elapsed
        usage = np.moveaxis(totals.usage[..., number, :], -1, 0)
        delayed = usage[DELAYED], usage[ASKED]
        if isinstance(keys, Workshop):
            capacity = totals.capacity[..., number]
            busy = self.where(totals.time, lambda place: number in place.needs)
            if self.coupling.staffing[name].closes:  # a job that pauses keeps no server busy
                busy = capacity - usage[HELD]
            own = {"utilisation": (busy, capacity), "wait_risk": delayed}
        elif isinstance(keys, Spares):
            own = {
                "stockout_risk": delayed,
                "on_hand": (usage[HELD], elapsed),
                "order_rate": (self._orders(totals, number), elapsed),
            }
        else:
            own = {"spend_rate": (usage[TAKEN], elapsed), "wait_risk": delayed}
        queue = self.where(totals.time, lambda place: place.waits_for == number)
        return own | {"queue": (queue, elapsed), "wait": (usage[WAITED], usage[SERVED])}


def quotient(above: Floats, below: Floats) -> Floats:
    """NaN where nothing is below."""
    with np.errstate(all="ignore"):
        return np.where(below != 0, above / below, np.nan)
