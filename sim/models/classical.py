"""The classical six-state model: hidden failures and a verification that errs both ways."""

from fleetmc.sim.graph import Graph
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Checked, Clock, clock_notes


class Classical(Checked, Model):
    clock: Clock | None = None

    def graph(self) -> Graph:
        return Graph({"working": self.working(self.clock)} | self.service(), self.timers())

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [self.life])


MODEL = Classical
