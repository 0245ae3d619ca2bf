"""The result of a run or of an exact solution."""

from dataclasses import dataclass, field
from typing import Literal

from fleetmc.analysis import sections
from fleetmc.analysis.record import Json, Numbers, OptionalNumber, Record

Verdict = Literal["agree", "disagree", "inconclusive", "unchecked"]
RARE_EVENTS = "rare_events"
"""The `method` of a long run that comes from forcing outages."""


@dataclass(frozen=True)
class Estimate(Numbers):
    """A share or a measure. A field that is not known is None."""

    exact: OptionalNumber = None
    """From the exact solution or, in a run `against` the user's own shares, from those."""
    long_run: OptionalNumber = None
    """The simulated stationary value, free of start-up bias."""
    stderr: OptionalNumber = None
    z: OptionalNumber = None
    """How many standard errors `long_run` lies above `exact`."""
    horizon: OptionalNumber = None
    """The simulated value over [0, horizon], start-up included."""
    horizon_stderr: OptionalNumber = None
    status: str | None = None
    """What the verdict's test made of it."""
    built_in: OptionalNumber = None
    """The exact solution's value, where `exact` is the user's."""

    @property
    def value(self) -> float | None:
        """The simulated long-run value, or else that up to the horizon, or else the exact one."""
        return next((x for x in (self.long_run, self.horizon, self.exact) if x is not None), None)


@dataclass(frozen=True, kw_only=True)
class StateEstimate(Estimate):
    """A state's share of time, and how often a unit enters the state."""

    up: bool
    visit_rate: Estimate
    visits: int | None = None
    """How many visits the long-run estimate rests on."""


@dataclass(frozen=True)
class CostEstimate(Estimate):
    """A state's part of `cost_rate`."""

    exact_for_time: OptionalNumber = None
    exact_for_visits: OptionalNumber = None


@dataclass(frozen=True)
class Seconds(Record):
    prepare: float
    simulate: float
    total: float
    write: float | None = None


@dataclass(frozen=True, kw_only=True)
class Summary(Record):
    """Exact and simulated values side by side. What does not apply to a result is None."""

    units: int | None = None
    initial_units: int | None = None
    horizon: float | None = None
    seed: int | None = None
    replications: int | None = None
    transitions: int | None = None
    method: str | None = None
    """How the long run was estimated."""
    warm_up: sections.WarmUp | None = None
    verdict: Verdict | None = None
    checked_against: Literal["exact", "user"] | None = None
    critical_z: float | None = None
    model: str
    time_unit: str | None
    readiness: Estimate
    states: dict[str, StateEstimate]
    measures: dict[str, Estimate]
    notes: list[str]
    costs: dict[str, CostEstimate] | None = None
    guarantee: sections.Guarantee | None = None
    schedule: sections.Schedule | None = None
    repair_degree: sections.RepairDegree | None = None
    transient: sections.TransientShares | None = None
    transient_failed: bool = field(default=False, repr=False)
    """Whether the shares over time were asked for, and could not be solved."""
    spread: sections.Spread | None = None
    forecast: sections.Forecast | None = None
    queues: dict[str, sections.Queue] | None = None
    requirements: list[sections.YearCheck] | None = None
    kernel: str | None = None
    seconds: Seconds | None = None
    recorded_units: int | None = None

    @property
    def all_measures(self) -> dict[str, Estimate]:
        """Readiness, and then the other measures."""
        return {"readiness": self.readiness, **self.measures}

    def to_dict(self) -> Json:
        null = ["warm_up"] if self.replications and not self.warm_up else []
        null += ["transient"] if self.transient_failed else []
        return super().to_dict() | dict.fromkeys(null)
