"""The classical six-state model: hidden failures and a verification that errs both ways."""

from typing import Self

from pydantic import model_validator

from fleetmc.sim.errors import InputError, located
from fleetmc.sim.graph import Graph, State
from fleetmc.sim.limits import enforce
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Checked, Clock, clock_notes, remainder
from fleetmc.sim.schema import Count, Duration, Probability


class Classical(Checked, Model):
    clock: Clock | None = None
    evident_share: Probability = 0.0
    """Of failures, those that show at once and go straight to repair."""
    preventive_every: Count | None = None
    preventive: Duration | None = None

    @model_validator(mode="after")
    def _whole_policy(self) -> Self:
        if (self.preventive_every is None) != (self.preventive is None):
            key = "preventive" if self.preventive is None else "preventive_every"
            raise InputError("missing; preventive_every and the preventive time go together", key)
        with located("preventive_every"):
            enforce("states", 2 * (self.preventive_every or 0), "states")
        return self

    def graph(self) -> Graph:
        states = {"working": self._working("verify_working")} | self.service()
        if self.preventive_every:
            states |= self._counted_checks(self.preventive_every)
        return Graph(states, self.timers())

    def _working(self, when_due: str) -> State:
        working = self.working(self.clock, when_due=when_due)
        if self.evident_share:
            shown = {"failed": remainder(self.evident_share), "repair": self.evident_share}
            working.on = {**working.on, "life": shown}
        return working

    def _counted_checks(self, count: int) -> dict[str, State]:
        """A `working` and a `verify_working` for each interval since the last renewal."""
        states: dict[str, State] = {}
        for number in range(1, count + 1):
            own = f"_{number}" if number > 1 else ""
            passed = f"working_{number + 1}" if number < count else "preventive"
            working = self._working(f"verify_working{own}")
            working.label = "working" if own else None
            states[f"working{own}"] = working
            states |= self.verify_working(passed, "false_repair", suffix=own)
        renewal = State(time=self.preventive, to="working", restart=["life"], role="preventive")
        return states | {"preventive": renewal}

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [self.life])


MODEL = Classical
