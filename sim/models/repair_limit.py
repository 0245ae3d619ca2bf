"""A repair that outlasts its limit is dropped, and a spare is ordered."""

from typing import Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Target, Timer
from fleetmc.sim.laws import Fixed
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._policy import LimitOrNever
from fleetmc.sim.schema import Duration, NonNegative, Probability, Section, check_sum


class Kind(Section):
    share: Probability = 1.0
    """Of the failures that the common life brings."""
    life: Duration | None = None
    """In place of a share: the time to a failure of this kind, which races the other lives."""
    repair: Duration
    limit: LimitOrNever = None
    lead_time: Duration
    price: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.life and "share" in self.model_fields_set:
            problem = f"{self.share:g} is not allowed, as this kind's `life` decides its share"
            raise InputError(f"{problem}; remove one of the two", "share")
        return self


class RepairLimit(Model):
    life: Duration | None = None
    kind: list[Kind] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        enforce("groups", len(self.kind), "kinds of failure")
        shares = {str(place): kind.share for place, kind in enumerate(self.kind) if not kind.life}
        if shares and not self.life:
            raise InputError("missing; give it here, or give every kind its own", "life")
        if self.life and not shares:
            raise InputError("every kind has its own, so this one is not used; remove it", "life")
        if shares:
            check_sum(shares, "kind")
        return self

    def graph(self) -> Graph:
        states, timers, failures, lives = {}, {}, {}, dict[str, Target]()
        for number, kind in enumerate(self.kind, 1):
            repair, spare, limit = (f"k{number}.{name}" for name in ("repair", "spare", "limit"))
            if kind.life:
                timers[f"k{number}.life"], lives[f"k{number}.life"] = Timer(kind.life), repair
            else:
                failures[repair] = kind.share
            # The repair is listed first, so one that takes exactly the limit is finished.
            timers[repair], on = Timer(kind.repair), {repair: "working"}
            if kind.limit is not None:
                timers[limit], on[limit] = Timer(Fixed(kind.limit)), spare
            states[repair] = State(restart=list(on), on=on, role="repair")
            states[spare] = State(
                time=kind.lead_time, to="working", role="purchase", entry_cost=kind.price
            )
        working = State(up=True, restart=list(lives), on=lives, time=self.life, to=failures or None)
        return Graph({"working": working} | states, timers)


MODEL = RepairLimit
