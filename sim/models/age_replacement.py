"""Renewal at a fixed age or at failure, whichever comes first."""

from typing import Self

from pydantic import model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.models._policy import INSTANT, IntervalOrNever, Policy, check_fixed
from fleetmc.sim.schema import Duration


class AgeReplacement(Policy):
    interval: IntervalOrNever = None
    life: Duration
    preventive: Duration | None = None
    repair: Duration

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.interval is not None and self.preventive is None:
            raise InputError("missing; an interval needs this time, which may be 0", "preventive")
        if self.mission:
            check_fixed(self.interval, "mission")
        return self

    def graph(self) -> Graph:
        timers, on = {"life": Timer(self.life)}, {"life": "repair"}
        if self.interval is not None:
            timers["due"], on["due"] = Timer(self.interval), "preventive"
        states = {
            "working": State(up=True, restart=list(timers), on=on),
            "preventive": State(time=self.preventive or INSTANT, to="working", role="preventive"),
            "repair": State(time=self.repair, to="working", role="repair"),
        }
        return Graph(states, timers)


MODEL = AgeReplacement
