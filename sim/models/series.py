"""Blocks in series: a failed block alone is replaced, while the others pause."""

from typing import Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import Fixed
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Probe, Weights
from fleetmc.sim.models._policy import INSTANT, Policy, TimeOrNever
from fleetmc.sim.schema import Duration, Interval, Section


class Block(Section):
    life: Interval
    repair: Duration


class Series(Policy):
    interval: TimeOrNever = None
    """The operating time after which all blocks are renewed."""
    preventive: Duration | None = None
    delay: Duration = INSTANT
    """From a failure until it is noticed."""
    block: list[Block] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        enforce("groups", len(self.block), "blocks")
        if self.interval is not None and self.preventive is None:
            raise InputError("missing; an interval needs this time, which may be 0", "preventive")
        return self

    def blocks(self) -> dict[str, Block]:
        return {f"b{number}": block for number, block in enumerate(self.block, 1)}

    def graph(self) -> Graph:
        timers = {name: Timer(block.life) for name, block in self.blocks().items()}
        first = "repair" if self.delay == INSTANT else "failed"
        on = {name: f"{name}.{first}" for name in timers}
        if self.interval is not None:
            timers["due"], on["due"] = Timer(Fixed(self.interval)), "preventive"
        states = {"working": State(up=True, on=on)}
        for name, block in self.blocks().items():
            repair = f"{name}.repair"
            states[f"{name}.failed"] = State(time=self.delay, to=repair, role="hidden_failure")
            states[repair] = State(time=block.repair, to="working", restart=[name], role="repair")
        states["preventive"] = State(
            time=self.preventive or INSTANT, to="working", restart=list(timers), role="preventive"
        )
        return Graph(states, timers)

    def probes(self) -> dict[str, Probe]:
        planned = Weights(visits={"preventive": 1})
        renewals = {
            f"{name}.renewals": Probe(Weights(visits={f"{name}.repair": 1}), planned)
            for name in (self.blocks() if self.interval else ())
        }
        return renewals | super().probes()


MODEL = Series
