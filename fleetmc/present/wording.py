"""How numbers, settings, measures and verdicts are written, in every view alike."""

import math
from collections.abc import Iterable, Mapping

from fleetmc.analysis.digits import with_digits
from fleetmc.analysis.measures import meaning

_VERDICTS = {
    "agree": "the simulation agrees with {} within its error bars",
    "disagree": "the simulation disagrees with {} by more than chance allows",
    "inconclusive": "this run is not enough to judge {}",
    "unchecked": "there is no exact solution to check against",
}


def number(value: float | None, form: str = ".6g") -> str:
    return with_digits(value, form) if value is not None and math.isfinite(value) else "-"


def numbers(values: Iterable[float | None], form: str = ".6g") -> list[str]:
    return [number(value, form) for value in values]


def amount(value: float | None) -> str:
    """Money, or a mean number of units: three digits, or all the whole ones."""
    return number(value, ",.0f" if abs(value or 0) >= 100 else ".3g")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def setting(value: object, form: str = ".6g") -> str:
    """The value of a scenario's key, which may be whole, infinite, a word or a law."""
    if isinstance(value, float):
        return "infinity" if value == math.inf else with_digits(value, form)
    return f"{value:,}" if type(value) is int and value > 9999 else str(value)


def settings(values: Mapping[str, object], form: str = ".6g") -> str:
    return ", ".join(f"{key} = {setting(value, form)}" for key, value in values.items())


def explained(measure: str) -> str:
    """Its name and, if it is a measure and not a state or a key, its plain words."""
    return f"{measure} ({words})" if (words := meaning(measure).words) else measure


def with_unit(measure: str, time_unit: str | None) -> str:
    return f"{measure} ({unit})" if (unit := meaning(measure, time_unit).unit) else measure


def units(measures: Iterable[str], time_unit: str | None) -> list[str]:
    return [meaning(name, time_unit).unit for name in measures]


def in_time_unit(time_unit: str | None) -> str:
    return f" (time unit: {time_unit})" if time_unit else ""


def verdict(decision: str, reference: str = "the exact solution") -> str:
    return f"{decision} ({_VERDICTS[decision].format(reference)})"
