"""The options of `fit`, which are also the keys beside `fit` in a scenario."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.laws.degradation import POWERS
from fleetmc.sim.schema import Flag, Number, Probability, Section, Text, Texts

Fraction = Annotated[Number, Field(gt=0, lt=1)]
ROLES = (
    *("time", "event", "censored", "entry", "count", "lower", "upper", "unit", "date", "installed"),
    *("passed", "failed", "reading", "cutoff", "until", "restored", "repair_time", "adjusted"),
    *("cause", "by"),
)
"""The options that name a column."""


class FitOptions(Section):
    roles: ClassVar[tuple[str, ...]] = ROLES

    law: str | None = None

    # Columns, by name or number; "none" says that there is no such column.
    time: Text | None = None
    event: Text | None = None
    censored: Text | None = None
    entry: Text | None = None
    count: Text | None = None
    lower: Text | None = None
    upper: Text | None = None
    unit: Text | None = None
    date: Text | None = None
    installed: Text | None = None
    passed: Text | None = None
    failed: Text | None = None
    reading: Text | None = None
    cutoff: Text | None = None
    until: Text | None = None
    restored: Text | None = None
    repair_time: Text | None = None
    adjusted: Text | None = None
    cause: Text | None = None
    by: Text | None = None
    group: Text | None = None
    ignore: Texts = Field(default_factory=list)
    means: dict[Text, Text] = Field(default_factory=dict)

    repair: Literal["perfect", "minimal"] | None = None
    as_of: Text | None = None
    stress: Texts = Field(default_factory=list)
    at: dict[Text, Number] = Field(default_factory=dict)
    power: Annotated[Number, Field(ge=POWERS[0], le=POWERS[1])] | None = None

    false_failure: Probability = 0.0
    undetected_failure: Probability = 0.0
    adjust_share: Probability | None = None
    clock: Literal["age", "renew"] = "age"
    since: Literal["start", "repair", "check"] | None = None
    first: Literal["new", "unknown"] = "new"
    limit: Number | None = None
    time_unit: str | None = None

    confidence: Annotated[Number, Field(ge=0.5, le=0.9999)] = 0.95
    gamma: Annotated[Number, Field(gt=0, lt=100)] = 90.0
    reliability: Fraction = 0.85

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: Text | None = None
    separator: str | None = None
    skip_bad_rows: Flag = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.false_failure + self.undetected_failure >= 1:
            raise InputError(
                f"{self.false_failure:g} and the undetected failure probability "
                f"{self.undetected_failure:g} describe a test no better than chance; "
                "give two that sum to less than 1",
                "false_failure",
            )
        if self.group is not None and self.by is None:
            raise InputError("missing; name the column in which to look for the group", "by")
        if self.at and not self.stress:
            raise InputError("missing; say how the life depends on that column", "stress")
        return self
