"""Several scenarios' results beside each other, with their differences from the first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from scipy import special

from fleetmc.analysis.record import Record
from fleetmc.analysis.results import Estimate, Summary
from fleetmc.sim.errors import InputError, listed

Basis = Literal["exact", "long_run", "horizon"]
_ERRORS: dict[Basis, str | None] = {
    "exact": None,
    "long_run": "stderr",
    "horizon": "horizon_stderr",
}
_SERIES = ("ready", "readiness", "spend")
_OF_PERIODS = ("least_", "peak_")
LEVEL = 0.99


@dataclass(frozen=True)
class Compared(Record):
    """One figure. Each list has an entry for each scenario; NaN where it is not known."""

    measure: str
    basis: Basis
    """The best kind of value that all of them have."""
    values: list[float]
    stderr: list[float]
    differences: list[float]
    difference_stderr: list[float]
    clear: list[bool]
    """Whether chance does not explain the difference."""
    period: str | None = None


@dataclass(frozen=True)
class SideBySide(Record):
    scenarios: list[str]
    time_unit: str | None
    measures: list[Compared]
    periods: list[Compared]
    """Of fleets whose forecasts have the same periods."""
    notes: list[str]


def side_by_side(results: Mapping[str, Summary]) -> SideBySide:
    each = list(results.values())
    if len(units := {it.time_unit.lower().removesuffix("s") for it in each if it.time_unit}) > 1:
        raise InputError(f"their times are in {listed(sorted(units))}; give them all one time_unit")
    freedom = min((it.replications - 1 for it in each if it.replications), default=1000)
    critical = float(special.stdtrit(freedom, (1 + LEVEL) / 2))
    names = [name for name in each[0].all_measures if all(name in it.all_measures for it in each)]
    if len({it.forecast.step for it in each if it.forecast}) > 1:  # a month's worst is no year's
        names = [name for name in names if not name.rpartition(".")[2].startswith(_OF_PERIODS)]
    found = (_measure(name, [it.all_measures[name] for it in each], critical) for name in names)
    measures = [it for it in found if it]
    if not measures:
        raise InputError("they have no figure of one kind in common; `run` each of them")
    periods = list(_periods(each, critical))
    notes = list(_notes(results, measures))
    return SideBySide(list(results), next(iter(units), None), measures, periods, notes)


def _measure(name: str, estimates: Sequence[Estimate], critical: float) -> Compared | None:
    for basis, column in _ERRORS.items():
        values = [getattr(it, basis) for it in estimates]
        if basis == "exact":  # a run `against` the user's shares has those there
            values = [it.exact if it.built_in is None else it.built_in for it in estimates]
        if None not in values:
            errors = [getattr(it, column) if column else 0.0 for it in estimates]
            errors = [math.nan if it is None else it for it in errors]
            return _compared(name, basis, values, errors, critical)
    return None


def _compared(
    name: str,
    basis: Basis,
    values: list[float],
    errors: list[float],
    critical: float,
    period: str | None = None,
) -> Compared:
    rounding = 1e-10 * abs(values[0])
    differences = [0.0 if abs(it - values[0]) <= rounding else it - values[0] for it in values]
    joint = [0.0, *(math.hypot(it, errors[0]) for it in errors[1:])]
    clear = [abs(it) > critical * x for it, x in zip(differences, joint, strict=True)]
    return Compared(name, basis, values, errors, differences, joint, clear, period)


def _periods(results: Sequence[Summary], critical: float) -> Iterator[Compared]:
    forecasts = [it.forecast for it in results if it.forecast]
    alike = (
        len({(*it.period, *it.start) for it in forecasts})
        == 1
        == len({it.horizon for it in results})
    )
    if len(forecasts) < len(results) or not alike or all(it.warm_up for it in results):
        return
    for name in (name for name in _SERIES if all(name in it.series for it in forecasts)):
        bands = [it.series[name] for it in forecasts]
        for place, period in enumerate(forecasts[0].period):
            errors = [it.stderr[place] if it.stderr else math.nan for it in bands]
            yield _compared(
                name, "horizon", [it.mean[place] for it in bands], errors, critical, period
            )


def _notes(results: Mapping[str, Summary], measures: Sequence[Compared]) -> Iterator[str]:
    each, bases = list(results.values()), {it.basis for it in measures}
    if "horizon" in bases and len({it.horizon for it in each}) > 1:
        horizons = listed(f"{it.horizon:,g}" for it in each)
        yield f"The horizons differ ({horizons}), so figures up to them cover different times."
    if bases != {"exact"} and len({it.seed for it in each}) < len(each):
        yield "With one seed, runs share random numbers: differences are often surer than shown."
    for name, result in results.items():
        if result.verdict == "disagree":
            yield f"{name}: its simulation disagrees with its exact values; see its own report."
        if missed := dict.fromkeys(it.year for it in result.requirements or () if not it.holds):
            yield f"{name} misses a requirement in {listed(missed, 12)}."
        growing = [key for key, queue in (result.queues or {}).items() if queue.growing]
        if growing:
            yield f"{name}: the queue for {listed(growing)} is still growing at the horizon."
    shared = {it.measure for it in measures}
    if "cost_rate" not in shared and any("cost_rate" in it.measures for it in each):
        yield "Not all of them have costs, so those are left out."
