"""Five states: hidden failures are always found, but the check itself can break the unit."""

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import Exponential
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Clock, Serviced, clock_notes
from fleetmc.sim.schema import NonNegative


class FiveState(Serviced, Model):
    clock: Clock | None = None
    check_failure_rate: NonNegative = 0.0
    check_alarm_rate: NonNegative = 0.0

    def graph(self) -> Graph:
        timers, cut_short = self.timers(), {}
        for timer, rate, target in (
            ("check_failure", self.check_failure_rate, "repair"),
            ("check_alarm", self.check_alarm_rate, "false_repair"),
        ):
            if rate:
                timers[timer], cut_short[timer] = Timer(Exponential(rate)), target
        states = {
            "working": self.working(self.clock),
            "failed": State(on={"due": "verify_failed"}, role="hidden_failure"),
            "verify_working": State(
                on=cut_short, time=self.verification, to="working", role="verification"
            ),
            "verify_failed": State(time=self.verification, to="repair", role="verification"),
        }
        return Graph(states | self.repairs("working", ["life"]), timers)

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [self.life])


MODEL = FiveState
