"""Degradation groups with full recovery: each cycle falls under one group, by chance."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, model_validator

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.memory import typical
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Clock, clock_notes
from fleetmc.sim.models._groups import Group, after_failed, check_groups, prefix
from fleetmc.sim.schema import Probability, check_sum


class FanGroup(Group):
    share: Probability


class Fan(Model):
    clock: Clock | None = None
    group: list[FanGroup] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_groups(self.group)
        check_sum(self._shares(), "group.share")
        return self

    def _shares(self) -> dict[str, float]:
        return {f"{prefix(place)}working": group.share for place, group in enumerate(self.group)}

    def graph(self) -> Graph:
        shares = self._shares()
        lives = [f"{prefix(place)}life" for place in range(len(self.group))]
        states: dict[str, State] = {}
        timers: dict[str, Timer] = {}
        for place, group in enumerate(self.group):
            own = prefix(place)
            states[f"{own}working"] = working = group.working(self.clock, own)
            working.label = "working"
            states |= group.service(own, back=shares, after_failed=after_failed(self.group, place))
            if self.clock == "age":
                states |= group.repairs(shares, lives, own)
            timers |= group.timers(own)
        return Graph(states, timers, shares)

    def artefacts(self, varied: Collection[str]) -> list[str]:
        cycles = [typical(group.interval) + typical(group.verification) for group in self.group]
        mean = sum(group.share * cycle for group, cycle in zip(self.group, cycles, strict=True))
        return [
            f"Warning: this optimum of {key} is an artefact. `share` is per cycle, so a short "
            f"interval only shrinks the group: it gets {cycle / mean:.2g} times its share of the "
            "time. Model the group on its own to choose its interval."
            for place, cycle in enumerate(cycles, 1)
            if (key := f"group.{place}.interval") in varied and cycle < mean / 2
        ]

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [group.life for group in self.group])


MODEL = Fan
