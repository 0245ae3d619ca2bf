"""Units run to failure, while the number of failures in the fleet is watched."""

from typing import Annotated

from pydantic import Field

from fleetmc.sim.graph import Graph, State
from fleetmc.sim.models._base import Model, Probe, Weights
from fleetmc.sim.models._policy import INSTANT
from fleetmc.sim.schema import Count, Duration, Positive


class ReliabilityControl(Model):
    life: Duration
    repair: Duration = INSTANT
    watched: Count
    """The units whose failures are counted."""
    window: Positive
    """The time over which they are counted."""
    confidence: Annotated[Positive, Field(lt=1)] = 0.95

    def graph(self) -> Graph:
        working = State(up=True, time=self.life, to="repair")
        repair = State(time=self.repair, to="working", role="repair")
        return Graph({"working": working, "repair": repair})

    def probes(self) -> dict[str, Probe]:
        failures = Weights(visits={"repair": self.watched * self.window})
        return {"expected_failures": Probe(failures, Weights({"working": 1, "repair": 1}))}


MODEL = ReliabilityControl
