"""The keys that describe a tolerance check, of one parameter or of a system of them."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator
from scipy import special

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
_SPREADS = {"value", "in_tolerance", "cpk"}
UNKNOWN_VALUE = "unknown"

QuantityKey = Annotated[Any, PlainValidator(parse_quantity)]


def _value(given: Any) -> Any:
    """A law with no mean of its own stays a table, until the centre is known."""
    if isinstance(given, str) and given == UNKNOWN_VALUE:
        return None
    law = parse_quantity(given)
    return given if has_no_centre(given) else law


def _has_known_risks(keys: Collection[str]) -> bool:
    """Beside limits, `in_tolerance` says how the values spread instead."""
    limited = any(key in keys for key in ("tolerance", "lower", "upper"))
    return any(key in keys for key in _KNOWN_RISKS[1:]) or ("in_tolerance" in keys and not limited)


def describes_values(keys: Collection[str]) -> bool:
    """Whether these keys of a parameter say how its true values spread."""
    return any(key in keys for key in (*_SPREADS, "error_ratio"))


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
    tur: Positive | None = None
    coverage: Positive = 2.0
    cpk: Positive | None = None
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
        if _has_known_risks(given):
            if extra := sorted(given - set(_KNOWN_RISKS)):
                raise InputError("this parameter's risks are given as numbers; remove it", extra[0])
            if self.in_tolerance is None:
                raise InputError("missing; give the chance that the part is sound", "in_tolerance")
            return self
        if (self.tolerance is None) == (self.lower is None and self.upper is None):
            raise InputError("give either a tolerance, or a lower or upper limit", "tolerance")
        if [self.error, self.error_ratio, self.tur].count(None) != 2:
            raise InputError("give exactly one of error_ratio and error, or a tur", "error_ratio")
        if len(spreads := sorted(given & _SPREADS)) > 1:
            raise InputError(
                f"this and {spreads[0]} both say how values spread; keep one", spreads[1]
            )
        if "coverage" in given and self.tur is None:
            raise InputError("this is the coverage factor of a tur; give one", "coverage")
        if self.tur and math.isinf(self.limits[1] - self.limits[0]):
            raise InputError("needs two limits; give the deviation as `error`", "tur")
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

    @property
    def is_measured(self) -> bool:
        """Whether it has limits, and not known risks."""
        return not _has_known_risks(self.model_fields_set)

    @cached_property
    def value_law(self) -> Quantity | None:
        """None if nothing is known of the values before a reading."""
        if self.cpk or self.in_tolerance is not None:
            return normal(self.centre, self._deviation())
        if self.tur and "value" not in self.model_fields_set:
            return None
        if isinstance(self.value, Mapping):
            law = parse_quantity({**self.value, "mean": self.centre})
            assert not isinstance(law, float)
            return law
        return normal(self.centre, self.value) if isinstance(self.value, float) else self.value

    def _deviation(self) -> float:
        """That of the normal values that have this `cpk` or `in_tolerance`."""
        from scipy.optimize import brentq

        rooms = np.array([self.centre - self.limits[0], self.limits[1] - self.centre])
        if (room := float(rooms.min())) <= 0:
            raise InputError("the values must centre inside the limits; give where", "nominal")
        if self.cpk:
            return room / (3 * self.cpk)
        least, outside = 0.5 * np.isinf(rooms).any(), 1 - (self.in_tolerance or 0.0)
        if not least + 1e-9 < 1 - outside < 1:
            raise InputError(f"give a chance above {least:g} and below 1", "in_tolerance")
        log = brentq(lambda x: special.ndtr(-rooms / room / math.exp(x)).sum() - outside, -5, 60)
        return room * math.exp(log)

    @cached_property
    def error_law(self) -> Quantity:
        error = self.error
        if self.tur:
            error = (self.limits[1] - self.limits[0]) / (2 * self.coverage * self.tur)
        elif self.error_ratio is not None:
            if not (self.value_law and math.isfinite(self.value_law.sd)):
                problem = "the value's law has no deviation to take a ratio of; give `error`"
                raise InputError(problem, "error_ratio")
            error = self.error_ratio * self.value_law.sd
        return normal(0.0, error) if isinstance(error, float) else error

    def outside_given(self, reading: float) -> float:
        """The specific risk: the chance that a unit with this reading is outside the limits."""
        (lower, upper), error, read = self.limits, self.error_law, reading - self.bias
        if self.value_law is None:
            return float(error.beyond(read - upper, read - lower))
        spread = error.sd if 0 < error.sd < math.inf else 1e-3 * min(self.value_law.sd, 1e3)
        near = read - 1e-4 * spread, read + 1e-4 * spread
        found = check_outcomes(self.value_law, error, self.limits, near)
        return found.risks()["outside_if_accepted"]

    @property
    def specific_risk(self) -> float:
        """That of a reading at the worse acceptance limit."""
        limits = filter(math.isfinite, self.acceptance)
        return float(np.fmax.reduce([self.outside_given(limit) for limit in limits]))

    @cached_property
    def outcomes(self) -> Outcomes:
        if not self.is_measured and (sound := self.in_tolerance) is not None:
            rejected, missed = sound * self.false_failure, (1 - sound) * self.undetected_failure
            return Outcomes(sound - rejected, rejected, missed, 1 - sound - missed)
        if self.value_law is None:
            return Outcomes(*[math.nan] * 4)
        low, high = self.acceptance
        accepted = low - self.bias, high - self.bias
        found = check_outcomes(self.value_law, self.error_law, self.limits, accepted)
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
                known = _has_known_risks(own)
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

    def only(self, key: str) -> Parameter:
        """The one measured parameter, which `key` needs."""
        if self.count > 1 or not self.parameters[0].is_measured:
            raise InputError("a reading is of one parameter with limits; describe just that", key)
        return self.parameters[0]

    def errors(self) -> tuple[float, float]:
        """α = P(read outside | inside) and β = P(read inside | outside), for a model."""
        risks = self.outcomes.risks()
        if math.isnan(risks["in_tolerance"]):
            raise InputError("say how the values spread, with in_tolerance, cpk or value")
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
