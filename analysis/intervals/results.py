"""The result of `intervals`. Times are in days, and a figure that is not known is None."""

import datetime
from dataclasses import dataclass, field

from fleetmc.analysis.fitting.results import HowRead
from fleetmc.analysis.record import Json, Numbers, Record


@dataclass(frozen=True, kw_only=True)
class ModelInterval(Numbers):
    model: str
    model_class: str | None
    units: int
    """In use."""
    checks: int
    failures: int
    current_days: float
    observed_reliability: float | None
    """The share of its checks that passed."""
    best_days: float | None
    """The interval that just meets the target."""
    low_days: float | None
    high_days: float | None
    recommended_days: int
    """`best_days` after caution, rounding and the cap; or the best that can be afforded."""
    recommended: str
    reliability: float
    """At the recommended interval. Where there is no `best_days`, it is at least this."""
    current_reliability: float
    chance_of_meeting: float
    """That the recommended interval meets the target."""
    rests_on: str
    own_weight: float
    """The share of what is known that comes from the model's own records."""
    a3_passes: int
    a3_checks: int
    a3_confidence: float | None
    a3_days: float | None
    adjust_share: float
    life: Json
    hours_per_check: float | None
    checks_per_year: float
    hours_per_year: float | None
    current_checks_per_year: float
    current_hours_per_year: float | None


@dataclass(frozen=True, kw_only=True)
class Asset(Numbers):
    asset: str
    model: str
    checks: int
    failures: int
    last_check: datetime.date
    current_days: float
    interval_days: float
    next_due: datetime.date
    overdue: bool
    out_of_tolerance: float | None
    """The chance of that on the day `as_of`."""
    expected_failures: float | None
    flag: str | None
    """"fails more" or "fails less", if it does so by far against its model."""


@dataclass(frozen=True, kw_only=True)
class Month(Numbers):
    period: str
    checks: int
    hours: float | None
    technicians: float | None
    """Those whose hours at the bench in this month would do its work."""
    current_checks: int
    current_hours: float | None


@dataclass(frozen=True, kw_only=True)
class Totals(Numbers):
    """The whole lab's, in the long run, under one set of intervals."""

    checks_per_year: float
    hours_per_year: float | None
    technicians: int | None
    end_of_period_reliability: float
    average_reliability: float
    overdue: int
    overdue_hours: float | None


@dataclass(frozen=True)
class Foretold(Record):
    model: str
    checks: int
    passes: int
    expected: float
    deviation: float
    """Of the passes, from chance and from the fit's uncertainty."""
    p_value: float


@dataclass(frozen=True)
class Backtest(Record):
    """The checks from the day `since`, against a fit to the earlier ones."""

    since: datetime.date
    verdict: str
    reason: str | None = None
    """Why it is inconclusive."""
    lab: Foretold | None = None
    models: list[Foretold] = field(default_factory=list)
    disagreeing: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Intervals(Record):
    file: str
    as_of: datetime.date
    target: float
    basis: str
    confidence: float
    false_failure: float
    undetected_failure: float
    budget: float | None
    """The hours a year within which the intervals were chosen, if they were."""
    models: list[ModelInterval]
    workload: list[Month]
    technicians: int | None
    technician_hours: float
    """One technician's hours at the bench in a year."""
    recommended: Totals
    current: Totals
    backtest: Backtest
    assets: list[Asset]
    """Those in use."""
    read: HowRead
    notes: list[str]
    """Warnings; the assumptions are among those of `read`."""
    remarks: int = field(repr=False)
    """How many of those, from the first, are peculiar to this export."""
    ages: list[float] = field(repr=False)
    """Each asset's days since it was last renewed, as far as known."""
