"""The plan's own entries and its options, as an integer programme with no requirements yet."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fleetmc.analysis.outlay import arrivals, planned_outlay
from fleetmc.analysis.planning.flows import Flows
from fleetmc.analysis.planning.linear import ONE, Problem, Terms, combined
from fleetmc.analysis.planning.menu import Choice, Counts, Menu
from fleetmc.analysis.planning.totals import YearlyTerms
from fleetmc.analysis.planning.vintages import Vintages
from fleetmc.analysis.planning.withdrawals import Withdrawal
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.network import RETIRED
from fleetmc.sim.coupled.options import Option
from fleetmc.sim.coupled.programme import lot_times, planned_state
from fleetmc.sim.coupled.sections import Spares

_ROOM = 5
"""An option with no `most` is tried up to so many times the fleet that is there, or required."""


class Formulation:
    def __init__(self, menu: Menu, vintages: Vintages) -> None:
        self.menu, self._vintages, self._coupling = menu, vintages, menu.coupling
        self.problem, self.totals = Problem(), YearlyTerms(vintages)
        floors = [max(it.limits) for it in menu.coupling.requirements if it.measure == "ready"]
        self.room = math.ceil(_ROOM * max([menu.coupling.units + menu.coupling.purchased, *floors]))
        self._flows = Flows(self.problem, self.totals, vintages, self.room)
        self._lots: list[Withdrawal] = []
        self.counts = {choice: self._count(menu.options[choice.option]) for choice in menu.choices}
        """The variable of each choice."""
        self._add_resources()
        self._add_entries()
        for choice in menu.choices:
            self._add_choice(choice, menu.options[choice.option])
            self._tie_choice(choice, menu.options[choice.option])
        self.stocks = self._flows.close(self._lots, self._developed)

    def programme(self, values: Floats) -> Counts:
        def is_developed(choice: Choice) -> bool:
            """The solver's tolerance can let a unit or two slip past a development."""
            chosen = self._developed(self.menu.options[choice.option].newcomer, choice.year)
            return chosen is None or any(values[it] for it in chosen)

        counts = {choice: round(values[it]) for choice, it in self.counts.items()}
        return {choice: count for choice, count in counts.items() if count and is_developed(choice)}

    def near(self, counts: Counts, reach: float, settled: Sequence[Terms] = ()) -> list[Terms]:
        """Rows that keep each count within this share of its option's largest, or within 1.

        Counts that have a part in the rows `settled` are left to those.
        """
        rows: list[Terms] = []
        for choice, variable in self.counts.items():
            if any(variable in row for row in settled):
                continue
            own = [abs(it) for other, it in counts.items() if other.option == choice.option]
            unused = min(self._most(self.menu.options[choice.option]), self.room / _ROOM) / 10
            step, count = math.ceil(reach * max(own, default=unused)), counts.get(choice, 0)
            rows += [{ONE: step - count, variable: 1}, {ONE: step + count, variable: -1}]
        return rows

    def fully_staffed(self) -> list[Terms]:
        """Rows that hire all the servers on offer or, with no `most`, as many as there were."""
        rows: list[Terms] = []
        for choice, variable in self.counts.items():
            if (option := self.menu.options[choice.option]).action == "servers":
                there = self._coupling.staffing[option.entry.workshop].fewest(self.menu.years[0])
                most = min(there, self.room) if option.most is None else option.most
                rows.append({variable: 1, ONE: -most})
        return rows

    def other_than(self, counts: Counts) -> list[Terms]:
        """Rows that rule out just this programme: some count is lower, or else their sum higher."""
        given = {it: counts.get(choice, 0) for choice, it in self.counts.items()}
        rows, ways, shed = list[Terms](), {ONE: -1.0}, 0
        for choice, variable in self.counts.items():
            option = self.menu.options[choice.option]
            if given[variable] > -option.shed:
                ways[lower := self.problem.variable(1, whole=True)], most = 1.0, self._most(option)
                rows.append({ONE: most, lower: given[variable] - 1 - most, variable: -1})
            shed += option.shed
        ways[higher := self.problem.variable(1, whole=True)] = 1.0
        more = dict.fromkeys(given, 1.0) | {ONE: shed, higher: -1 - shed - sum(given.values())}
        return [*rows, more, ways]

    def _most(self, option: Option) -> int:
        """Beyond its own `most`, which is a row of `Limits`, so that this can be seen to bind."""
        if option.action == "development":
            return 1
        return self.room if option.most is None else 2 * option.most + 1

    def _count(self, option: Option) -> int:
        return self.problem.variable(self._most(option), -option.shed, whole=True)

    def _chosen(self, action: str, key: str, name: str | None, year: int) -> Terms | None:
        """The sum up to a year of the options whose `key` is this; None if there are none."""
        own = [
            (choice.year, variable)
            for choice, variable in self.counts.items()
            if (it := self.menu.options[choice.option]).action == action and it.keys[key] == name
        ]
        return {variable: 1.0 for when, variable in own if when <= year} if own else None

    def _developed(self, kind: str | None, year: int) -> Terms | None:
        return self._chosen("development", "type", kind, year)

    def _add_resources(self) -> None:
        edges = self._vintages.edges
        for name, _, keys in self._coupling.resources:
            if staffing := self._coupling.staffing.get(name):
                self.totals.add(ONE, ("capacity", name), staffing.server_time(edges[1:], True))
            elif isinstance(keys, Spares):
                held = (keys.reorder_level + (keys.order_quantity + 1) / 2) * np.diff(edges)
                self.totals.add(ONE, ("capacity", name), held)
                self.totals.pay(ONE, "", keys.holding_cost * held)
        if budget := self._coupling.plan.budget:
            for year, terms in enumerate(self.totals["capacity", "budget"]):
                terms[ONE] = budget.of_year(year)

    def _add_entries(self) -> None:
        coupling, ends = self._coupling, self._vintages.edges[1:]
        for (_, kind), money in planned_outlay(coupling, ends).items():
            self.totals.pay(ONE, kind, money)
        for delivery in (it for it in coupling.programme.deliveries if it.units):
            self._flows.send(ONE, delivery.origin, units := arrivals(delivery, ends), units)
            self._require_developed(delivery.type, delivery.span.start)
        lots = defaultdict(list)
        for lot in (it for it in coupling.programme.lots if it.time < ends[-1]):
            lots[lot.type, lot.to, lot.up_to_age, self._vintages.year_at(lot.time)].append(lot)
        for (kind, to, age, _), own in lots.items():
            times, units = np.array([(it.time, it.units) for it in own]).T
            self._withdraw({ONE: units.sum()}, kind, to, age, times, units / units.sum())
            if to != RETIRED:
                self._require_developed(coupling.network.places[to].type, times[0])

    def _require_developed(self, kind: str, time: float) -> None:
        if (developed := self._developed(kind, self._vintages.year_at(time))) is not None:
            self.problem.zero((1, developed), (-1, {ONE: 1}))

    def _withdraw(
        self, count: Terms, kind: str, to: str, age: float, times: Floats, shares: Floats
    ) -> None:
        found, year, sold = self.problem.variable(), self._vintages.year_at(times[0]), to == RETIRED
        self._lots.append(Withdrawal(count, found, year, kind, age, times, shares, sold))
        if sold:
            scenario = self._vintages.scenario
            disposal = scenario.entry_cost[scenario.process.names.index(RETIRED)]
            self.totals.pay_at(found, "", times, disposal)
        else:
            self._flows.send_at(found, to, float(times @ shares))

    def _add_choice(self, choice: Choice, option: Option) -> None:
        """What one unit of it does and costs."""
        variable, entry = self.counts[choice], option.entry
        times, kind = np.array(lot_times(self.menu.span(choice))), option.newcomer or ""
        if option.action == "development":
            self.totals.pay_at(variable, kind, times, entry.cost)
        elif option.action == "servers":
            self._add_servers(variable, option, times)
        elif option.action == "purchase":
            origin = self._vintages.coupling.network.origin(self._coupling.types[kind])
            self._flows.send_at(variable, origin, times.mean())
            self.totals.pay_at(variable, kind, times, entry.price)
        else:
            to = RETIRED if option.action == "retirement" else self._modernizing(option)
            shares, age = np.full(times.size, 1 / times.size), entry.up_to_age or math.inf
            self._withdraw({variable: 1.0}, entry.type or "", to, age, times, shares)
        if cost := getattr(entry, "order_cost", 0.0):
            ordered = self.problem.variable(1, whole=True)
            self.problem.not_negative((1, {ordered: self._most(option), variable: -1}))
            self.totals.pay_at(ordered, kind, np.array(self.menu.span(choice)[:1]), cost)

    def _modernizing(self, option: Option) -> str:
        """Its state among the cohorts, whose scenario has no development among its options."""
        kept = [it for it in self.menu.options if it.action != "development"]
        return planned_state(self._vintages.coupling.options[kept.index(option)].key)

    def _add_servers(self, variable: int, option: Option, start: Floats) -> None:
        name, since = option.entry.workshop, self._vintages.middles > start
        wage = self._coupling.staffing[name].server_cost
        self.totals.add(variable, ("capacity", name), since * self._vintages.open_time[name])
        self.totals.pay(variable, "", since * np.diff(self._vintages.edges) * wage)
        hired = self.problem.variable()
        self.problem.not_negative((1, {hired: 1, variable: -1}))
        self.totals.pay_at(hired, "", start, option.entry.price)

    def _tie_choice(self, choice: Choice, option: Option) -> None:
        """To the other years, and to the development that it needs."""
        problem, variable, most = self.problem, self.counts[choice], self._most(option)
        if (developed := self._developed(option.newcomer, choice.year)) is not None:
            if option.action == "development":
                problem.not_negative((1, {ONE: 1}), (-1, developed))
            else:
                problem.not_negative((most, developed), (-1, {variable: 1}))
        if option.steady and (before := self.counts.get(choice._replace(year=choice.year - 1))):
            rise, earlier = (
                {variable: 1, before: -1},
                self._developed(option.newcomer, choice.year - 1),
            )
            leap = {} if earlier is None else combined((most, {ONE: 1}), (-most, earlier))
            problem.not_negative((1, rise))
            problem.not_negative((1, leap), (-1, rise))
        if option.shed:
            name, later = option.entry.workshop, self.menu.years[choice.year :]
            for year, span in enumerate(later, choice.year):
                spare = max(self._coupling.staffing[name].fewest(span) - 1, 0)
                hires = self._chosen("servers", "workshop", name, year) or {}
                problem.not_negative((1, hires), (spare, {ONE: 1}))
