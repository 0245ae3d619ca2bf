"""The options of `fit`, which are also the keys beside `fit` in a scenario."""

from dataclasses import fields
from numbers import Real
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fleetmc.sim.errors import InputError
from fleetmc.sim.schema import Number, Probability, Section
from fleetmc.sim.tables import Dialect

Name = Annotated[str, BeforeValidator(lambda x: str(x) if isinstance(x, Real) else x)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]


class FitOptions(Section):
    law: str | None = None

    # Columns, by name or number; "none" says that there is no such column.
    time: Name | None = None
    event: Name | None = None
    censored: Name | None = None
    entry: Name | None = None
    count: Name | None = None
    lower: Name | None = None
    upper: Name | None = None
    unit: Name | None = None
    date: Name | None = None
    installed: Name | None = None
    passed: Name | None = None
    failed: Name | None = None
    reading: Name | None = None
    by: Name | None = None
    group: Name | None = None

    false_failure: Probability = 0.0
    undetected_failure: Probability = 0.0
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
    sheet: Name | None = None
    separator: str | None = None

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
        return self

    def dialect(self) -> Dialect:
        return Dialect(**{key.name: getattr(self, key.name) for key in fields(Dialect)})
