"""The parts of a result that only some models or options give."""

from dataclasses import dataclass
from typing import Literal

from fleetmc.analysis.record import Json, Number, OptionalNumber, Record
from fleetmc.sim.keys import Tables


@dataclass(frozen=True)
class TransientShares(Record):
    """A new fleet's exact shares, a value for each time; after a run, also their test."""

    time: list[float]
    readiness: list[Number]
    average_readiness: list[Number]
    states: dict[str, list[Number]]
    error: list[Number]
    horizon: dict[str, Number] | None = None
    verdict: str | None = None
    disagreeing: list[str] | None = None
    tests: int | None = None
    false_alarm_rate: float | None = None
    critical_z: float | None = None
    largest_curve_z: OptionalNumber = None
    largest_horizon_z: OptionalNumber = None


@dataclass(frozen=True)
class Guarantee(Record):
    """The least readiness over all laws with the given moments, and the laws that give it."""

    readiness: float
    worst_laws: dict[str, Tables]


@dataclass(frozen=True)
class ScheduleStep(Record):
    time_left: tuple[float, float]
    interval: float | None
    """None for no further check."""


@dataclass(frozen=True)
class FixedInterval(Record):
    interval: float
    up_time: float


@dataclass(frozen=True)
class Schedule(Record):
    """The best inspection schedule over a finite period, and the mean up time in that period."""

    up_time: float
    intervals: list[ScheduleStep]
    best_fixed: FixedInterval
    unchecked_up_time: float


@dataclass(frozen=True)
class RepairAction(Record):
    """What is best after a failure at these ages. A partial repair takes `removed` off `age`."""

    ages: tuple[float, float | None]
    action: str
    age: list[float] | None = None
    removed: list[float] | None = None


@dataclass(frozen=True)
class RepairRule(Record):
    rule: str
    setting: float | None
    cost: Number


@dataclass(frozen=True)
class RepairDegree(Record):
    """The best degree of repair at each virtual age, and each fixed rule at its best."""

    criterion: str
    actions: list[RepairAction]
    rules: list[RepairRule]


@dataclass(frozen=True)
class Percentiles(Record):
    p5: Number
    p50: Number
    p95: Number


@dataclass(frozen=True)
class Spread(Record):
    """How one unit's measures and the fleet's totals vary, from `sample` units' histories."""

    sample: int
    unit: dict[str, Percentiles]
    fleet: dict[str, Percentiles]
    notes: list[str]


@dataclass(frozen=True)
class WarmUp(Record):
    time: float
    settled: bool


@dataclass(frozen=True)
class Band(Record):
    """For each period the mean, and the range in which one real future should fall."""

    mean: list[Number]
    low: list[Number] | None = None
    high: list[Number] | None = None
    stderr: list[Number] | None = None
    """Of the mean."""


@dataclass(frozen=True)
class Forecast(Record):
    """A coupled fleet by period. Units are means over the period; events and money are totals."""

    step: str
    period: list[str]
    start: list[float]
    band: float
    """The chance that a future falls inside a band."""
    series: dict[str, Band]
    types: dict[str, Band]
    groups: dict[str, Band]
    accounts: dict[str, list[Number]] | None = None
    """The mean of `spend`, in all its parts."""


@dataclass(frozen=True)
class YearCheck(Record):
    """One requirement in one year."""

    measure: str
    year: str
    limit: float
    value: Number
    """The mean of the replications."""
    stderr: Number
    chance: float
    """That one real future keeps the limit."""
    holds: bool
    """Whether the mean does."""


@dataclass(frozen=True)
class Queue(Record):
    """The waiting for a workshop, a pool of spares or the budget."""

    kind: Literal["workshop", "spares", "budget"]
    wait_percentiles: dict[str, Number]
    growing: bool
    series: dict[str, Band]
    servers: int | None = None
    stock: int | None = None
    saturates: str | None = None
    """The first period in which a workshop is 99 % busy."""

    def to_dict(self) -> Json:
        return super().to_dict() | ({"saturates": self.saturates} if self.servers else {})
