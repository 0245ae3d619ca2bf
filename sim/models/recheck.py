"""Seven states: as the classical model, but a second check clears a false alarm."""

from fleetmc.sim.graph import Graph, State
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Checked, Clock, clock_notes
from fleetmc.sim.schema import Duration


class Recheck(Checked, Model):
    clock: Clock | None = None
    recheck: Duration

    def graph(self) -> Graph:
        states = {"working": self.working(self.clock)} | self.service()
        del states["false_repair"]
        states |= self.verify_working("working", rejected="recheck")
        states["recheck"] = State(time=self.recheck, to="working", role="verification")
        return Graph(states, self.timers())

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [self.life])


MODEL = Recheck
