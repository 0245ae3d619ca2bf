"""The keys that describe a tolerance check, of one parameter or of a system of them."""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from fleetmc.sim.errors import InputError, located, shown
from fleetmc.sim.metrology.outcomes import Limits, Outcomes, check_outcomes, system_outcomes
from fleetmc.sim.metrology.quantities import Quantity, has_no_centre, normal, parse_quantity
from fleetmc.sim.schema import (
    Count,
    NonNegative,
    Number,
    Positive,
    Probability,
    Section,
    check_keys,
    validate,
)

MOST_PARTS = 500
_KNOWN_RISKS = ("in_tolerance", "false_failure", "undetected_failure")

QuantityKey = Annotated[Any, PlainValidator(parse_quantity)]


def _value(given: Any) -> Any:
    """A law with no mean of its own stays a table, until the centre is known."""
    law = parse_quantity(given)
    return given if has_no_centre(given) else law


class Parameter(Section):
    """A parameter's limits and the laws of its value and error, or else its known risks."""

    name: str | None = None
    count: Count = 1
    tolerance: Positive | None = None
    nominal: Number | None = None
    lower: Number | None = None
    upper: Number | None = None
    value: Annotated[Any, PlainValidator(_value)] = 1.0
    error: QuantityKey = None
    error_ratio: NonNegative | None = None
    bias: Number = 0.0
    guard_band: Number = 0.0
    accept_lower: Number | None = None
    accept_upper: Number | None = None
    in_tolerance: Probability | None = None
    false_failure: Probability = 0.0
    undetected_failure: Probability = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set - {"name", "count"}
        if given & set(_KNOWN_RISKS):
            if extra := sorted(given - set(_KNOWN_RISKS)):
                raise InputError("this parameter's risks are given as numbers; remove it", extra[0])
            if self.in_tolerance is None:
                raise InputError("missing; give the chance that the part is sound", "in_tolerance")
            return self
        if (self.tolerance is None) == (self.lower is None and self.upper is None):
            raise InputError("give either a tolerance, or a lower or upper limit", "tolerance")
        if (self.error is None) == (self.error_ratio is None):
            raise InputError("give exactly one of error_ratio and error", "error_ratio")
        if self.guard_band and (self.accept_lower, self.accept_upper) != (None, None):
            raise InputError("give either a guard band or acceptance limits", "guard_band")
        moved = "guard_band" if self.guard_band else "accept_lower"
        for (low, high), key, what in (
            (self.limits, "lower", "tolerance"),
            (self.acceptance, moved, "acceptance"),
        ):
            if not low < high:
                problem = f"the {what} limits are {low:.12g} and {high:.12g}, with nothing between"
                fix = "narrow it" if key == "guard_band" else "put the lower below the upper"
                raise InputError(f"{problem}; {fix}", key)
        return self

    @property
    def limits(self) -> Limits:
        if self.tolerance is None:
            return _or(self.lower, -math.inf), _or(self.upper, math.inf)
        return self.centre - self.tolerance, self.centre + self.tolerance

    @property
    def centre(self) -> float:
        if self.lower is None or self.upper is None:
            return _or(self.nominal, 0.0)
        return _or(self.nominal, (self.lower + self.upper) / 2)

    @property
    def acceptance(self) -> Limits:
        (lower, upper), guard = self.limits, self.guard_band
        return _or(self.accept_lower, lower + guard), _or(self.accept_upper, upper - guard)

    @cached_property
    def laws(self) -> tuple[Quantity, Quantity]:
        """Those of the value and of the error."""
        value = normal(self.centre, self.value) if isinstance(self.value, float) else self.value
        if isinstance(value, Mapping):
            value = parse_quantity({**value, "mean": self.centre})
        assert not isinstance(value, float)
        error = self.error
        if self.error_ratio is not None:
            if not math.isfinite(value.sd):
                problem = "the value's law has no deviation to take a ratio of; give `error`"
                raise InputError(problem, "error_ratio")
            error = self.error_ratio * value.sd
        return value, normal(0.0, error) if isinstance(error, float) else error

    @cached_property
    def outcomes(self) -> Outcomes:
        if (sound := self.in_tolerance) is not None:
            rejected, missed = sound * self.false_failure, (1 - sound) * self.undetected_failure
            return Outcomes(sound - rejected, rejected, missed, 1 - sound - missed)
        low, high = self.acceptance
        found = check_outcomes(*self.laws, self.limits, (low - self.bias, high - self.bias))
        if math.isnan(found.risks()["false_failure"]):
            lower, upper = self.limits
            problem = f"no value lies between the limits {lower:.12g} and {upper:.12g}"
            raise InputError(f"{problem}; check them, `nominal` and the law", "value")
        return found


def _or(given: float | None, default: float) -> float:
    return default if given is None else given


class _System(Section):
    needed: Count | None = None
    parameter: list[dict[str, Any]] = Field(default_factory=list, min_length=1)


class Control:
    """A check as a whole. Keys beside a list of `parameter` tables apply to each of them."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        check_keys(keys, [*Parameter.model_fields, *_System.model_fields])
        system = validate(_System, {k: keys[k] for k in keys if k in _System.model_fields})
        shared = {
            k: it for k, it in keys.items() if it is not None and k not in _System.model_fields
        }
        self.parameters: list[Parameter] = []
        found = []
        for place, own in enumerate(system.parameter or [{}], 1):
            with located(f"parameter.{place}" if system.parameter else ""):
                known = any(key in own for key in _KNOWN_RISKS)
                self.parameters.append(validate(Parameter, own if known else shared | own))
                found.append(self.parameters[-1].outcomes)
        self.count = sum(each.count for each in self.parameters)
        self.needed = system.needed or self.count
        if self.count > MOST_PARTS:
            raise InputError(f"{self.count:,} is too many; give at most {MOST_PARTS}", "count")
        if self.needed > self.count:
            problem = f"{shown(self.needed)} is more than there are parameters"
            raise InputError(f"{problem}; give at most {self.count}, or raise `count`", "needed")
        parts = [
            it for it, each in zip(found, self.parameters, strict=True) for _ in range(each.count)
        ]
        self.outcomes = system_outcomes(parts, self.needed)

    def errors(self) -> tuple[float, float]:
        """α = P(read outside | inside) and β = P(read inside | outside), for a model."""
        risks = self.outcomes.risks()
        if math.isnan(risks["false_failure"] + risks["undetected_failure"]):
            side = "inside" if math.isnan(risks["false_failure"]) else "outside"
            problem = f"no value lies {side} the limits, so there is no chance of misreading one"
            raise InputError(f"{problem}; check the limits and the value's law")
        return risks["false_failure"], risks["undetected_failure"]


@lru_cache(maxsize=4096)
def check_errors(
    tolerance: float, error_ratio: float, guard_band: float = 0.0
) -> tuple[float, float]:
    """α and β for a normal value of deviation 1 and a normal error of deviation `error_ratio`."""
    keys = {"tolerance": tolerance, "error_ratio": error_ratio, "guard_band": guard_band}
    control = Control(keys)
    with located("tolerance"):
        return control.errors()
