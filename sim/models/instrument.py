"""A measuring instrument that ages: evident failures beside hidden metrological ones."""

from typing import Literal

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Checked, remainder
from fleetmc.sim.schema import Interval, Probability


class Instrument(Checked, Model):
    clock: Literal["age"] = "age"
    evident: Interval | None = None
    bad_repair: Probability = 0.0

    def graph(self) -> Graph:
        timers, breaks = self.timers(), {}
        if self.evident is not None:
            timers["evident"], breaks["evident"] = Timer(self.evident), "repair"
        undetected = self.errors()[1]
        working = self.working(self.clock)
        working.on = {**breaks, **working.on}
        states = {
            "working": working,
            "failed": State(on={**breaks, "due": "verify_failed"}, role="hidden_failure"),
            **self.verify_working("working", rejected="false_repair"),
            "verify_failed": State(
                time=self.verification,
                to={"failed": undetected, "repair": remainder(undetected)},
                role="verification",
            ),
        }
        back = {"working": remainder(self.bad_repair), "failed": self.bad_repair}
        return Graph(states | self.repairs(back, list(timers)), timers)


MODEL = Instrument
