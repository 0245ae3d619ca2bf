"""What a repair costs by the age at failure and the age removed: a formula, or a table."""

from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from fleetmc.kernels.arrays import Floats, Ints
from fleetmc.sim.errors import InputError, shown
from fleetmc.sim.graph import AgeChange, AgePrice
from fleetmc.sim.models._policy import PriceKeys
from fleetmc.sim.schema import NonNegative


class Piece(NamedTuple):
    """The price of one kind of repair, over ages that end at `high`."""

    high: float
    formula: AgePrice
    least: float
    most: float


class Price(PriceKeys):
    replacement: NonNegative
    ages: list[NonNegative] | None = None
    removed: list[NonNegative] | None = None
    table: list[list[NonNegative]] | None = None
    """In place of the formula: a row for each of `ages`, and a column for each of `removed`."""

    @model_validator(mode="after")
    def _whole_table(self) -> Self:
        if self.ages is None or self.removed is None or self.table is None:
            missing = [key for key in ("ages", "removed", "table") if getattr(self, key) is None]
            if len(missing) < 3:
                raise InputError("missing; ages, removed and table go together", missing[0])
            return self
        for key in PriceKeys.model_fields:
            if key in self.model_fields_set:
                raise InputError("the table takes the formula's place; remove one of the two", key)
        for key, marks in (("ages", self.ages), ("removed", self.removed)):
            if len(marks) < 2 or marks[0] or any(low >= high for low, high in pairwise(marks)):
                problem = f"{shown(marks)} is not allowed"
                raise InputError(f"{problem}; give two or more ages that rise from 0", key)
        if self.removed[-1] < self.ages[-1]:
            problem = f"it ends at {self.removed[-1]:g}, but a repair may remove the whole age"
            raise InputError(f"{problem}; go on to {self.ages[-1]:g}", "removed")
        if len(self.table) != len(self.ages):
            problem = (
                f"it has {len(self.table)} rows; give {len(self.ages)}, one for each of `ages`"
            )
            raise InputError(problem, "table")
        for number, row in enumerate(self.table, 1):
            if len(row) != len(self.removed):
                fix = f"give {len(self.removed)}, one for each of `removed`"
                raise InputError(f"it has {len(row)} prices; {fix}", f"table.{number}")
        return self

    def of(self, age: Any, removed: Any) -> Any:
        """Between the table's entries the price is linear in each of the two."""
        if not (self.table and self.ages and self.removed):
            return self.formula().of(age, removed)
        (row, down), (column, along) = _cell(age, self.ages), _cell(removed, self.removed)
        table = np.array(self.table)
        upper, lower = (
            (1 - along) * table[each, column] + along * table[each, column + 1]
            for each in (row, row + 1)
        )
        return (1 - down) * upper + down * lower

    def pieces(self, change: AgeChange, low: float, high: float) -> list[Piece]:
        """The price of this change at ages from `low` to `high`, as formulas for the kernels."""
        if not (self.ages and self.removed):
            ages = np.array([low, high])
            with np.errstate(over="ignore", invalid="ignore"):
                return [
                    Piece(high, self.formula(), *self.of(ages, _removed(change, ages)).tolist())
                ]
        # The age removed rises in a straight line, bar a corner where it is the whole age.
        corner = -change.shift / change.scale if change.scale else low
        ends = np.array([low, min(max(corner, low), high), high])
        cuts = np.concatenate(
            [ends, self.ages, np.interp(self.removed, _removed(change, ends), ends)]
        )
        return [self._piece(change, *span) for span in pairwise(np.unique(cuts.clip(low, high)))]

    def _piece(self, change: AgeChange, low: float, high: float) -> Piece:
        """Along a straight line through one cell, the price is a parabola in the age."""
        ages = np.linspace(low, high, 3)
        removed = _removed(change, ages)
        first, middle, last = prices = self.of(ages, removed)
        bend, span = first - 2 * middle + last, removed[2] - removed[0]
        square = 2 * bend / span**2 if span > 1e-7 * high else 0.0
        straight = prices - square * removed**2
        slope = (straight[2] - straight[0]) / (high - low)
        formula = AgePrice(float(straight[0] - slope * low), float(slope), float(square), 2.0)
        turn = np.clip(0.5 - (last - first) / (4 * bend), 0, 1) if bend else 0.0
        ages = low + (high - low) * np.array([0, turn, 1])
        extremes = self.of(ages, _removed(change, ages)).tolist()
        return Piece(float(high), formula, min(extremes), max(extremes))


def _removed(change: AgeChange, ages: Floats) -> Floats:
    return ages - np.maximum(change.scale * ages + change.shift, 0)


def _cell(values: Floats, marks: list[float]) -> tuple[Ints, Floats]:
    """The mark before each value, and the share of the way to the next."""
    place = np.interp(values, marks, np.arange(len(marks)))
    before = np.minimum(place.astype(np.int64), len(marks) - 2)
    return before, place - before
