"""Maintenance on condition: a warning comes before the failure, and checks look for it."""

from dataclasses import replace
from functools import cached_property
from math import inf, sqrt
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.graph import Graph, State, Timer
from fleetmc.sim.laws import DM, DN, Fixed, Law
from fleetmc.sim.models._base import Probe, Weights
from fleetmc.sim.models._policy import Policy, mission_probe
from fleetmc.sim.models._readings import Readings, passage
from fleetmc.sim.schema import Duration, NonNegative, Positive, Probability


class Condition(Policy):
    interval: Positive | None = None
    life: Duration | None = None
    warning_level: Annotated[Positive, Field(lt=1)] | None = None
    reading: Literal["highest", "present"] | None = None
    """What a check sees of the path; by default the highest value so far."""
    failure_risk: Annotated[Positive, Field(lt=1)] | None = None
    """Each next check is at this quantile of the residual life, and at most `interval` away."""
    warning: Duration | None = None
    delay: Duration | None = None
    evident_share: Probability = 1.0
    false_failure: Probability | None = None
    undetected_failure: Annotated[NonNegative, Field(lt=1)] = 0.0
    verification: Duration
    preventive: Duration
    repair: Duration

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not (self.interval or self.failure_risk):
            raise InputError("missing; give it, or set each check by failure_risk", "interval")
        forms = ("life", "warning_level"), ("warning", "delay")
        given = [key for form in forms for key in form if getattr(self, key) is not None]
        if tuple(given) not in forms:
            problem = f"found {', '.join(given) or 'none of them'}"
            raise InputError(f"give either life and warning_level, or warning and delay; {problem}")
        if not isinstance(self.life, DN | DM | None):
            problem = 'a warning level needs law = "dn" or "dm" with no power'
            raise InputError(f"{problem}; else give warning and delay", "life")
        if self.reading == "present" and not isinstance(self.life, DN):
            problem = '"present" needs a path that can fall back'
            raise InputError(f'{problem}; give a life with law = "dn", or remove this', "reading")
        if self.failure_risk and self.reading != "present":
            problem = f"{self.failure_risk:g} sets each check from the last reading"
            raise InputError(f'{problem}; add reading = "present"', "failure_risk")
        if self.failure_risk and self.undetected_failure:
            problem = f"{self.undetected_failure:g} leaves some checks with no reading to go by"
            raise InputError(f"{problem}; remove it, or failure_risk", "undetected_failure")
        return self

    def stages(self) -> tuple[Law, Law]:
        """The times from renewal to the warning, and from there to the failure."""
        if self.warning and self.delay:
            return self.warning, self.delay
        assert isinstance(self.life, DN | DM) and self.warning_level
        mu, nu, level = self.life.mu, self.life.nu, self.warning_level
        # A DM time is a DN time plus a term that depends on μν² alone, which is the same at every
        # level. So a DN delay is what makes the two stages add up to a DM life too.
        return type(self.life)(level * mu, nu / sqrt(level)), passage(DN(mu, nu), 1 - level)

    @cached_property
    def readings(self) -> Readings:
        assert isinstance(self.life, DN) and self.warning_level
        return Readings(self.life, self.warning_level, self.interval or inf, self.failure_risk)

    def graph(self) -> Graph:
        return self._by_reading() if self.reading == "present" else self._by_stage()

    def _by_stage(self) -> Graph:
        assert self.interval
        warning, delay = self.stages()
        states = {
            "working": State(
                up=True, restart=["due"], on={"warning": "warned", "due": "verify_working"}
            ),
            "warned": State(up=True, on={"delay": self._fails("failed"), "due": "verify_warned"}),
            "failed": State(on={"due": "verify_failed"}, role="hidden_failure"),
            "verify_working": self._check("working", warned=False),
            "verify_warned": replace(self._check("warned", warned=True), label="verify_working"),
        }
        timers = {"warning": warning, "delay": delay, "due": Fixed(self.interval)}
        states |= self._service("working", ["warning", "delay"])
        return Graph(states, {name: Timer(law) for name, law in timers.items()})

    def _by_reading(self) -> Graph:
        """A unit's state is its last reading, which gives its residual life and its next check."""
        readings, timers, dues = self.readings, {}, dict[float, str]()
        working, failed, checks = {}, {}, {}
        for place, reading in enumerate(readings.values):
            name, life, warned = f"working {place}", f"life {place}", reading > readings.level
            checks[f"verify {place}"] = replace(self._check(name, warned), label="verify_working")
            if warned and not self.undetected_failure:
                continue
            interval = readings.interval(reading)
            due = dues.setdefault(interval, f"due {place}")
            timers[life] = Timer(passage(readings.life, 1 - reading))
            timers[due] = Timer(Fixed(interval))
            found = {f"verify {k}": p for k, p in readings.following(reading, interval).items()}
            on = {life: self._fails(hidden := f"failed until {due}"), due: found}
            working[name] = State(up=True, restart=[life, due], on=on, label="working")
            failed[hidden] = State(on={due: "verify_failed"}, label="failed", role="hidden_failure")
        return Graph(working | failed | checks | self._service("working 0", []), timers)

    def _fails(self, hidden: str) -> dict[str, float]:
        return {"repair": self.evident_share, hidden: 1 - self.evident_share}

    def _check(self, back: str, warned: bool) -> State:
        """Of a unit that has not failed."""
        rejected, missed = self.false_failure or 0.0, self.undetected_failure
        passed = {"preventive": 1 - missed, back: missed} if warned else {back: 1.0}
        to = {name: share * (1 - rejected) for name, share in passed.items()}
        to["false_repair"] = rejected
        return State(time=self.verification, to=to, role="verification")

    def _service(self, new: str, renewed: list[str]) -> dict[str, State]:
        missed = self.undetected_failure
        repair = State(time=self.repair, to=new, restart=renewed, role="repair")
        states = {
            "verify_failed": State(
                time=self.verification,
                to={"repair": 1 - missed, "undetected": missed},
                role="verification",
            ),
            "undetected": State(
                time=Fixed(self.interval or 0.0), to="verify_failed", role="hidden_failure"
            ),
            "preventive": State(time=self.preventive, to=new, restart=renewed, role="preventive"),
            "repair": repair,
        }
        if self.false_failure is not None:
            states["false_repair"] = replace(repair, label="repair", role="false_repair")
        return states

    def notes(self) -> list[str]:
        if self.reading or isinstance(self.life, DM):
            return []
        note = "A warning once passed is taken to stay."
        if self.life:
            note += (
                " A check that reads the present value misses a path that has fallen back, and "
                'catches fewer; for that, set reading = "present".'
            )
        return [note]

    def probes(self) -> dict[str, Probe]:
        early = {"preventive": 1} | ({"false_repair": 1} if self.false_failure else {})
        caught = Probe(Weights(visits=early), Weights(visits=early | {"repair": 1}))
        if self.mission and self.reading == "present":
            # The residual lives near failure are too short to set the pace of the calls.
            probe = mission_probe(self.graph(), self.mission, self.readings.interval(0.0))
            return {"caught_in_time": caught, "mission_readiness": probe}
        return {"caught_in_time": caught} | super().probes()


MODEL = Condition
