"""Each repair takes some age off the unit, at a price that grows with the age removed."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, ByAge, Graph, State, Timer
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._degrees import REPLACE, Degrees, Rule
from fleetmc.sim.models._policy import INSTANT, TimeOrNever, check_density
from fleetmc.sim.schema import Count, Duration, NonNegative, Positive, Probability, Section

_OLDEST_HAZARD = 30.0
"""By default the grid ends where minimal repair would have been needed this many times."""
_SLIGHT_DISCOUNT = 1e-6
"""Per mean life. A rule that is best at so slight a discount is best in the long run."""


class Price(Section):
    """Removing d of the age y costs base + per_age·y + per_removed·d^power."""

    base: NonNegative = 0.0
    per_age: NonNegative = 0.0
    per_removed: NonNegative = 0.0
    power: Annotated[Positive, Field(le=10)] = 1.0
    replacement: NonNegative


def repair_name(failed: int, after: int) -> str:
    return "replacement" if after == REPLACE else f"repair {failed} to {after}"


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
        return self

    @property
    def oldest(self) -> float:
        return self.threshold or float(self.life.time_at_hazard(_OLDEST_HAZARD))

    @cached_property
    def degrees(self) -> Degrees:
        step, price = self.oldest / (self.points - 0.5), self.price
        ages = step * np.arange(self.points + 1)
        removed = ages[:, None] - ages
        prices = price.base + price.per_age * ages[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            prices = prices + price.per_removed * np.abs(removed) ** price.power
        if not np.isfinite(prices).all():
            raise InputError("repairs cost more than can be counted; give less", "price.power")
        prices[removed < 0] = prices[-1] = np.inf
        prices[:, REPLACE] = price.replacement
        rate = max(self.rule_discount, _SLIGHT_DISCOUNT / self.life.mean())
        return Degrees(self.life, step, prices, self.repair, self.replacement or self.repair, rate)

    @cached_property
    def chosen(self) -> Rule:
        if self.rule == "optimal":
            return self.degrees.best
        if self.degree is not None:
            return self.degrees.kijima(self.degree, recent=self.rule == "kijima1")
        return self.degrees.replace_from(0 if self.rule == "perfect" else self.points)

    def graph(self) -> Graph:
        grid, working = self.degrees, {}
        repairs: dict[tuple[int, int], None] = {}
        for start, row in enumerate(self.chosen.tolist()):
            choices = list(enumerate(row))[start:]
            borders = [(failed + 0.5) * grid.step for failed, _ in choices[:-1]]
            working[f"working {start}"] = State(
                up=True,
                restart=[] if start else ["life"],
                age={"life": AgeChange(scale=0.0, shift=start * grid.step)} if start else {},
                on={"life": ByAge(borders, [repair_name(*choice) for choice in choices])},
                label="working",
            )
            repairs |= {it: None for it in choices if it[1] != REPLACE}
        states = working | {
            repair_name(failed, after): State(
                time=self.repair,
                to=f"working {after}",
                label="repair",
                role="repair",
                entry_cost=float(grid.prices[failed, after]),
            )
            for failed, after in repairs or [(0, 0)]
        }
        states["replacement"] = State(
            time=grid.replacement,
            to="working 0",
            role="repair",
            entry_cost=self.price.replacement,
        )
        return Graph(states, {"life": Timer(self.life)})

    def notes(self) -> list[str]:
        if self.rule == "perfect":
            return []
        return [
            f"Ages at failure and after repair are rounded to steps of {self.degrees.step:.4g}, "
            f"and a unit that fails beyond the age {self.oldest:.6g} is replaced."
        ]


MODEL = VirtualAge
