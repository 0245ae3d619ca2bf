"""Maintenance on condition: a warning comes before the failure, and checks look for it."""

from math import sqrt
from typing import Annotated, Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import DN, Fixed, Law
from fleetmc.sim.models._base import Probe, Weights
from fleetmc.sim.models._policy import Policy
from fleetmc.sim.schema import Duration, NonNegative, Positive, Probability


class Condition(Policy):
    interval: Positive
    life: Duration | None = None
    warning_level: Annotated[Positive, Field(lt=1)] | None = None
    warning: Duration | None = None
    delay: Duration | None = None
    evident_share: Probability = 1.0
    undetected_failure: Annotated[NonNegative, Field(lt=1)] = 0.0
    verification: Duration
    preventive: Duration
    repair: Duration

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = ("life", "warning_level"), ("warning", "delay")
        given = [key for form in forms for key in form if getattr(self, key) is not None]
        if tuple(given) not in forms:
            problem = f"found {', '.join(given) or 'none of them'}"
            raise InputError(f"give either life and warning_level, or warning and delay; {problem}")
        if not isinstance(self.life, DN | None):
            problem = 'a warning level needs law = "dn" with no power; else give warning and delay'
            raise InputError(problem, "life")
        return self

    def stages(self) -> tuple[Law, Law]:
        """The times from renewal to the warning, and from there to the failure."""
        if self.warning and self.delay:
            return self.warning, self.delay
        assert isinstance(self.life, DN) and self.warning_level
        mu, nu, level = self.life.mu, self.life.nu, self.warning_level
        return DN(level * mu, nu / sqrt(level)), DN((1 - level) * mu, nu / sqrt(1 - level))

    def graph(self) -> Graph:
        (warning, delay), interval = self.stages(), Fixed(self.interval)
        missed, check, renewed = self.undetected_failure, self.verification, ["warning", "delay"]
        fails = {"repair": self.evident_share, "failed": 1 - self.evident_share}
        states = {
            "working": State(
                up=True, restart=["due"], on={"warning": "warned", "due": "verify_working"}
            ),
            "warned": State(up=True, on={"delay": fails, "due": "verify_warned"}),
            "failed": State(on={"due": "verify_failed"}, role="hidden_failure"),
            "verify_working": State(time=check, to="working", role="verification"),
            "verify_warned": State(
                time=check,
                to={"preventive": 1 - missed, "warned": missed},
                label="verify_working",
                role="verification",
            ),
            "verify_failed": State(
                time=check, to={"repair": 1 - missed, "undetected": missed}, role="verification"
            ),
            "undetected": State(time=interval, to="verify_failed", role="hidden_failure"),
            "preventive": State(
                time=self.preventive, to="working", restart=renewed, role="preventive"
            ),
            "repair": State(time=self.repair, to="working", restart=renewed, role="repair"),
        }
        timers = {"warning": Timer(warning), "delay": Timer(delay), "due": Timer(interval)}
        return Graph(states, timers)

    def probes(self) -> dict[str, Probe]:
        renewals = Weights(visits={"preventive": 1, "repair": 1})
        caught = Probe(Weights(visits={"preventive": 1}), renewals)
        return {"caught_in_time": caught} | super().probes()


MODEL = Condition
