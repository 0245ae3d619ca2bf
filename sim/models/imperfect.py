"""Minimal repair at each failure, and preventive work that does not make the unit new."""

import math
from collections.abc import Collection
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import AgeChange, Graph, State, Target, Timer
from fleetmc.sim.laws import Fixed
from fleetmc.sim.models._policy import INSTANT, Policy, check_density
from fleetmc.sim.schema import Count, Duration, NonNegative, Positive

MOST_INTERVALS = 5000
"""The most intervals that start at different ages."""

_NEEDED = {"A": (), "B": ("age_removed", "replace_every"), "C": ("spend", "full_cost")}
_OPTIONAL = {"A": ("no_effect",), "B": ("replacement",), "C": ("reduces",)}


class Imperfect(Policy):
    variant: Literal["A", "B", "C"]
    interval: Positive
    life: Duration
    preventive: Duration = INSTANT
    repair: Duration = INSTANT
    no_effect: Annotated[NonNegative, Field(le=0.99)] = 0.0
    age_removed: NonNegative = 0.0
    replace_every: Annotated[Count, Field(le=MOST_INTERVALS)] = 1
    replacement: Duration = INSTANT
    spend: Positive = 1.0
    full_cost: Positive = 1.0
    reduces: Literal["age", "hazard"] = "age"

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        check_density(self.life)
        for variant, needed in _NEEDED.items():
            for key in (*needed, *_OPTIONAL[variant]):
                if variant != self.variant and key in self.model_fields_set:
                    raise InputError(f'belongs to variant = "{variant}"; remove it', key)
                if variant == self.variant and key in needed and key not in self.model_fields_set:
                    raise InputError(f"missing; variant {variant} needs it", key)
        if not 0.01 * self.full_cost <= self.spend <= self.full_cost:
            fix = f"give from 1 % of full_cost up to all of it, {self.full_cost:g}"
            raise InputError(f"{self.spend:g} is not allowed; {fix}", "spend")
        return self

    @cached_property
    def settling_ages(self) -> list[float]:
        """Variant C: the age at the start of each interval, until it no longer changes."""
        ages = [0.0]
        while len(ages) <= MOST_INTERVALS:
            age = self._age_after_work(ages[-1] + self.interval)
            if math.isclose(age, ages[-1], rel_tol=1e-12):
                return ages
            ages.append(age)
        raise InputError(f"{self.spend:g} is too little for the age to settle; give more", "spend")

    def _age_after_work(self, age: float) -> float:
        kept = 1 - self.spend / self.full_cost
        if self.reduces == "age":
            return kept * age
        from scipy.optimize import brentq

        level, youngest = kept * float(self.life.hazard(age)), 1e-12 * self.interval
        if not math.isfinite(level):
            raise InputError(f"no unit reaches the age {age:g}; give a shorter one", "interval")
        if self.life.hazard(youngest) >= level:
            return 0.0
        return brentq(lambda it: self.life.hazard(it) - level, youngest, age, xtol=youngest / 100)

    def artefacts(self, varied: Collection[str]) -> list[str]:
        notes = []
        if "interval" in varied and self.interval > float(self.life.quantile(0.5)):
            ages = np.geomspace(float(self.life.quantile(0.01)), self.interval, 100)
            if (hazard := self.life.hazard(ages))[-1] < 0.9 * hazard.max():
                notes.append(
                    f"Warning: so long an interval wins only because the {self.life.name} law's "
                    "hazard falls at great ages, so that a patched unit fails ever less often."
                )
        if {"interval", "age_removed"} & {*varied} and self.interval <= 1.001 * self.age_removed:
            notes.append(
                "Warning: this optimum is an artefact. An interval no longer than age_removed "
                "keeps the unit new for ever."
            )
        return notes

    def graph(self) -> Graph:
        build = {"A": self._by_chance, "B": self._by_shift, "C": self._by_spend}[self.variant]
        timers = {"life": Timer(self.life, keeps_age=True), "due": Timer(Fixed(self.interval))}
        return Graph(build(), timers)

    def _interval(self, number: int, when_due: Target) -> dict[str, State]:
        working, repair = f"working {number}", f"repair {number}"
        return {
            working: State(up=True, on={"life": repair, "due": when_due}, label="working"),
            repair: State(time=self.repair, to=working, label="repair", role="repair"),
        }

    def _work(self, change: AgeChange | None, following: int, cost: float = 0.0) -> State:
        """Preventive work that changes the age; None makes the unit new."""
        return State(
            time=self.preventive,
            to=f"working {following}",
            age={"life": change} if change else {},
            restart=[] if change else ["life"],
            label="preventive",
            role="preventive",
            entry_cost=cost,
        )

    def _by_chance(self) -> dict[str, State]:
        states = self._interval(0, {"preventive 0": 1 - self.no_effect, "futile": self.no_effect})
        return states | {"preventive 0": self._work(None, 0), "futile": self._work(AgeChange(), 0)}

    def _by_shift(self) -> dict[str, State]:
        states: dict[str, State] = {}
        last = self.replace_every - 1
        for number in range(last + 1):
            work = f"preventive {number}"
            states |= self._interval(number, work if number < last else "replacement")
            states[work] = self._work(AgeChange(shift=-self.age_removed), min(number + 1, last))
        renewal = State(time=self.replacement, to="working 0", restart=["life"], role="purchase")
        return states | {"replacement": renewal}

    def _by_spend(self) -> dict[str, State]:
        if self.reduces == "age":
            changes = [AgeChange(scale=1 - self.spend / self.full_cost)]
        else:
            ages = self.settling_ages
            changes = [AgeChange(scale=0.0, shift=age) for age in [*ages[1:], ages[-1]]]
        states: dict[str, State] = {}
        for number, change in enumerate(changes):
            work, following = f"preventive {number}", min(number + 1, len(changes) - 1)
            states |= self._interval(number, work)
            states[work] = self._work(change, following, self.spend)
        return states


MODEL = Imperfect
