"""The options of `intervals`."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from fleetmc.analysis.exact.periodic import Basis
from fleetmc.analysis.fitting.options import ROLES, FitOptions
from fleetmc.sim.coupled.sections import Date
from fleetmc.sim.schema import Number, Positive, Text, Texts, Whole


class IntervalOptions(FitOptions):
    """Those of a fit say how the results are read, and how the checks err."""

    roles: ClassVar[tuple[str, ...]] = (
        *ROLES,
        *("class_", "interval", "due", "hours", "as_left", "status", "work"),
    )

    class_: Text | None = None
    interval: Text | None = None
    due: Text | None = None
    hours: Text | None = None
    as_left: Text | None = None
    status: Text | None = None
    work: Text | None = None
    retired: Texts = Field(default_factory=list)
    interval_unit: Literal["day", "week", "month", "year"] | None = None
    current_days: Annotated[Number, Field(ge=1, le=36_525)] | None = None

    hours_unit: Literal["hour", "minute"] | None = None
    first: Literal["new", "bought", "unknown"] | None = None  # type: ignore[assignment]

    target: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.85
    basis: Basis = "end"

    hours_per_check: Positive | None = None
    hours_per_year: Positive | None = None
    hours_per_day: Annotated[Number, Field(gt=0, le=24)] = 8.0
    days_per_week: Annotated[Whole, Field(ge=1, le=7)] = 5
    holiday: list[Date] = Field(default_factory=list)
    bench_share: Annotated[Number, Field(gt=0, le=1)] = 0.8
