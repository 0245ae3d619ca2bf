"""A repair that outlasts its limit is dropped, and a spare is ordered."""

from typing import Self

from pydantic import Field, model_validator

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import Fixed
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._policy import LimitOrNever
from fleetmc.sim.schema import Duration, NonNegative, Probability, Section, check_sum


class Kind(Section):
    share: Probability = 1.0
    repair: Duration
    limit: LimitOrNever = None
    lead_time: Duration
    price: NonNegative = 0.0


class RepairLimit(Model):
    life: Duration
    kind: list[Kind] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        enforce("groups", len(self.kind), "kinds of failure")
        check_sum({str(place): kind.share for place, kind in enumerate(self.kind)}, "kind")
        return self

    def graph(self) -> Graph:
        states, timers, failures = {}, {}, {}
        for number, kind in enumerate(self.kind, 1):
            repair, spare, limit = (f"k{number}.{name}" for name in ("repair", "spare", "limit"))
            failures[repair] = kind.share
            # The repair is listed first, so one that takes exactly the limit is finished.
            timers[repair], on = Timer(kind.repair), {repair: "working"}
            if kind.limit is not None:
                timers[limit], on[limit] = Timer(Fixed(kind.limit)), spare
            states[repair] = State(restart=list(on), on=on, role="repair")
            states[spare] = State(
                time=kind.lead_time, to="working", role="purchase", entry_cost=kind.price
            )
        return Graph({"working": State(up=True, time=self.life, to=failures)} | states, timers)


MODEL = RepairLimit
