"""Equal channels that fail unseen, of which some are needed; each check restores them all."""

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import KOutOfN
from fleetmc.sim.models._base import Model
from fleetmc.sim.schema import Count, Duration, Interval


class Redundant(Model):
    channels: Count
    needed: Count = 1
    interval: Interval
    life: Duration
    verification: Duration

    def graph(self) -> Graph:
        alone = self.channels == self.needed == 1
        life = self.life if alone else KOutOfN(self.needed, self.channels, self.life)
        states = {
            "working": State(
                up=True, restart=["life", "due"], on={"life": "failed", "due": "verify"}
            ),
            "failed": State(on={"due": "verify"}, role="hidden_failure"),
            "verify": State(time=self.verification, to="working", role="verification"),
        }
        return Graph(states, {"life": Timer(life), "due": Timer(self.interval)})


MODEL = Redundant
