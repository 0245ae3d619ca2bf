"""The measures of a coupled fleet, each a ratio of sums over its states and resources.

One definition serves every replication, every stretch of time, and the exact solution.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.measures import Sum, define_measures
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
    """What the plan spends on purchases and development."""
    time: Floats
    """… × the kernel's states."""
    visits: Floats
    usage: Floats
    """… × resource × usage row."""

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
        self.costed = "cost_rate" in self.definitions or any(self._other_prices())

    def _other_prices(self) -> Iterable[float]:
        yield from (lot.price for lot in self.coupling.programme.deliveries)
        yield from (cost for _, cost in self.coupling.programme.payments)
        for resource in self.coupling.resources:
            for key in ("server_cost", "price", "holding_cost"):
                yield getattr(resource.keys, key, 0.0)

    def where(self, values: Floats, test: Callable[[Place], bool]) -> Floats:
        """Time or visits, summed over the states that pass the test."""
        return values[..., [test(place) for place in self.places]].sum(axis=-1)

    def by_label(self, values: Floats) -> Floats:
        return self.process.by_label(values[..., self.reported])

    def in_fleet(self, totals: Totals) -> tuple[Floats, Floats]:
        """Time and visits by the process's states, without the time outside the fleet."""
        time, visits = totals.time[..., self.reported], totals.visits[..., self.reported]
        return time * self._present, visits

    def spend(self, totals: Totals) -> Floats:
        time, visits = self.in_fleet(totals)
        spend = Sum(self.scenario.cost_rate, self.scenario.entry_cost).of(time, visits)
        for number, resource in enumerate(self.coupling.resources):
            if isinstance(keys := resource.keys, Workshop):
                spend = spend + keys.server_cost * keys.servers * totals.elapsed
            elif isinstance(keys, Spares):
                spend = spend + keys.price * keys.order_quantity * self._orders(totals, number)
                spend = spend + keys.holding_cost * totals.usage[..., number, HELD]
        return spend + totals.outlay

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
        keys, elapsed = self.coupling.resources[number].keys, totals.elapsed
        usage = np.moveaxis(totals.usage[..., number, :], -1, 0)
        delayed = usage[DELAYED], usage[ASKED]
        if isinstance(keys, Workshop):
            busy = self.where(totals.time, lambda place: number in place.needs)
            own = {"utilisation": (busy, keys.servers * elapsed), "wait_risk": delayed}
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


def planned_outlay(coupling: Coupling, ends: Floats) -> tuple[Floats, Floats]:
    """The units that arrive in each segment, and what they and the developments cost."""
    units, money = np.zeros((2, ends.size))
    for (start, end), _, count, price in coupling.programme.deliveries:
        share = np.clip((ends - start) / (end - start), 0, 1) if end > start else ends > start
        arrived = np.maximum(np.ceil(count * share - 0.5), 0.0)
        units, money = units + arrived, money + arrived * price
    for time, cost in coupling.programme.payments:
        money = money + cost * (ends > time)
    return np.diff(units, prepend=0.0), np.diff(money, prepend=0.0)
