"""A fleet's quantities in each year, as linear terms."""

from collections import defaultdict

import numpy as np

from fleetmc.analysis.planning.linear import Terms, combined
from fleetmc.analysis.planning.vintages import Quantity, Vintages
from fleetmc.kernels.arrays import Floats


class YearlyTerms:
    """Units and servers are summed over the year's time. Arrays have an entry for each segment."""

    def __init__(self, vintages: Vintages) -> None:
        self._vintages, years = vintages, range(vintages.by_year(vintages.middles).size)
        self._terms: dict[Quantity, list[dict[int, float]]] = defaultdict(
            lambda: [defaultdict(float) for _ in years]
        )

    def __getitem__(self, quantity: Quantity) -> list[dict[int, float]]:
        return self._terms[quantity]

    @property
    def cost(self) -> Terms:
        return combined(*((1.0, it) for it in self["cost", ""]))

    def add(self, variable: int, quantity: Quantity, segments: Floats) -> None:
        for terms, value in zip(self[quantity], self._vintages.by_year(segments), strict=True):
            if value:
                terms[variable] += value

    def pay(self, variable: int, kind: str, money: Floats) -> None:
        for name in {"", kind}:
            self.add(variable, ("spend", name), money)
        self.add(variable, ("cost", ""), money * self._vintages.discount(self._vintages.middles))

    def pay_at(self, variable: int, kind: str, times: Floats, amount: float) -> None:
        """In equal parts at these times, which lie in one year."""
        year = self._vintages.year_at(times[0])
        for name in {"", kind}:
            self["spend", name][year][variable] += amount
        self["cost", ""][year][variable] += amount * float(np.mean(self._vintages.discount(times)))
