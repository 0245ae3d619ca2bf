"""A fleet's totals in each year, as linear terms in the counts of a programme.

Units flow from purchases and renewals into vintages, and leave them, the oldest first, to be
retired or modernised. A development turns the flow of renewals towards its type.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.outlay import arrivals, planned_outlay
from fleetmc.analysis.planning.linear import ONE, Problem, Terms, combined
from fleetmc.analysis.planning.menu import Choice, Counts, Menu
from fleetmc.analysis.planning.vintages import Birth, Quantity, Vintage, Vintages
from fleetmc.analysis.planning.withdrawals import Stock, Withdrawal, withdraw
from fleetmc.kernels.arrays import Floats
from fleetmc.sim.coupled.network import RETIRED
from fleetmc.sim.coupled.options import Option
from fleetmc.sim.coupled.programme import lot_times

_ROOM = 5
"""An option with no `most` is tried up to so many times the fleet that is there, or required."""


class _Inflow(NamedTuple):
    """Units that come to a state in a year, and the vintage that stands for them."""

    year: int
    birth: Birth


class Flows:
    def __init__(self, menu: Menu, vintages: Vintages) -> None:
        self.menu, self._vintages, self._coupling = menu, vintages, menu.coupling
        self.problem, self._edges = Problem(), vintages.edges
        self._middles = (self._edges[:-1] + self._edges[1:]) / 2
        self.totals: dict[Quantity, list[dict[int, float]]] = defaultdict(
            lambda: [defaultdict(float) for _ in menu.years]
        )
        """For each year. Units are summed over its time."""
        floors = [max(it.limits) for it in self._coupling.requirements if it.measure == "ready"]
        self.room = math.ceil(
            _ROOM * max([self._coupling.units + self._coupling.purchased, *floors])
        )
        self._inflows: dict[_Inflow, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self._withdrawals: list[Withdrawal] = []
        self.counts = {choice: self._count(choice) for choice in menu.choices}
        """The variable of each choice."""
        self._add_given()
        for choice in menu.choices:
            self._add_choice(choice, menu.options[choice.option])
        self._limit_developments_and_servers()
        self.stocks = self._stocks()
        for stock in self.stocks:
            self._add_units(stock.variable, stock.vintage, stock.vintage.sums)
        for variable, stock, sums in withdraw(
            self.problem, self.stocks, self._withdrawals, vintages
        ):
            self._add_units(variable, stock.vintage, sums)
        self._join_births()

    @property
    def cost(self) -> Terms:
        return combined(*((1.0, it) for it in self.totals["cost", ""]))

    def programme(self, values: Floats) -> Counts:
        counts = {choice: round(values[it]) for choice, it in self.counts.items()}
        # The solver's tolerance can let a unit or two slip past a development.
        return {
            choice: count
            for choice, count in counts.items()
            if count and self._is_developed(choice, values)
        }

    def _is_developed(self, choice: Choice, values: Floats) -> bool:
        kind = self.menu.options[choice.option].newcomer
        developed = self._developed(kind, choice.year)
        return developed is None or any(values[it] for it in developed)

    def _most(self, option: Option) -> int:
        """Beyond its own `most`, which is a row of `Limits`, so that this can be seen to bind."""
        if option.action == "development":
            return 1
        return self.room if option.most is None else 2 * option.most + 1

    def _count(self, choice: Choice) -> int:
        option = self.menu.options[choice.option]
        return self.problem.variable(self._most(option), -option.shed, whole=True)

    def _add(self, variable: int, quantity: Quantity, segments: Floats) -> None:
        for terms, value in zip(
            self.totals[quantity], self._vintages.by_year(segments), strict=True
        ):
            if value:
                terms[variable] += value

    def _pay(self, variable: int, kind: str, money: Floats) -> None:
        """`money` is by segment."""
        for name in {"", kind}:
            self._add(variable, ("spend", name), money)
        self._add(variable, ("cost", ""), money * self._vintages.discount(self._middles))

    def _pay_at(self, variable: int, kind: str, time: float, amount: float) -> None:
        year = self._vintages.year_of(int(np.searchsorted(self._edges[1:-1], time, "right")))
        for name in {"", kind}:
            self.totals["spend", name][year][variable] += amount
        self.totals["cost", ""][year][variable] += amount * float(
            self._vintages.discount(np.array(time))
        )

    def _add_units(self, variable: int, vintage: Vintage, sums: Mapping[Quantity, Floats]) -> None:
        """A part of a vintage renews at the same times of the year as the whole."""
        for quantity, segments in sums.items():
            if quantity[0] == "renewals":
                self._send(variable, quantity[1], segments, vintage.sums[quantity])
            else:
                self._add(variable, quantity, segments)

    def _send(self, variable: int, state: str, units: Floats, timing: Floats) -> None:
        """Both arrays are by segment."""
        by_year = self._vintages.by_year
        years = zip(by_year(units), by_year(timing), by_year(timing * self._middles), strict=True)
        for year, (count, weight, moment) in enumerate(years):
            if count:
                self._send_at(variable, state, year, count, moment / weight)

    def _send_at(self, variable: int, state: str, year: int, units: float, time: float) -> None:
        for birth, share in self._births(state, year, time):
            self._inflows[_Inflow(year, birth)][variable] += share * units

    def _births(self, state: str, year: int, time: float) -> Iterator[tuple[Birth, float]]:
        """Shares of the vintages around a year, whose mean time of birth is the one given."""
        start, end = self.menu.years[year]
        late = round(2 * (time - start) / (end - start) - 1, 6)
        shares = {(year, False): -late, (year, True): 1 - abs(late), (year + 1, False): late}
        for (when, evenly), share in shares.items():
            if share > 0 and when < len(self.menu.years):
                yield Birth(state, when, evenly), share

    def _add_given(self) -> None:
        """What the scenario has already settled."""
        coupling, ends = self._coupling, self._edges[1:]
        for (_, kind), money in planned_outlay(coupling, ends).items():
            self._pay(ONE, kind, money)
        for name, staffing in coupling.staffing.items():
            self._add(ONE, ("capacity", name), staffing.server_time(ends, only_open=True))
        for delivery in coupling.programme.deliveries:
            self._send(ONE, delivery.origin, units := arrivals(delivery, ends), units)
            self._require_developed(delivery.type, delivery.span.start, delivery.units)
        lots = defaultdict(list)
        for lot in (it for it in coupling.programme.lots if it.time < ends[-1]):
            lots[lot.type, lot.to, lot.up_to_age, self._year_at(lot.time)].append(lot)
        for (kind, to, age, _), own in lots.items():
            times, units = np.array([(it.time, it.units) for it in own]).T
            self._withdraw({ONE: units.sum()}, kind, to, age, times, units / units.sum())
            if to != RETIRED:
                self._require_developed(coupling.network.places[to].type, times[0], 1)

    def _year_at(self, time: float) -> int:
        return sum(it.start <= time for it in self.menu.years) - 1

    def _require_developed(self, kind: str, time: float, units: int) -> None:
        if units and (developed := self._developed(kind, self._year_at(time))) is not None:
            self.problem.zero((1, developed), (-1, {ONE: 1}))

    def _developed(self, kind: str | None, year: int) -> Terms | None:
        """1 if an option has developed the type by this year; None if it needs none."""
        own = [
            (choice.year, variable)
            for choice, variable in self.counts.items()
            if (it := self.menu.options[choice.option]).action == "development"
            and it.newcomer == kind
        ]
        return {variable: 1.0 for when, variable in own if when <= year} if own else None

    def _withdraw(
        self, count: Terms, kind: str, to: str, age: float, times: Floats, shares: Floats
    ) -> None:
        found, year = self.problem.variable(), self._year_at(times[0])
        self._withdrawals.append(
            Withdrawal(count, found, year, kind, age, times, shares, to == RETIRED)
        )
        if to != RETIRED:
            self._send_at(found, to, year, 1.0, float(times @ shares))
            return
        scenario = self._vintages.scenario
        disposal = scenario.entry_cost[scenario.process.names.index(RETIRED)]
        for time, share in zip(times, shares, strict=True):
            self._pay_at(found, "", time, share * disposal)

    def _add_choice(self, choice: Choice, option: Option) -> None:
        variable, entry, span = self.counts[choice], option.entry, self.menu.span(choice)
        times, kind = np.array(lot_times(span)), option.newcomer or ""
        if option.action == "development":
            self._pay_at(variable, kind, span.start, entry.cost)
        elif option.action == "servers":
            self._add_servers(variable, option, span.start)
        elif option.action == "purchase":
            self._send_at(
                variable, f"{kind}.@origin" if kind else "@origin", choice.year, 1.0, times.mean()
            )
            for time in times:
                self._pay_at(variable, kind, time, entry.price / times.size)
        else:
            shares = np.full(times.size, 1 / times.size)
            to = RETIRED if option.action == "retirement" else self._modernizing(option)
            self._withdraw(
                {variable: 1.0}, entry.type or "", to, entry.up_to_age or math.inf, times, shares
            )
        if option.steady and (before := self.counts.get(choice._replace(year=choice.year - 1))):
            rise, was_there = (
                {variable: 1, before: -1},
                self._developed(option.newcomer, choice.year - 1),
            )
            leap = {} if was_there is None else combined((1, {ONE: 1}), (-1, was_there))
            self.problem.not_negative((1, rise))
            self.problem.not_negative((self._most(option), leap), (-1, rise))
        if option.action in ("purchase", "modernization"):
            if (developed := self._developed(kind, choice.year)) is not None:
                self.problem.not_negative((self._most(option), developed), (-1, {variable: 1}))
            if entry.order_cost:
                ordered = self.problem.variable(1, whole=True)
                self.problem.not_negative((1, {ordered: self._most(option), variable: -1}))
                self._pay_at(ordered, kind, span.start, entry.order_cost)

    def _modernizing(self, option: Option) -> str:
        """The state of this option's entry in the scenario that has them all."""
        own = [it for it in self.menu.options if it.action == option.action]
        return (
            f"@plan.modernization.{len(self._coupling.plan.modernization) + own.index(option) + 1}"
        )

    def _add_servers(self, variable: int, option: Option, start: float) -> None:
        name, since = option.entry.workshop, self._middles > start
        keys = next(it.keys for it in self._coupling.resources if it.name == name)
        self._add(variable, ("capacity", name), since * self._vintages.open_time[name])
        self._pay(variable, "", since * np.diff(self._edges) * getattr(keys, "server_cost", 0.0))
        hired = self.problem.variable()
        self.problem.not_negative((1, {hired: 1, variable: -1}))
        self._pay_at(hired, "", start, option.entry.price)

    def _limit_developments_and_servers(self) -> None:
        for option in self.menu.options:
            if option.action == "development":
                once = self._developed(option.newcomer, len(self.menu.years)) or {}
                self.problem.not_negative((1, {ONE: 1}), (-1, once))
        for name in {it.entry.workshop for it in self.menu.options if it.shed}:
            for year, span in enumerate(self.menu.years):
                hires = {
                    variable: 1.0
                    for choice, variable in self.counts.items()
                    if getattr(self.menu.options[choice.option].entry, "workshop", None) == name
                    and choice.year <= year
                }
                fewest = self._coupling.staffing[name].fewest(span)
                self.problem.not_negative((1, hires), (max(fewest - 1, 0), {ONE: 1}))

    def _successors(self, state: str) -> Iterator[str]:
        """The state, and those that may take its place."""
        yield state
        if successor := self._vintages.coupling.network.places[state].successor:
            yield from self._successors(successor[1])

    def _stocks(self) -> list[Stock]:
        """Every vintage that units can reach, the oldest first."""
        problem, leaving = self.problem, {it.type for it in self._withdrawals}
        first_day = self._vintages.first_day(leaving)
        stocks = [
            Stock(problem.variable(units, units), vintage, -1, place, units)
            for place, (vintage, units) in enumerate(first_day)
        ]
        self._born: dict[Birth, int] = {}
        latest, wanted = stocks, {it.birth for it in self._inflows}
        while True:
            for stock in latest:
                for (name, state), units in stock.vintage.sums.items():
                    wanted |= set(self._reached(state, units)) if name == "renewals" else set()
            wanted |= {it._replace(state=x) for it in wanted for x in self._successors(it.state)}
            if not (births := sorted(wanted - self._born.keys())):
                return sorted(stocks, key=lambda it: it.rank)
            self._born |= {birth: problem.variable() for birth in births}
            latest = [
                Stock(
                    self._born[it],
                    vintage,
                    it.year,
                    len(first_day) + 2 * it.year + it.evenly,
                    self.room,
                )
                for it, vintage in zip(births, self._vintages.born(births), strict=True)
            ]
            stocks = stocks + latest

    def _reached(self, state: str, units: Floats) -> Iterator[Birth]:
        counts, moments = (self._vintages.by_year(it) for it in (units, units * self._middles))
        for year in np.flatnonzero(counts).tolist():
            yield from (it for it, _ in self._births(state, year, moments[year] / counts[year]))

    def _join_births(self) -> None:
        """Each vintage is as large as what flows into it, past any development."""
        into: dict[Birth, list[tuple[float, Terms]]] = defaultdict(list)
        places = self._vintages.coupling.network.places
        pending = list(self._inflows.items())
        for (year, birth), terms in pending:
            into[birth].append((1.0, terms))
            if successor := places[birth.state].successor:
                moved = self._moved(terms, places[successor[1]].type, successor[0], year)
                into[birth].append((-1.0, moved))
                pending.append((_Inflow(year, birth._replace(state=successor[1])), dict(moved)))
        for birth, variable in self._born.items():
            self.problem.zero((-1, {variable: 1}), *into[birth])

    def _moved(self, units: Terms, kind: str, time: float, year: int) -> Terms:
        """Those of a year's renewals that are as the developed type."""
        start, end = self.menu.years[year]
        if (developed := self._developed(kind, year)) is None:
            return combined((min(max((end - time) / (end - start), 0.0), 1.0), units))
        moved, most = {self.problem.variable(): 1.0}, self._most_renewals()
        self.problem.not_negative((1, units), (-1, moved))
        self.problem.not_negative((most, developed), (-1, moved))
        self.problem.not_negative((most, {ONE: 1}), (-most, developed), (1, moved), (-1, units))
        return moved

    def _most_renewals(self) -> float:
        """In one year, of a fleet that fills the `room`."""
        longest = max(it.end - it.start for it in self.menu.years)
        rates = (
            (1 - it.survival()[-1]) / it.sums["present", ""].sum()
            for it in (stock.vintage for stock in self.stocks)
            if it.sums["present", ""].any()
        )
        return float(self.room * max(1.0, longest * max(rates, default=0.0)))
