"""Each repair takes some age off the unit, at a price that grows with the age removed."""

import math
from functools import cached_property
from itertools import groupby
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, AgePrice, ByAge, Graph, State, Timer
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._degrees import Degrees
from fleetmc.sim.models._policy import INSTANT, TimeOrNever, check_density
from fleetmc.sim.models._prices import Piece, Price
from fleetmc.sim.schema import Count, Duration, NonNegative, Probability

_OLDEST_HAZARD = 30.0
"""By default a unit is replaced once minimal repair would have been needed this many times."""
_PRICE_STEP, _MOST_PRICES = 1.15, 64
"""A repair is charged one of the two steps around its price, so as to pay that on average."""
_SLIGHT_DISCOUNT = 1e-6
"""Per mean life. A rule that is best at so slight a discount is best in the long run."""


class Action(NamedTuple):
    """What a repair does after a failure at an age from `low` up to `high`."""

    low: float
    high: float
    change: AgeChange | None
    """None to replace the unit."""


class VirtualAge(Model):
    rule: Literal["optimal", "minimal", "perfect", "kijima1", "kijima2"] = "optimal"
    degree: Probability | None = None
    threshold: TimeOrNever = None
    """A unit that fails beyond this age is replaced, whatever the rule."""
    life: Duration
    repair: Duration = INSTANT
    replacement: Duration | None = None
    price: Price
    rule_discount: NonNegative = 0.0
    points: Annotated[Count, Field(le=400)] = 100

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_density(self.life)
        if not math.isfinite(self.life.mean()):
            raise InputError("this law has no mean; give one that has", "life")
        if self.rule.startswith("kijima") and self.degree is None:
            raise InputError("missing; give the share of age that a repair removes", "degree")
        if not self.rule.startswith("kijima") and self.degree is not None:
            raise InputError('applies only to rule = "kijima1" or "kijima2"; remove it', "degree")
        if self.threshold and self.threshold > (most := float(self.life.time_at_hazard(1e4))):
            problem = f"{self.threshold:g} is far beyond any life; give at most {most:.3g}"
            raise InputError(problem, "threshold")
        if self.price.ages and (self.threshold or 0.0) > (last := self.price.ages[-1]):
            problem = f"{self.threshold:g} is beyond the last of price.ages; give at most {last:g}"
            raise InputError(problem, "threshold")
        if self.price.table and self.rule == "kijima1":
            problem = '"kijima1" takes no price.table, as the age does not tell what it removes'
            raise InputError(f"{problem}; give a formula, or another rule", "rule")
        return self

    @property
    def oldest(self) -> float:
        priced = self.price.ages[-1] if self.price.ages else math.inf
        return self.threshold or min(float(self.life.time_at_hazard(_OLDEST_HAZARD)), priced)

    @cached_property
    def degrees(self) -> Degrees:
        """The grid on which rules are compared."""
        rate = max(self.rule_discount, _SLIGHT_DISCOUNT / self.life.mean())
        times = self.repair, self.replacement or self.repair
        return Degrees(self.life, self.oldest, self.points, self.price, *times, rate)

    @cached_property
    def finer_degrees(self) -> Degrees:
        return self.degrees.narrowed()

    def actions(self) -> list[Action]:
        """The rule, from age 0 on. The last action is to replace."""
        if self.rule == "perfect":
            return [Action(0.0, math.inf, None)]
        if self.rule == "optimal":
            grid = self.finer_degrees
            highs = grid.borders.tolist()
            changes = grid.best_changes()
        else:
            highs = [self.oldest]
            changes = [AgeChange(1 - (self.degree or 0.0), recent=self.rule == "kijima1")]
        actions, low = [], 0.0
        steps = zip([*highs, math.inf], [*changes, None], strict=True)
        for change, alike in groupby(steps, key=lambda step: step[1]):
            actions.append(Action(low, max(high for high, _ in alike), change))
            low = actions[-1].high
        return actions

    def graph(self) -> Graph:
        states, limits, targets, formulas = dict[str, State](), [], [], []
        for low, high, change in self.actions():
            names, pieces = ["replacement"], [Piece(high, AgePrice(), 0.0, 0.0)]
            if change:
                pieces = self.price.pieces(change, low, high)
                twins = [self._repair(change, price) for price in _price_steps(pieces)]
                names = [f"repair {len(states) + number}" for number, _ in enumerate(twins, 1)]
                states |= dict(zip(names, twins, strict=True))
            for piece in pieces:
                limits += [piece.high] * len(names)
                formulas += [piece.formula] * len(names)
                targets += names
        ages = ByAge(limits[:-1], targets)
        if len(set(limits)) < len(limits):
            formula = None if self.price.table else self.price.formula()
            ages = ages._replace(price=formula, prices=() if formula else formulas)
        renewal = State(
            time=self.replacement or self.repair,
            to="working",
            restart=["life"],
            role="repair",
            entry_cost=self.price.replacement,
        )
        # A rule that never repairs keeps the state, so that a cost may name it.
        states = states or {"repair": self._repair(AgeChange(), 0.0)}
        states = {"working": State(up=True, on={"life": ages}), **states, "replacement": renewal}
        return Graph(states, {"life": Timer(self.life, keeps_age=True)})

    def _repair(self, change: AgeChange, price: float) -> State:
        return State(
            time=self.repair,
            to="working",
            age={"life": change},
            label="repair",
            role="repair",
            entry_cost=price,
        )

    def notes(self) -> list[str]:
        # Only the end of a table can force the best rule's hand.
        free = self.rule == "optimal" and not (
            self.price.table and self.actions()[-1].low >= self.oldest
        )
        if free or self.rule == "perfect" or self.threshold:
            return []
        return [f"threshold is not set, so a unit that fails beyond {self.oldest:.6g} is replaced."]


def _price_steps(pieces: list[Piece]) -> list[float]:
    """From the least that a repair can cost to the most."""
    least, most = min(piece.least for piece in pieces), max(piece.most for piece in pieces)
    if not math.isfinite(most):
        raise InputError("repairs cost more than can be counted; give less", "price.power")
    if math.isclose(least, most, rel_tol=1e-12):
        return [most]
    least, steps = min(least, 0.99 * most), most * _PRICE_STEP ** -np.arange(1.0, _MOST_PRICES)
    return sorted({least, most, *steps[steps > least].tolist()})


MODEL = VirtualAge
