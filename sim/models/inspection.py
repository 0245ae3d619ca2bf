"""Checks followed by preventive work, for failures that may show at once or hide."""

from functools import cached_property
from typing import Self

from pydantic import model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.models._checks import CheckErrors
from fleetmc.sim.models._policy import Policy, check_fixed
from fleetmc.sim.models._schedule import Period
from fleetmc.sim.schema import Duration, Interval, Positive, Probability


class Inspection(CheckErrors, Policy):
    interval: Interval | None = None
    life: Duration
    evident_share: Probability = 0.0
    verification: Duration
    preventive: Duration
    repair: Duration
    period: Positive | None = None
    step: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.period is not None:
            check_fixed(self.interval, "period")
            if any(self.errors()):
                raise InputError("needs checks that never err; remove their errors", "period")
            if self.mission:
                raise InputError("is not allowed with `period`; remove one of them", "mission")
        elif self.interval is None:
            raise InputError("missing; give it, or a `period` to get the best schedule", "interval")
        elif self.step is not None:
            raise InputError("applies only with `period`; give that, or remove this", "step")
        elif self.mission:
            check_fixed(self.interval, "mission")
        return self

    @cached_property
    def schedule(self) -> Period | None:
        if self.period is None:
            return None
        times = {key: getattr(self, key) for key in ("verification", "preventive", "repair")}
        interval = self.interval.mean() if self.interval else None
        return Period(self.life, self.evident_share, self.period, self.step or 1.0, times, interval)

    def graph(self) -> Graph:
        if self.schedule is not None:
            return self.schedule.graph()
        assert self.interval is not None
        false_failure, undetected = self.errors()
        fails = {"repair": self.evident_share, "failed": 1 - self.evident_share}
        states = {
            "working": State(
                up=True, restart=["life", "due"], on={"life": fails, "due": "verify_working"}
            ),
            "failed": State(on={"due": "verify_failed"}, role="hidden_failure"),
            "verify_working": State(
                time=self.verification,
                to={"preventive": 1 - false_failure, "false_repair": false_failure},
                role="verification",
            ),
            "verify_failed": State(
                time=self.verification,
                to={"repair": 1 - undetected, "futile_preventive": undetected},
                role="verification",
            ),
            "preventive": State(time=self.preventive, to="working", role="preventive"),
            "futile_preventive": State(
                time=self.preventive, to="undetected", label="preventive", role="preventive"
            ),
            "undetected": State(time=self.interval, to="verify_failed", role="hidden_failure"),
            "repair": State(time=self.repair, to="working", role="repair"),
            "false_repair": State(
                time=self.repair, to="working", label="repair", role="false_repair"
            ),
        }
        return Graph(states, {"life": Timer(self.life), "due": Timer(self.interval)})


MODEL = Inspection
