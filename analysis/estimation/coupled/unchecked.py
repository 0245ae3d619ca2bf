"""Estimates that have no exact value to be checked against."""

import math
from typing import Any

from fleetmc.analysis.results import Estimate

Figure = tuple[Any, Any]
"""A value and its standard error."""


def columns(horizon: Figure, long_run: Figure | None) -> dict[str, Any]:
    values = math.nan, math.nan, *horizon, *(long_run or (math.nan, math.nan))
    names = "exact", "z", "horizon", "horizon_stderr", "long_run", "stderr"
    return dict(zip(names, map(float, values), strict=True))


def unchecked(horizon: Figure, long_run: Figure | None = None) -> Estimate:
    return Estimate(**columns(horizon, long_run), status="unchecked")
