"""The scenario tables that couple units. `docs/fleets.md` describes each key."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from fleetmc.sim.errors import InputError, listed, shown, unknown
from fleetmc.sim.laws import Fixed
from fleetmc.sim.laws.parse import number
from fleetmc.sim.schema import (
    Count,
    Duration,
    Flag,
    Multiplier,
    NonNegative,
    Number,
    Positive,
    Section,
    Text,
    Texts,
    Whole,
)


def as_date(value: object) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise InputError(f"{shown(value)} is not a date; write it as in 2027-01-31") from None


def _first_day(value: object) -> datetime.date:
    is_year = type(value) is int and 1000 <= value <= 9000
    return as_date(f"{value}-01-01" if is_year else value)


def _name(name: str) -> str:
    if not (name.strip() and name.isprintable()) or "." in name or "@" in name:
        raise InputError(f"{shown(name)} is not a name; use printable characters but . and @")
    return name


def _type_name(name: str) -> str:
    if not (name.strip() and name.isprintable()):
        raise InputError(f"{shown(name)} is not a name; use printable characters")
    return name


def _stagger(value: object) -> bool | float:
    if not isinstance(value, bool) and number(value) < 0:
        raise InputError(f"{shown(value)} is not allowed; give true, false or a time")
    return value if isinstance(value, bool) else number(value)


def as_list(value: object) -> object:
    return value if isinstance(value, list | tuple | Mapping) else [value]


Date = Annotated[datetime.date, PlainValidator(as_date)]
Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[list[str], BeforeValidator(as_list)]
Stock = Annotated[Whole, Field(ge=0, le=10**9)]


class Shared(Section):
    """Something that units need before they can enter certain states."""

    states: Names
    priority: Names = Field(default_factory=list)


class Workshop(Shared):
    servers: Whole
    states: Names = Field(default_factory=list)
    server_cost: NonNegative = 0.0
    open: Annotated[list[Any], BeforeValidator(as_list)] | None = None
    holidays: Annotated[list[Any], BeforeValidator(as_list)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _staffed(self) -> Self:
        if self.servers < 1:
            problem = f"with {self.servers} servers, units would wait for ever; give 1 or more"
            raise InputError(problem, "servers")
        return self


def find_workshop(workshops: Mapping[str, object], name: str | None) -> str:
    """The name, which may be left out if there is only one workshop."""
    if name is None and len(workshops) == 1:
        return next(iter(workshops))
    if name is None and workshops:
        raise InputError(f"missing; give one of {listed(workshops)}", "workshop")
    if name is None or name not in workshops:
        raise InputError(unknown("workshop", name or "", workshops), "workshop")
    return name


class Spares(Shared):
    stock: Stock
    lead_time: Duration | None = None
    reorder_point: Annotated[Whole, Field(ge=-1, le=10**9)] | None = None
    order_quantity: Annotated[Stock, Field(ge=1)] = 1
    turnaround: Duration | None = None
    workshop: str | None = None
    price: NonNegative = 0.0
    holding_cost: NonNegative = 0.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.lead_time is None) == (self.turnaround is None):
            raise InputError(
                "give either lead_time, for spares that are ordered, or turnaround, for exchange "
                "units that return after repair"
            )
        alien = ("reorder_point", "order_quantity") if self.turnaround else ("workshop",)
        for key in self.model_fields_set.intersection(alien):
            needs = "lead_time" if self.turnaround else "turnaround"
            raise InputError(f"applies only to spares with a {needs}; remove it", key)
        if self.reorder_point is not None and self.reorder_point >= self.stock:
            problem = f"{self.reorder_point} is not below the stock, {self.stock}"
            raise InputError(f"{problem}; lower it, or raise the stock", "reorder_point")
        return self

    @property
    def reorder_level(self) -> int:
        """An order goes out when stock plus orders less waiting units falls to this."""
        topping_up = max(self.stock - self.order_quantity, -1)
        return topping_up if self.reorder_point is None else self.reorder_point


class Budget(Shared):
    per_year: Annotated[list[NonNegative], BeforeValidator(as_list), Field(min_length=1)]
    states: Names = Field(default_factory=list)
    carry_over: Flag = False

    def of_year(self, year: int) -> float:
        """They count from 0. The last amount given holds for all later years."""
        return self.per_year[min(year, len(self.per_year) - 1)]


class Dated(Section):
    """An entry of the plan. `until` is a year, a date or a time, like the key beside it."""

    year: Whole | None = None
    date: Date | None = None
    time: NonNegative | None = None
    until: Any = None

    @model_validator(mode="after")
    def _one_beginning(self) -> Self:
        if [self.year, self.date, self.time].count(None) != 2:
            raise InputError("say when, with exactly one of year, date and time")
        return self


class Counted(Dated):
    type: str | None = None
    count: Stock


class Retirement(Counted):
    up_to_age: Positive | None = None


class Purchase(Counted):
    price: NonNegative = 0.0
    order_cost: NonNegative = 0.0


class Modernization(Purchase, Retirement):
    into: str
    duration: Duration = Fixed(0.0)


class Development(Dated):
    type: str
    replaces: Names = Field(default_factory=list)
    cost: NonNegative = 0.0


class Servers(Dated):
    workshop: str | None = None
    count: Annotated[Whole, Field(ge=-(10**9), le=10**9)]
    price: NonNegative = 0.0


class Period(Dated):
    types: Names = Field(default_factory=list)
    interval: Positive = 1.0
    hazard: Multiplier = 1.0
    speed: Multiplier = 1.0


class Plan(Section):
    start: Annotated[datetime.date, PlainValidator(_first_day)] | None = None
    years: Annotated[Count, Field(le=900)] | None = None
    step: Literal["month", "year"] | None = None
    year_length: Positive | None = None
    budget: Budget | None = None
    purchase: list[Purchase] = Field(default_factory=list)
    retirement: list[Retirement] = Field(default_factory=list)
    modernization: list[Modernization] = Field(default_factory=list)
    development: list[Development] = Field(default_factory=list)
    period: list[Period] = Field(default_factory=list)
    servers: list[Servers] = Field(default_factory=list)
    resale_at_end: Flag = False
    require: dict[str, Any] = Field(default_factory=dict)
    option: list[dict[str, Any]] = Field(default_factory=list)

    @property
    def changes_the_fleet(self) -> bool:
        """Whether anything depends on the date, so that there is no long run."""
        entries = self.purchase, self.retirement, self.modernization, self.development, self.period
        return self.budget is not None or any(entries) or bool(self.servers)


class AgeCosts(Section):
    """By year of age. The last value goes on."""

    upkeep: Annotated[list[NonNegative], BeforeValidator(as_list)] = Field(default_factory=list)
    resale: Annotated[list[Number], BeforeValidator(as_list)] = Field(default_factory=list)


class Inventory(Section):
    file: str | None = None
    rows: Annotated[list[dict[str, Any]], Field(min_length=1)] | None = None
    stagger: Annotated[bool | float, PlainValidator(_stagger)] = False
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    separator: str | None = None
    skip_bad_rows: Flag = False
    columns: dict[str, Text] = Field(default_factory=dict)
    ignore: Texts = Field(default_factory=list)
    means: dict[Text, Text] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None and self.rows is not None:
            raise InputError("give either file or rows, not both", "rows")
        return self


class Sections(Section):
    workshop: dict[Name, Workshop] = Field(default_factory=dict)
    spares: dict[Name, Spares] = Field(default_factory=dict)
    type: dict[Annotated[str, AfterValidator(_type_name)], dict[str, Any]] = Field(
        default_factory=dict
    )
    inventory: Inventory = Field(default_factory=Inventory)
    plan: Plan = Field(default_factory=Plan)

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        taken = {"budget"} if self.plan.budget else set()
        for table in ("workshop", "spares"):
            for name in getattr(self, table):
                if name in taken:
                    raise InputError("this name is taken; give another", f"{table}.{name}")
                taken.add(name)
        return self
