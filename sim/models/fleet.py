"""Degradation groups with partial recovery: repair, overhaul, or renewal into the first group."""

import math
from typing import Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError, located
from fleetmc.sim.graph import Graph, Role, State, Timer
from fleetmc.sim.laws import Fixed, Unknown
from fleetmc.sim.laws.race import chance_of_outlasting
from fleetmc.sim.models._base import Model
from fleetmc.sim.models._checks import Clock, clock_notes, remainder
from fleetmc.sim.models._groups import Group, after_failed, check_groups, prefix
from fleetmc.sim.schema import Duration, NonNegative, Probability, Section, check_sum


class FleetGroup(Group):
    degrade: Probability = 0.0
    degrade_rate: NonNegative = 0.0
    diagnose_share: Probability = 0.0
    diagnosis: Duration | None = None
    overhaul_share: Probability = 0.0
    overhaul: Duration | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.degrade and self.degrade_rate:
            raise InputError("give either degrade or degrade_rate, not both", "degrade_rate")
        if self.degrade_rate and not isinstance(self.interval, Fixed):
            raise InputError("needs a fixed interval; use degrade instead", "degrade_rate")
        if (undetected := self.errors()[1]) + self.diagnose_share > 1 + 1e-12:
            raise InputError(
                f"{self.diagnose_share:g} and the undetected failure probability {undetected:g} "
                f"sum to more than 1; give at most {1 - undetected:.6g}",
                "diagnose_share",
            )
        if self.diagnose_share and self.diagnosis is None:
            raise InputError("missing; diagnose_share needs this time", "diagnosis")
        if self.diagnose_share and self.overhaul_share and self.overhaul is None:
            raise InputError("missing; overhaul_share needs this time", "overhaul")
        return self

    def degrade_if_sound(self, clock: Clock | None) -> float:
        """The chance of moving to the next group, for a unit that has survived its interval."""
        if self.degrade_rate:
            return -math.expm1(-self.degrade_rate * self.interval.mean())
        if clock == "age" or not self.degrade:
            return self.degrade
        if isinstance(self.life, Unknown):
            raise InputError('cannot be bounded with law = "unknown"; use degrade_rate', "degrade")
        survives = chance_of_outlasting(self.life, self.interval)
        if self.degrade > survives * (1 + 1e-12):
            raise InputError(
                f"{self.degrade:g} and this group's chance of failing within an interval, "
                f"{1 - survives:.6g}, sum to more than 1; give at most {survives:.6g}, "
                "shorten the interval, or use degrade_rate",
                "degrade",
            )
        return min(self.degrade / survives, 1.0)


class RenewalKind(Section):
    share: Probability
    time: Duration


class Renewal(Section):
    purchase: RenewalKind | None = None
    modernization: RenewalKind | None = None
    development: RenewalKind | None = None

    def kinds(self) -> dict[Role, RenewalKind]:
        return {name: kind for name, kind in vars(self).items() if kind}  # type: ignore[misc]


class Fleet(Model):
    clock: Clock | None = None
    group: list[FleetGroup] = Field(min_length=1)
    renewal: Renewal = Field(default_factory=Renewal)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_groups(self.group, "degrade", "degrade_rate")
        if kinds := self.renewal.kinds():
            check_sum({name: kind.share for name, kind in kinds.items()}, "renewal")
        elif any(group.diagnose_share and group.overhaul_share < 1 for group in self.group):
            example = "purchase = { share = 1, time = 20 }"
            problem = f"missing; units that are not overhauled need a [renewal] such as {example}"
            raise InputError(problem, "renewal")
        return self

    def graph(self) -> Graph:
        states: dict[str, State] = {}
        timers: dict[str, Timer] = {}
        for place, group in enumerate(self.group):
            own = prefix(place)
            with located(f"group.{place + 1}"):
                moves_on = group.degrade_if_sound(self.clock)
            when_due = {
                f"{own}verify_working": remainder(moves_on),
                f"{prefix(place + 1)}working": moves_on,
            }
            states[f"{own}working"] = working = group.working(self.clock, own, when_due)
            if place and self.clock == "age":
                working.restart = [*working.restart, f"{prefix(place - 1)}life"]
            states |= group.service(
                own,
                after_failed=after_failed(self.group, place),
                diverted={f"{own}diagnosis": group.diagnose_share},
            )
            states |= self._renewal_states(group, own)
            timers |= group.timers(own)
        return Graph(states, timers)

    def _renewal_states(self, group: FleetGroup, own: str) -> dict[str, State]:
        if group.diagnosis is None:
            return {}
        kinds = self.renewal.kinds()
        ways = {f"{own}{name}": (1 - group.overhaul_share) * it.share for name, it in kinds.items()}
        ways[f"{own}overhaul"] = group.overhaul_share if group.overhaul else 0.0
        diagnosis = State(time=group.diagnosis, to=ways) if group.diagnose_share else State()
        states = {f"{own}diagnosis": diagnosis}
        if group.overhaul is not None:
            overhaul = State(time=group.overhaul, to=f"{own}working", role="overhaul")
            states[f"{own}overhaul"] = overhaul
        for name, kind in kinds.items():
            states[f"{own}{name}"] = State(time=kind.time, to="g1.working", role=name)
        return states

    def notes(self) -> list[str]:
        return clock_notes(self.clock, [group.life for group in self.group])


MODEL = Fleet
