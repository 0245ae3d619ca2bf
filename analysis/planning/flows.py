"""Units flow from purchases and renewals into vintages; a development turns the renewals aside."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetmc.analysis.planning.linear import ONE, Problem, Terms, combined
from fleetmc.analysis.planning.totals import YearlyTerms
from fleetmc.analysis.planning.vintages import Birth, Quantity, Vintage, Vintages
from fleetmc.analysis.planning.withdrawals import Stock, Withdrawal, withdraw
from fleetmc.kernels.arrays import Floats

Developed = Callable[[str, int], Terms | None]
"""1 if an option has developed a type by a year; None if the type needs none."""


class _Inflow(NamedTuple):
    """Units that come to a state in a year, and the vintage that stands for them."""

    year: int
    birth: Birth


class Flows:
    """`room` is the most units that a vintage may have."""

    def __init__(
        self, problem: Problem, totals: YearlyTerms, vintages: Vintages, room: int
    ) -> None:
        self._problem, self._totals, self._vintages, self._room = problem, totals, vintages, room
        self._years, self._places = vintages.years, vintages.coupling.network.places
        self._inflows: dict[_Inflow, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self._born: dict[Birth, int] = {}

    def send(self, variable: int, state: str, units: Floats, timing: Floats) -> None:
        """`units` come in each segment, but are taken to come within a year as `timing` does."""
        counts = self._vintages.by_year(units)
        for year, time in self._mean_times(timing):
            self.send_at(variable, state, time, counts[year])

    def send_at(self, variable: int, state: str, time: float, units: float = 1.0) -> None:
        for birth, share in self._births(state, time):
            self._inflows[_Inflow(self._vintages.year_at(time), birth)][variable] += share * units

    def _mean_times(self, units: Floats) -> Iterator[tuple[int, float]]:
        counts, moments = map(self._vintages.by_year, (units, units * self._vintages.middles))
        return ((year, moments[year] / counts[year]) for year in np.flatnonzero(counts).tolist())

    def _births(self, state: str, time: float) -> Iterator[tuple[Birth, float]]:
        """Shares of the vintages around a time, whose mean time of birth it is."""
        start, end = self._years[year := self._vintages.year_at(time)]
        late = round(2 * (time - start) / (end - start) - 1, 6)
        shares = {(year, False): -late, (year, True): 1 - abs(late), (year + 1, False): late}
        for (when, evenly), share in shares.items():
            if share > 0 and when < len(self._years):
                yield Birth(state, when, evenly), share

    def close(self, lots: Sequence[Withdrawal], developed: Developed) -> list[Stock]:
        """Once all else is sent: add what the vintages give, less what the lots take from them."""
        stocks = self._stocks({it.type for it in lots})
        for stock in stocks:
            self._add(stock.variable, stock.vintage, stock.vintage.sums)
        for variable, stock, sums in withdraw(self._problem, stocks, lots, self._vintages):
            self._add(variable, stock.vintage, sums)
        self._join(developed, self._most_renewals(stocks))
        return stocks

    def _add(self, variable: int, vintage: Vintage, sums: Mapping[Quantity, Floats]) -> None:
        for quantity, segments in sums.items():
            if quantity[0] == "renewals":
                self.send(variable, quantity[1], segments, vintage.sums[quantity])
            else:
                self._totals.add(variable, quantity, segments)

    def _successors(self, state: str) -> Iterator[str]:
        """The state, and those that may take its place."""
        yield state
        if successor := self._places[state].successor:
            yield from self._successors(successor[1])

    def _renewed_as(self, vintage: Vintage) -> Iterator[Birth]:
        for (name, state), units in vintage.sums.items():
            for _, time in self._mean_times(units) if name == "renewals" else ():
                yield from (birth for birth, _ in self._births(state, time))

    def _stocks(self, leaving: set[str]) -> list[Stock]:
        """Every vintage that units can reach, the oldest first."""
        stocks = latest = [
            Stock(self._problem.variable(units, units), vintage, -1, place, units)
            for place, (vintage, units) in enumerate(self._vintages.first_day(leaving))
        ]
        wanted, older = {it.birth for it in self._inflows}, len(stocks)
        while True:
            wanted |= {birth for it in latest for birth in self._renewed_as(it.vintage)}
            wanted |= {it._replace(state=x) for it in wanted for x in self._successors(it.state)}
            if not (births := sorted(wanted - self._born.keys())):
                return sorted(stocks, key=lambda it: it.rank)
            self._born |= {birth: self._problem.variable() for birth in births}
            latest = [
                Stock(self._born[it], vintage, it.year, older + 2 * it.year + it.evenly, self._room)
                for it, vintage in zip(births, self._vintages.born(births), strict=True)
            ]
            stocks = stocks + latest

    def _join(self, developed: Developed, most: float) -> None:
        """Each vintage is as large as what flows into it, past any development."""
        into: dict[Birth, list[tuple[float, Terms]]] = defaultdict(list)
        pending = list(self._inflows.items())
        for (year, birth), units in pending:
            into[birth].append((1.0, units))
            if successor := self._places[birth.state].successor:
                (time, state), (start, end) = successor, self._years[year]
                if (chosen := developed(self._places[state].type, year)) is None:
                    moved = combined((min(max((end - time) / (end - start), 0.0), 1.0), units))
                else:
                    moved = self._all_or_none(units, chosen, most)
                into[birth].append((-1.0, moved))
                pending.append((_Inflow(year, birth._replace(state=state)), moved))
        for birth, variable in self._born.items():
            self._problem.zero((-1, {variable: 1}), *into[birth])

    def _all_or_none(self, units: Terms, chosen: Terms, most: float) -> dict[int, float]:
        problem, moved = self._problem, {self._problem.variable(): 1.0}
        problem.not_negative((1, units), (-1, moved))
        problem.not_negative((most, chosen), (-1, moved))
        problem.not_negative((most, {ONE: 1}), (-most, chosen), (1, moved), (-1, units))
        return moved

    def _most_renewals(self, stocks: Sequence[Stock]) -> float:
        """In one year, of a fleet that fills the room."""
        rates = (
            (1 - it.survival()[-1]) / it.sums["present", ""].sum()
            for it in (stock.vintage for stock in stocks)
            if it.sums["present", ""].any()
        )
        longest = max(it.end - it.start for it in self._years)
        return float(self._room * max(1.0, longest * max(rates, default=0.0)))
