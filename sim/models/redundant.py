"""Equal channels that fail unseen, of which some are needed; each check restores them all."""

from dataclasses import replace

import numpy as np
from scipy import special

from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import KOutOfN
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._policy import check_fixed
from fleetmc.sim.schema import Count, Duration, Interval


class Redundant(Model):
    channels: Count
    needed: Count = 1
    interval: Interval
    life: Duration
    verification: Duration
    replacement: Duration | None = None
    """Of one failed channel, after the check."""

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
        if self.replacement:
            states |= self._replacing(states["failed"], states["verify"])
        return Graph(states, {"life": Timer(life), "due": Timer(self.interval)})

    def _replacing(self, failed: State, check: State) -> dict[str, State]:
        """One visit to `replacement` for each failed channel, so that each can take a spare."""
        check_fixed(self.interval, "replacement")
        enforce("groups", self.channels, "channels to replace one by one")
        tolerated = self.channels - self.needed
        states = {
            "failed": replace(failed, on={"due": "verify_failed"}),
            "verify": replace(check, to=self._found(0, tolerated)),
            "verify_failed": replace(
                check, to=self._found(tolerated + 1, self.channels), label="verify"
            ),
        }
        for left in range(1, self.channels + 1):
            # The role of a repair would make each failed channel a failure of the unit.
            states[_to_replace(left)] = State(
                time=self.replacement,
                to=_to_replace(left - 1),
                label="replacement",
                role="preventive",
            )
        return states

    def _found(self, least: int, most: int) -> dict[str, float]:
        """The binomial law of the number of failed channels, given that it is in this range."""
        failed = np.arange(least, most + 1)
        sound, interval = self.channels - failed, self.interval.mean()
        # A check that cannot happen still needs chances that sum to 1.
        fails, lasts = np.maximum([self.life.cdf(interval), self.life.survival(interval)], 1e-300)
        logs = failed * np.log(fails) + sound * np.log(lasts)
        chances = special.softmax(logs - special.gammaln(failed + 1) - special.gammaln(sound + 1))
        return dict(zip(map(_to_replace, failed.tolist()), chances.tolist(), strict=True))


def _to_replace(channels: int) -> str:
    return f"replacement {channels}" if channels else "working"


MODEL = Redundant
