"""Three states: a failure shows at once, and the verification never errs."""

from fleetmc.sim.graph import Graph, State
from fleetmc.sim.laws import Delayed, Fixed, Law
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Clock, Serviced, clock_notes


class Basic(Serviced, Model):
    clock: Clock | None = None

    def graph(self) -> Graph:
        working = self.working(self.clock)
        working.on = {**working.on, "life": "repair"}
        states = {
            "working": working,
            "verify_working": State(time=self.verification, to="working", role="verification"),
        }
        if whole := self._whole_repair():
            states["repair"] = State(time=whole, to="working", role="repair")
        else:
            states["repair"] = State(time=self.verification, to="mending")
            states["mending"] = State(time=self.repair, to="working", label="repair", role="repair")
        return Graph(states, self.timers())

    def _whole_repair(self) -> Law | None:
        """The law of verification plus repair, unless both are random."""
        for first, second in ((self.verification, self.repair), (self.repair, self.verification)):
            if isinstance(first, Fixed):
                if isinstance(second, Fixed):
                    return Fixed(first.value + second.value)
                return Delayed(first.value, second) if first.value else second
        return None

    def notes(self) -> list[str]:
        stages = (
            "Verification and repair are both random, so `repair` has two stages. Its visits count "
            "both, and so does an entry cost: give half the cost of a repair."
        )
        return clock_notes(self.clock, [self.life]) + ([] if self._whole_repair() else [stages])


MODEL = Basic
